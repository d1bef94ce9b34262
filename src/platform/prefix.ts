/** Begins the name of everything that is stored, locked or broadcast. */
export const PREFIX = 'keycloak-login';
