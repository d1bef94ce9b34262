import { KeycloakLogin } from './element/index.js';

export * from './element/index.js';

// A server has no registry, and a second copy of the package finds the tag taken.
if ('customElements' in globalThis && !customElements.get('keycloak-login')) {
  customElements.define('keycloak-login', KeycloakLogin);
}
