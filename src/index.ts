import { KeycloakClaim } from './elements/claim/keycloak-claim.js';
import { KeycloakLogin } from './elements/login/keycloak-login.js';
import { KeycloakShow } from './elements/show/keycloak-show.js';

export * from './elements/index.js';

// A server has no registry, and a second copy of the package finds the tags taken.
if ('customElements' in globalThis) {
  if (!customElements.get('keycloak-login')) customElements.define('keycloak-login', KeycloakLogin);
  if (!customElements.get('keycloak-show')) customElements.define('keycloak-show', KeycloakShow);
  if (!customElements.get('keycloak-claim')) customElements.define('keycloak-claim', KeycloakClaim);
}
