// The entry of dist/keycloak-login.js: both stages in one file.
import './elements/second-stage.js';

export * from './index.js';
