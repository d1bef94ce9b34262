export { KeycloakClaim } from './keycloak-claim.js';
export { KeycloakLogin } from './keycloak-login.js';
export { KeycloakShow } from './keycloak-show.js';
export type { Labels } from './labels.js';
export * from '../session/index.js';
