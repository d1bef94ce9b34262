export { default } from 'keycloak-login/keycloak-js';
