import { getSession } from 'keycloak-login/session';

// A function, because the build also loads these modules in Node.
export const session = () => getSession(keycloakSettings);
