import { setupAuth } from 'keycloak-login/sveltekit';

const settings = globalThis.keycloakSettings;

setupAuth(settings);
