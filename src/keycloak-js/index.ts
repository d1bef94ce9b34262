import { invalidSetting, sessionOver } from '../oidc/errors.js';
import { parseObject } from '../oidc/values.js';
import { clock } from '../platform/browser/clock.js';
import { noop } from '../platform/ports.js';
import { readRequest } from '../session/shared/api-request.js';
import type { Call, Engine, KeycloakClient } from '../session/shared/engine.js';
import { notSignedIn } from './connection.js';
import { asKeycloakError, keycloakError, rethrow } from './errors.js';
import { KeycloakFields } from './fields.js';
import {
  clientOf,
  connectionOf,
  internals,
  internalsOf,
  logoutUrl,
  openConnection,
  pageFor,
} from './instance.js';
import { checkConfig, loginOptions, recheckSeconds } from './options.js';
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

export { NetworkError } from './errors.js';
export type * from './types.js';
export type KeycloakInstance = Keycloak;

const METHODS = [
  'init',
  'login',
  'register',
  'logout',
  'createLoginUrl',
  'createRegisterUrl',
  'createLogoutUrl',
  'createAccountUrl',
  'accountManagement',
  'isTokenExpired',
  'updateToken',
  'clearToken',
  'hasRealmRole',
  'hasResourceRole',
  'loadUserProfile',
  'loadUserInfo',
  'fetch',
] as const;

/**
 * The class of keycloak-js 26, on this package's session. Its methods call each other as the original's do, so a subclass
 * or a patched method takes effect. They are bound, so they work apart from the instance.
 * @example
 * const keycloak = new Keycloak({ url, realm, clientId });
 * if (await keycloak.init({ onLoad: 'check-sso' })) console.log(keycloak.tokenParsed.name);
 */
export default class Keycloak extends KeycloakFields {
  constructor(config: KeycloakConfig | string = 'keycloak.json') {
    super();
    try {
      checkConfig(config);
    } catch (error) {
      rethrow(error);
    }
    internals.set(this, { config });
    for (const name of METHODS) Object.assign(this, { [name]: this[name].bind(this) });
  }

  async init(options: KeycloakInitOptions = {}): Promise<boolean> {
    if (this.didInitialize)
      throw keycloakError(
        'invalid_setting',
        'init() was called twice. A Keycloak instance can only be initialized once.',
      );
    this.didInitialize = true;
    const own = internalsOf(this);
    const connection = await openConnection(this, options).catch(rethrow);
    const { error, isRefused } = connection.session.snapshot;
    const user = isRefused ? null : connection.session.user;

    // A login with `prompt=none` that finds nobody has not failed, and neither has a refresh in an outage.
    if (error && (user ? error.error : error.code !== 'login_required')) {
      const failure = asKeycloakError(error);
      connection.call(() => this.onAuthError?.(failure));
      if (!user) throw failure;
    }
    connection.follow();
    if (options.checkLoginIframe !== false && own.isKeycloak && this.endpoints)
      connection.watchCookie(this.endpoints.checkSessionIframe(), recheckSeconds(options));
    if (this.loginRequired && !user) {
      own.isLoginOnLoad = true;
      await this.login({ locale: options.locale }).finally(() => {
        own.isLoginOnLoad = false;
      });
    }
    connection.call(() => this.onReady?.(this.authenticated));
    return this.authenticated;
  }

  /** The page leaves, so this resolves only if a user signs in some other way, such as in another tab. */
  async login(options?: KeycloakLoginOptions): Promise<void> {
    const connection = connectionOf(this);
    const { session } = connection;
    const before = session.user;
    const client = await clientOf(this);
    if (!(await connection.mayLogIn())) return new Promise(noop);
    const createUrl = (): Promise<string> =>
      options?.action === 'register' ? this.createRegisterUrl(options) : this.createLoginUrl(options);
    await client
      .login(session.loginOptions({}, loginOptions(options, this)), {
        createUrl,
        onLoad: !!internalsOf(this).isLoginOnLoad,
      })
      .catch(rethrow);
    return connection.until(
      () =>
        session.status === 'signed-in' &&
        (session.user?.sub !== before?.sub || session.user?.auth_time !== before?.auth_time),
    );
  }

  register(options?: KeycloakRegisterOptions): Promise<void> {
    return this.login({ ...options, action: 'register' });
  }

  async logout(options?: KeycloakLogoutOptions): Promise<void> {
    const connection = connectionOf(this);
    const client = connection.client ?? (await clientOf(this));
    let ownUrl: string | undefined;
    try {
      const url = this.createLogoutUrl(options);
      if (url !== logoutUrl(this, options)) ownUrl = url;
    } catch {
      // The session can still be ended here, and by request.
    }
    const postLogoutRedirectUri = new URL(pageFor(this, options), location.href).href;
    return connection.logOut(client, { postLogoutRedirectUri }, ownUrl).catch(rethrow);
  }

  async createLoginUrl(options?: KeycloakLoginOptions): Promise<string> {
    const { session } = connectionOf(this);
    const client = await clientOf(this);
    const url = new URL(
      await client.createLoginUrl(session.loginOptions({}, loginOptions(options, this))).catch(rethrow),
    );
    if (options?.action === 'register' && (await client.provider()).keycloak) {
      // Before 26.1, Keycloak ignores `prompt=create`.
      url.pathname = url.pathname.replace(/auth$/, 'registrations');
      if (options.prompt) url.searchParams.set('prompt', options.prompt);
      else url.searchParams.delete('prompt');
    }
    return url.href;
  }

  createRegisterUrl(options?: KeycloakRegisterOptions): Promise<string> {
    return this.createLoginUrl({ ...options, action: 'register' });
  }

  createLogoutUrl(options?: KeycloakLogoutOptions): string {
    const url = logoutUrl(this, options);
    if (this.authenticated) connectionOf(this).client?.noteLogoutUrl();
    return url;
  }

  createAccountUrl(options?: KeycloakAccountOptions): string {
    const { accountUrl } = connectionOf(this).session;
    if (!accountUrl)
      throw keycloakError('invalid_setting', 'Only Keycloak has an account console. Wait for init().');
    const url = new URL(accountUrl);
    url.searchParams.set('referrer_uri', pageFor(this, options));
    return url.href;
  }

  // eslint-disable-next-line @typescript-eslint/require-await -- an error has to be a rejection
  async accountManagement(): Promise<void> {
    location.assign(this.createAccountUrl());
  }

  isTokenExpired(minValidity = 0): boolean {
    const exp = internalsOf(this).connection?.exp;
    if (exp === undefined) throw notSignedIn('isTokenExpired()');
    if (Number.isNaN(Number(minValidity)))
      rethrow(invalidSetting('minValidity', `${minValidity}`, 'seconds'));
    return exp + (this.timeSkew ?? 0) - Math.ceil(clock.now()) < minValidity;
  }

  /** Resolves to whether the token was refreshed. `-1` forces a refresh. */
  async updateToken(minValidity?: number): Promise<boolean> {
    const { connection } = internalsOf(this);
    if (!connection) throw notSignedIn('updateToken()');
    connection.requireTokens('updateToken()');
    const scope = connection.session.currentScope();
    await connection.checkCookie();
    if (scope.hasEnded) connection.failRefresh(sessionOver());
    const seconds = minValidity === -1 ? 0 : minValidity || 5;
    if (seconds && this.authenticated && !this.isTokenExpired(seconds)) return false;
    await connection.refresh(Math.max(0, seconds));
    return true;
  }

  /** Signs this app out in every tab and revokes its tokens, with no navigation. */
  async clearToken(): Promise<void> {
    if (this.authenticated) await connectionOf(this).clear();
  }

  hasRealmRole(role: string): boolean {
    return !!this.realmAccess?.roles?.includes(role);
  }

  hasResourceRole(role: string, resource?: string): boolean {
    return !!this.resourceAccess?.[resource || (this.clientId ?? '')]?.roles?.includes(role);
  }

  async loadUserProfile(): Promise<KeycloakProfile> {
    const connection = connectionOf(this);
    connection.requireTokens('loadUserProfile()');
    const { status, text } = await connection.session
      .call((engine, call) => (engine.keycloak as KeycloakClient).getAccount(call))
      .catch(rethrow);
    const profile = status === 200 && parseObject(text);
    if (profile) {
      this.profile = profile;
      return profile;
    }
    const hint = `The account API answered ${status}. The user needs the role view-profile of the client account.`;
    throw keycloakError('request_refused', hint, status);
  }

  async loadUserInfo(): Promise<KeycloakUserInfo> {
    const connection = connectionOf(this);
    connection.requireTokens('loadUserInfo()');
    this.userInfo = (await connection.session.loadUserInfo().catch(rethrow)) as KeycloakUserInfo;
    return this.userInfo;
  }

  /** `fetch`. Where the app has put the token in the request, it is replaced by a valid one, with a DPoP proof if that is on. */
  async fetch(input: URL | RequestInfo, init?: RequestInit): Promise<Response> {
    const request = new Request(input, init);
    if (!this.token || request.headers.get('Authorization') !== `Bearer ${this.token}`) return fetch(request);
    const send = ({ requests, page }: Engine, call: Call): Promise<Response> =>
      requests.fetchFromAnyOrigin(call, readRequest(page, request));
    return connectionOf(this).session.call(send, request.signal).catch(rethrow);
  }
}
