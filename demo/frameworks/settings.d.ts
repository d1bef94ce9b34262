/** Set by /settings.js, so that one build runs against any server. */
// eslint-disable-next-line no-var -- only a var is a property of globalThis
declare var keycloakSettings: { url: string; realm: string; clientId: string };
