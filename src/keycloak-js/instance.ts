// What the class keeps about an instance, and how an instance gets its session.
import { withQuery } from '../oidc/url.js';
import { noop } from '../platform/ports.js';
import { appSession } from '../session/page.js';
import { preloadEngine } from '../session/preloaded.js';
import type { KeycloakClient } from '../session/shared/engine.js';
import { Connection, type Instance } from './connection.js';
import { keycloakError, rethrow } from './errors.js';
import { endpointsOf, type KeycloakFields } from './fields.js';
import { optionFields, redirectUriFor, serverOptions, sessionOptions, unusedOptions } from './options.js';
import type {
  KeycloakAccountOptions,
  KeycloakConfig,
  KeycloakInitOptions,
  KeycloakLogoutOptions,
} from './types.js';

interface Internals {
  config: KeycloakConfig | string;
  connection?: Connection;
  /** `init()` is starting the login for `login-required`. */
  isLoginOnLoad?: boolean;
  isKeycloak?: boolean;
}

/** Outside the instance, so that its type has no private members and it works behind a `Proxy`. */
export const internals = new WeakMap<object, Internals>();

export const internalsOf = (keycloak: KeycloakFields): Internals => internals.get(keycloak) as Internals;

export function connectionOf(keycloak: KeycloakFields): Connection {
  const { connection } = internalsOf(keycloak);
  if (!connection) throw keycloakError('invalid_setting', 'Call init() first.');
  return connection;
}

export async function clientOf(keycloak: KeycloakFields): Promise<KeycloakClient> {
  const { client, session } = connectionOf(keycloak);
  return client ?? ((await session.load().catch(rethrow)).keycloak as KeycloakClient);
}

export const pageFor = (keycloak: KeycloakFields, options?: KeycloakAccountOptions): string =>
  options?.redirectUri || keycloak.redirectUri || location.href;

export function logoutUrl(keycloak: KeycloakFields, options?: KeycloakLogoutOptions): string {
  if (!keycloak.endpoints)
    throw keycloakError('invalid_setting', 'The logout URL is known once init() has resolved.');
  const endpoint = keycloak.endpoints.logout();
  if ((options?.logoutMethod ?? keycloak.logoutMethod) === 'POST') return endpoint;
  return withQuery(endpoint, {
    client_id: keycloak.clientId,
    post_logout_redirect_uri: pageFor(keycloak, options),
    id_token_hint: keycloak.idToken,
  });
}

/** Starts the session, and resolves once it is known who is signed in. */
export async function openConnection(keycloak: Instance, options: KeycloakInitOptions): Promise<Connection> {
  const own = internalsOf(keycloak);
  const { config } = own;
  const settings = sessionOptions(options);
  Object.assign(keycloak, optionFields(options));
  const server = serverOptions(config);
  // A mock's session has another server, and apps expect their own settings here.
  const given = typeof config === 'string' ? undefined : server;
  Object.assign(keycloak, { clientId: given?.clientId, authServerUrl: given?.url, realm: given?.realm });
  preloadEngine();
  const session = appSession({
    ...server,
    ...settings,
    redirectUri: settings.redirectUri ?? redirectUriFor(),
  });
  const connection = new Connection(keycloak, session);
  own.connection = connection;

  const { log } = await session.load();
  const client = connection.client as KeycloakClient;
  for (const note of unusedOptions(options)) log.write('decision', note);
  const [, url, realm] = /^(.*)\/realms\/([^/]+)$/.exec(client.issuer) ?? [];
  keycloak.clientId ??= client.clientId;
  keycloak.authServerUrl ??= url;
  keycloak.realm ??= realm && decodeURIComponent(realm);
  const provider = await client.provider();
  own.isKeycloak = provider.keycloak;
  keycloak.endpoints = endpointsOf(provider);

  const settled = (): Promise<void> => connection.until(() => session.status.startsWith('signed'));
  await settled();
  // keycloak-js asks Keycloak on every load, so its apps never start as a user who has signed out elsewhere.
  if (session.tokens?.reason === 'restore') await client.recheck().catch(noop);
  await settled();
  return connection;
}
