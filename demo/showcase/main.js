import { offerActions } from './actions.js';
import { showEvents, showSession } from './session.js';
import { offerTag } from './snippet.js';
import { showSteps } from './steps.js';

const login = document.querySelector('keycloak-login');
const { keycloak, ...settings } = window.keycloakSettings;

document.body.classList.toggle('keycloak', keycloak);
offerTag(login);
showSteps(login);
showSession(login);
showEvents(login);
offerActions(login);
Object.assign(login, settings);

// This page is its own router: /callback and / are the same view.
login.addEventListener('auth-return', (event) => {
  event.preventDefault();
  history.replaceState(null, '', event.detail.url);
});
await login.ready;
if (location.pathname === '/callback') history.replaceState(null, '', '/');
