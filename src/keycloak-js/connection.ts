import { isTestDom } from '../platform/browser/first-stage-ports.js';
import { clock } from '../platform/browser/clock.js';
import { NAVIGATION_TIMEOUT_SECONDS, noop } from '../platform/ports.js';
import { Timer } from '../platform/timers.js';
import { AuthError } from '../oidc/errors.js';
import type { Session } from '../session/first-stage/session.js';
import { registry } from '../session/page.js';
import type { KeycloakClient, ShownTokens } from '../session/shared/engine.js';
import type { LogoutOptions } from '../session/shared/types.js';
import { asKeycloakError, keycloakError } from './errors.js';
import { fieldsOf, type KeycloakFields } from './fields.js';
import { SessionFrame } from './session-frame.js';

export type Instance = KeycloakFields & Record<'login' | 'clearToken', () => Promise<void>>;
type Zone = { run(task: () => void): void };

/** Keeps an instance's fields current, and calls its callbacks at the moments at which keycloak-js does. */
export class Connection {
  readonly session: Session;
  readonly #keycloak: Instance;
  /** Angular's zone at `init()`. Its change detection has to follow the callbacks. */
  readonly #zone = (globalThis as { Zone?: { current: Zone } }).Zone?.current;
  readonly #expiry = new Timer(clock);
  #tokens?: ShownTokens;
  #isLoggingOut = false;
  #refreshing?: Promise<void>;
  #clearing?: Promise<void>;
  #frame?: SessionFrame;
  /** A session that lives on though the frame says that it has changed, as an offline one does. */
  #sessionWithoutCookie?: string;

  constructor(keycloak: Instance, session: Session) {
    this.#keycloak = keycloak;
    this.session = session;
  }

  get client(): KeycloakClient | undefined {
    return this.session.engine?.keycloak;
  }

  /** When the access token expires, by the server's clock. */
  get exp(): number | undefined {
    const tokens = this.#tokens;
    return (
      tokens && (this.#keycloak.tokenParsed?.exp ?? tokens.user.iat + tokens.expiresAt - tokens.receivedAt)
    );
  }

  until(condition: () => unknown): Promise<void> {
    return new Promise((resolve) => registry.when(condition, () => resolve()));
  }

  call(callback: () => void): void {
    if (this.#zone) this.#zone.run(callback);
    else callback();
  }

  /** From now on the instance shows the session. */
  follow(): void {
    const { tokens } = this.session;
    if (tokens?.actionStatus) {
      const action = (tokens.appState as { action?: string } | undefined)?.action;
      this.call(() => this.#keycloak.onActionUpdate?.(tokens.actionStatus as 'success', action));
    }
    registry.onChange(() => this.#update());
    this.#update();
  }

  /** Watches for a logout in another app. */
  watchCookie(url: string, seconds: number): void {
    if (registry.mock || isTestDom()) return;
    const check = (): void => {
      if (this.#tokens) this.#frame ??= new SessionFrame(url);
      void this.checkCookie().then(() => clock.after(seconds, check));
    };
    check();
  }

  /** If the frame reports a change, a refresh finds out whether the session has ended. */
  async checkCookie(): Promise<void> {
    const { clientId = '', sessionId } = this.#keycloak;
    if (!sessionId || sessionId === this.#sessionWithoutCookie) return;
    if (!(await this.#frame?.hasChanged(clientId, sessionId))) return;
    await this.session.getToken({ force: true }).then(() => {
      this.#sessionWithoutCookie = sessionId;
    }, noop);
  }

  /** Callers at the same time share one request and one callback. */
  refresh(minValidity: number): Promise<void> {
    this.#refreshing ??= this.session.getToken({ force: true, minValidity }).then(
      () => {
        this.#refreshing = undefined;
      },
      (error: AuthError) => this.failRefresh(error),
    );
    return this.#refreshing;
  }

  failRefresh(error: AuthError): never {
    const { user, view } = this.session;
    this.#refreshing = undefined;
    try {
      this.call(() => this.#keycloak.onAuthRefreshError?.());
    } finally {
      if (!user) this.#expiry.clear();
      this.#update();
    }
    if (user) throw asKeycloakError(error);
    throw asKeycloakError(new AuthError(error.code, view.lastEnd?.hint ?? error.hint, view.lastEnd), 400);
  }

  /** keycloak-js calls no callback for its own logout, and one that navigated would cancel the way to Keycloak. */
  async logOut(client: KeycloakClient, options: LogoutOptions, url?: string): Promise<void> {
    const wasSignedIn = !!this.#tokens;
    this.#isLoggingOut = !registry.mock;
    await client.logout(options, url).finally(() => {
      // The page may stay after all, and the app has to learn that nobody is signed in.
      clock.after(navigator.onLine ? NAVIGATION_TIMEOUT_SECONDS : 0, () => {
        if (!this.#isLoggingOut) return;
        this.#isLoggingOut = false;
        if (wasSignedIn && !this.#tokens) this.call(() => this.#keycloak.onAuthLogout?.());
      });
    });
  }

  requireTokens(what: string): void {
    this.session.engine?.checkTokens();
    if (!this.#tokens) throw notSignedIn(what);
  }

  #update(): void {
    const keycloak = this.#keycloak;
    const [before, tokens] = [
      this.#tokens,
      this.session.snapshot.isRefused ? undefined : this.client?.tokens,
    ];
    if (before?.access_token === tokens?.access_token && before?.id_token === tokens?.id_token) return;
    // `onAuthRefreshError` comes before `onAuthLogout`.
    if (this.#refreshing && !tokens && this.session.view.lastEnd?.reason === 'expired') return;
    const isSameUser = !!before && before.user.sub === tokens?.user.sub;
    if (before && !isSameUser) {
      // Apps patch it to clean up. The session is over, so the method itself does nothing.
      if (!this.session.user && this.session.view.lastEnd?.reason !== 'logout') void keycloak.clearToken();
      this.#show(undefined);
      // An app may learn of an end elsewhere only from `onTokenExpired`, which keycloak-js still calls.
      if (this.session.view.lastEnd?.reason === 'logout') this.#expiry.clear();
      if (this.#isLoggingOut) return;
      this.call(() => keycloak.onAuthLogout?.());
      if (!tokens && keycloak.loginRequired) void this.#logInAgain();
    }
    // A callback may have signed out.
    if (!tokens || this.client?.tokens?.access_token !== tokens.access_token) return;
    this.#show(tokens);
    const isRefresh = isSameUser && this.session.tokens?.reason !== 'login';
    this.call(() => (isRefresh ? keycloak.onAuthRefreshSuccess?.() : keycloak.onAuthSuccess?.()));
  }

  #show(tokens?: ShownTokens): void {
    const keycloak = this.#keycloak;
    this.#tokens = tokens;
    Object.assign(keycloak, fieldsOf(tokens, keycloak.clientId));
    if (tokens) this.#expiry.set(tokens.expiresAt, () => this.call(() => keycloak.onTokenExpired?.()));
  }

  /** In a later task, so that a `logout()` that follows a `clearToken()` comes first. */
  async #logInAgain(): Promise<void> {
    await clock.nextTask();
    if (!this.#tokens) await this.#keycloak.login().catch(noop);
  }

  /** Signs this app out in every tab and revokes its tokens, with no navigation. */
  async clear(): Promise<void> {
    if (!this.session.user) return;
    this.#clearing = this.session.logout({ local: true });
    await this.#clearing;
  }

  /** A login waits for a `clearToken()`, which would cancel it, and never overtakes a `logout()`. */
  async mayLogIn(): Promise<boolean> {
    await this.#clearing?.catch(noop);
    return !this.#isLoggingOut;
  }
}

export const notSignedIn = (what: string): AuthError =>
  keycloakError(
    'not_signed_in',
    `${what} needs a user who is signed in. Wait for init(), and check authenticated.`,
  );
