import { getSession } from 'keycloak-login';

export const settings = keycloakSettings;
export const session = getSession(settings);
