export { KeycloakLogin } from './keycloak-login.js';
export type { Labels } from './labels.js';
export * from '../session/index.js';
