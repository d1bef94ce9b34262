export { KeycloakClaim } from './claim/keycloak-claim.js';
export { KeycloakLogin } from './login/keycloak-login.js';
export { KeycloakShow } from './show/keycloak-show.js';
export type { Labels } from '../ui/locales/labels.js';
export * from '../session/index.js';
