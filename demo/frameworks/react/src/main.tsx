import { StrictMode, useEffect, useState, type ReactNode } from 'react';
import { createRoot } from 'react-dom/client';
import { session, settings, useStatus } from './session';

function Guarded({ children }: { children: ReactNode }) {
  const status = useStatus();
  useEffect(() => {
    if (status === 'signed-out' && !session.error) session.login();
  }, [status]);
  return status === 'signed-in' && children;
}

function Orders() {
  const [answer, setAnswer] = useState('');
  useEffect(() => {
    session.fetch('/api/hello').then(async (response) => setAnswer((await response.json()).message));
  }, []);
  return (
    <>
      <h1>Orders</h1>
      <p>{answer}</p>
    </>
  );
}

function App() {
  const [name, setName] = useState<string>();
  return (
    <>
      <keycloak-login
        url={settings.url}
        realm={settings.realm}
        client-id={settings.clientId}
        ontoken={(event) => setName(event.detail.user.name)}
        onsigned-out={() => setName(undefined)}
      />
      {name && <p>Welcome, {name}</p>}
      <nav>
        <a href="/orders">Orders</a>
      </nav>
      {location.pathname === '/orders' ? (
        <Guarded>
          <Orders />
        </Guarded>
      ) : (
        <h1>Home</h1>
      )}
    </>
  );
}

createRoot(document.getElementById('app')!).render(
  <StrictMode>
    <App />
  </StrictMode>,
);
