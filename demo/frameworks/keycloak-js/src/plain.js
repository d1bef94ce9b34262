import Keycloak from 'keycloak-js';
import { greet } from './greet.js';

const keycloak = new Keycloak(globalThis.keycloakSettings);
await keycloak.init({ onLoad: 'login-required' });
await greet(keycloak.token);
