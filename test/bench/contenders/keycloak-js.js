import Keycloak from 'keycloak-js';

const { url, realm, clientId } = window.settings;
const keycloak = new Keycloak({ url, realm, clientId });
window.app = { login: () => keycloak.login(), token: () => keycloak.updateToken(30) };
keycloak
  .init({ onLoad: 'check-sso', silentCheckSsoRedirectUri: `${location.origin}/silent-check-sso.html` })
  .then(window.answer);
