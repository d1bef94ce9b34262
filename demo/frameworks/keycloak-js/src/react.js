import { ReactKeycloakProvider, useKeycloak } from '@react-keycloak/web';
import Keycloak from 'keycloak-js';
import { createElement, useEffect } from 'react';
import { createRoot } from 'react-dom/client';
import { greet } from './greet.js';

function App() {
  const { keycloak, initialized } = useKeycloak();
  useEffect(() => void (initialized && greet(keycloak.token)), [keycloak, initialized]);
  return null;
}

const props = {
  authClient: new Keycloak(globalThis.keycloakSettings),
  initOptions: { onLoad: 'login-required' },
};
createRoot(document.querySelector('#app')).render(
  createElement(ReactKeycloakProvider, props, createElement(App)),
);
