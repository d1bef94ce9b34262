import { AuthError, invalidSetting } from '../oidc/errors.js';
import { parseObject } from '../oidc/values.js';
import type { Handle } from '../session/first-stage/handle.js';
import { appSession, registry } from '../session/page.js';
import type { Engine } from '../session/shared/engine.js';
import { asKeycloakError, follow } from './callbacks.js';
import { KeycloakFields } from './fields.js';
import { loginOptions, redirectUriFor, serverOptions, sessionOptions, unusedOptions } from './options.js';
import type {
  KeycloakAccountOptions,
  KeycloakConfig,
  KeycloakInitOptions,
  KeycloakLoginOptions,
  KeycloakLogoutOptions,
  KeycloakProfile,
  KeycloakRegisterOptions,
  KeycloakUserInfo,
} from './types.js';

export type * from './types.js';
export type KeycloakInstance = Keycloak;

interface Connection {
  config: KeycloakConfig | string;
  session?: Handle;
  logoutEndpoint?: string;
}

/** Outside the instance, so that its type has no private members and it works behind a `Proxy`. */
const connections = new WeakMap<object, Connection>();

function sessionOf(keycloak: Keycloak): Handle {
  const session = connections.get(keycloak)?.session;
  if (!session) throw new AuthError('invalid_setting', 'Call init() first.');
  return session;
}

const engineOf = async (keycloak: Keycloak): Promise<Engine> =>
  sessionOf(keycloak).engine ?? sessionOf(keycloak).load();

/** Resolves when the page is known to stay. While it is leaving for Keycloak it stays pending, as keycloak-js's promises do. */
const settled = (session: Handle): Promise<void> =>
  new Promise((resolve) => {
    const check = (): void => {
      if (!session.status.startsWith('signed')) return;
      stop();
      resolve();
    };
    const stop = registry.onChange(check);
    check();
  });

/**
 * The class of keycloak-js 26, on this package's session. Methods are bound, so they work apart from the instance.
 * @example
 * const keycloak = new Keycloak({ url, realm, clientId });
 * if (await keycloak.init({ onLoad: 'check-sso' })) console.log(keycloak.tokenParsed.name);
 */
export default class Keycloak extends KeycloakFields {
  constructor(config: KeycloakConfig | string = 'keycloak.json') {
    super();
    if (!config || !['string', 'object'].includes(typeof config))
      throw invalidSetting('config', config, 'an object, or the URL of a JSON file');
    connections.set(this, { config });
  }

  init = async (options: KeycloakInitOptions = {}): Promise<boolean> => {
    const connection = connections.get(this) as Connection;
    if (this.didInitialize)
      throw new AuthError('invalid_setting', 'A Keycloak instance can be initialized only once.');
    this.didInitialize = true;
    const own = sessionOptions(options);
    const session = (connection.session = appSession({
      ...serverOptions(connection.config),
      ...own,
      redirectUri: own.redirectUri ?? redirectUriFor(),
    }));
    Object.assign(this, {
      loginRequired: options.onLoad === 'login-required',
      redirectUri: options.redirectUri,
    });
    follow(session, this);

    // The engine is awaited too, because createLogoutUrl() and others are synchronous.
    const engine = await engineOf(this).catch((error: AuthError) => Promise.reject(asKeycloakError(error)));
    for (const note of unusedOptions(options)) engine.log.write('decision', note);
    const { issuer, clientId } = engine.keycloak;
    const [, authServerUrl, realm] = /^(.*)\/realms\/([^/]+)$/.exec(issuer) ?? [];
    Object.assign(this, { clientId, authServerUrl, realm: realm && decodeURIComponent(realm) });
    connection.logoutEndpoint = await engine.keycloak.logoutEndpoint();

    await settled(session);
    if (session.error && !session.tokens) throw asKeycloakError(session.error);
    this.onReady?.(this.authenticated);
    return this.authenticated;
  };

  login = async (options?: KeycloakLoginOptions): Promise<void> => {
    await sessionOf(this).login(loginOptions(options, this.redirectUri));
    return settled(sessionOf(this));
  };

  register = (options?: KeycloakRegisterOptions): Promise<void> =>
    this.login({ ...options, action: 'register' });

  logout = async (options?: KeycloakLogoutOptions): Promise<void> =>
    sessionOf(this).logout({
      postLogoutRedirectUri: redirectUriFor(options?.redirectUri ?? this.redirectUri),
    });

  createLoginUrl = async (options?: KeycloakLoginOptions): Promise<string> =>
    (await engineOf(this)).keycloak.createLoginUrl(
      sessionOf(this).loginOptions({}, loginOptions(options, this.redirectUri)),
    );

  createRegisterUrl = (options?: KeycloakRegisterOptions): Promise<string> =>
    this.createLoginUrl({ ...options, action: 'register' });

  createLogoutUrl = (options?: KeycloakLogoutOptions): string => {
    const { engine, tokens } = sessionOf(this);
    const endpoint = connections.get(this)?.logoutEndpoint;
    if (!engine || !endpoint)
      throw new AuthError(
        'invalid_setting',
        'Wait for init(), and use a provider that has an end_session_endpoint.',
      );
    if (tokens) engine.keycloak.noteLogoutUrl();
    const url = new URL(endpoint);
    url.searchParams.set('client_id', engine.keycloak.clientId);
    url.searchParams.set(
      'post_logout_redirect_uri',
      redirectUriFor(options?.redirectUri ?? this.redirectUri),
    );
    if (tokens) url.searchParams.set('id_token_hint', tokens.id_token);
    return url.href;
  };

  createAccountUrl = (options?: KeycloakAccountOptions): string => {
    const { accountUrl } = sessionOf(this);
    if (!accountUrl)
      throw new AuthError('invalid_setting', 'Only Keycloak has an account console. Wait for init().');
    const url = new URL(accountUrl);
    url.searchParams.set('referrer_uri', options?.redirectUri ?? this.redirectUri ?? location.href);
    return url.href;
  };

  // eslint-disable-next-line @typescript-eslint/require-await -- an error has to be a rejection
  accountManagement = async (): Promise<void> => location.assign(this.createAccountUrl());

  isTokenExpired = (minValidity = 0): boolean => {
    const { user, tokens } = sessionOf(this);
    if (!user) throw new AuthError('not_signed_in', 'There is no token. Check authenticated first.');
    if (Number.isNaN(Number(minValidity))) throw invalidSetting('minValidity', `${minValidity}`, 'seconds');
    return !tokens || tokens.expires_at - Date.now() / 1000 < minValidity;
  };

  /** Resolves to whether the token was refreshed. `-1` forces a refresh. */
  updateToken = async (minValidity = 5): Promise<boolean> => {
    const session = sessionOf(this);
    const { token, authenticated } = this;
    try {
      return (
        (await session.getToken(minValidity === -1 ? { force: true } : { minValidity: minValidity || 5 })) !==
        token
      );
    } catch (error) {
      if (authenticated) this.onAuthRefreshError?.();
      if (this.loginRequired && !session.user) void Promise.allSettled([this.login()]);
      throw error;
    }
  };

  /** Signs this app out in every tab and revokes its tokens, with no navigation. */
  clearToken = async (): Promise<void> => {
    if (!this.authenticated) return;
    await sessionOf(this).logout({ local: true });
    if (this.loginRequired) void Promise.allSettled([this.login()]);
  };

  hasRealmRole = (role: string): boolean => !!this.realmAccess?.roles.includes(role);

  hasResourceRole = (role: string, resource?: string): boolean =>
    !!this.resourceAccess?.[resource || (this.clientId ?? '')]?.roles?.includes(role);

  loadUserProfile = async (): Promise<KeycloakProfile> => {
    const { status, text } = await (await engineOf(this)).keycloak.getAccountResource('');
    const profile = status === 200 && parseObject(text);
    if (!profile)
      throw new AuthError(
        'request_refused',
        `The account API answered ${status}. The user needs the role view-profile of the client account.`,
      );
    return (this.profile = profile);
  };

  loadUserInfo = async (): Promise<KeycloakUserInfo> =>
    (this.userInfo = (await sessionOf(this).loadUserInfo()) as KeycloakUserInfo);

  /** `fetch`. Where the app has put the token in the request, it is replaced by a valid one, with a DPoP proof if that is on. */
  fetch = async (input: URL | RequestInfo, init?: RequestInit): Promise<Response> => {
    const request = new Request(input, init);
    if (!this.token || request.headers.get('Authorization') !== `Bearer ${this.token}`) return fetch(request);
    return (await engineOf(this)).keycloak.send(request);
  };
}
