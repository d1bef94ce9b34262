/** Set by /settings.js, so that one build runs against any server. */
declare const keycloakSettings: { url: string; realm: string; clientId: string; redirectUri: string };
