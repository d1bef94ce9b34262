import Keycloak from 'keycloak-js';

const { url, realm, clientId } = window.settings ?? (await window.fetchSettings());
const keycloak = new Keycloak({ url, realm, clientId });
window.app = {
  login: () => keycloak.login(),
  token: () => keycloak.updateToken(30),
  call: () => keycloak.updateToken(30).then(() => window.callWith(keycloak.token)),
};
keycloak
  .init({ onLoad: 'check-sso', silentCheckSsoRedirectUri: `${location.origin}/silent-check-sso.html` })
  .then(window.answer);
