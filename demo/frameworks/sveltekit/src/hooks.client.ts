import { setupAuth } from 'keycloak-login/sveltekit';

setupAuth(globalThis.keycloakSettings);
