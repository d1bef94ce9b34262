import { AuthProvider } from 'keycloak-login/react';
import { StrictMode } from 'react';
import { createRoot } from 'react-dom/client';
import { BrowserRouter } from 'react-router';
import App from './App';

const settings = globalThis.keycloakSettings;

createRoot(document.getElementById('root')!).render(
  <StrictMode>
    <AuthProvider settings={settings}>
      <BrowserRouter>
        <App />
      </BrowserRouter>
    </AuthProvider>
  </StrictMode>,
);
