import { ReactiveElement, unsafeCSS, type PropertyDeclarations, type PropertyValues } from 'lit';
import type { AuthError } from '../../oidc/errors.js';
import type { User } from '../../oidc/id-token.js';
import type { Organization } from '../../oidc/organizations.js';
import { parseObject, textOf } from '../../oidc/values.js';
import { noop, type Stop } from '../../platform/ports.js';
import { registry } from '../../session/page.js';
import type { SessionMethods } from '../../session/shared/methods.js';
import { attributeName, SETTING_NAMES } from '../../session/shared/settings.js';
import type {
  Duration,
  GetTokenOptions,
  Listen,
  LoginOptions,
  LoginResult,
  LogoutOptions,
  Needs,
  SessionEventMap,
  SessionOptions,
  Snapshot,
  Status,
  TokenDetail,
  Verdict,
} from '../../session/shared/types.js';
import { create } from '../../ui/dom.js';
import { buttonLabels, nearestLang } from '../../ui/locales/button-labels.js';
import type { Labels } from '../../ui/locales/translations.js';
import { buttonStyles } from '../../ui/styles.js';
import { panels } from '../load-panels.js';
import { otherNamesOf, watchOtherNames } from '../other-names.js';
import type { Widget } from '../panels/widget.js';
import { Controls } from './controls.js';
import { SessionLink } from './session-link.js';
import { styles } from './styles.js';

const FIRST_RENDER_TIMEOUT_MS = 50;
/** `uiLocales` comes from the nearest `lang`. */
const ATTRIBUTE_SETTINGS = SETTING_NAMES.filter((name) => name !== 'uiLocales');
const ACTIONS = ['login', 'register', 'logout', 'account'] as const;

/**
 * Signs a user in to Keycloak with the Authorization Code flow and PKCE, and keeps them signed in.
 *
 * @tagname keycloak-login
 *
 * @fires {SessionEventMap['token']} token - There is a new access token, or the element joined a live session.
 * @fires {SessionEventMap['auth-error']} auth-error - Something failed. The detail is an `AuthError`.
 * @fires {SessionEventMap['signed-out']} signed-out - The session ended. The `reason` is `logout`, `expired`, `other-tab` or `idle`, and `hint` says why.
 * @fires {SessionEventMap['status-change']} status-change - The detail has the new `status`.
 * @fires {SessionEventMap['auth-return']} auth-return - The page is about to go back to `url`, where login began. Cancel it to let a router go there.
 * @fires {SessionEventMap['idle-warning']} idle-warning - The idle timeout is `secondsLeft` away. Cancel it to show a dialog of your own.
 * @fires {SessionEventMap['reauth-request']} reauth-request - Under `reauth`, the user has to sign in again. Cancel it to show a dialog of your own.
 *
 * @slot signed-out - Replaces the sign-in button.
 * @slot signed-in - Replaces the user's name and the sign-out button.
 * @slot menu - More links or buttons in the account menu.
 * @slot loading - Replaces the placeholder.
 *
 * @csspart login-button - The sign-in button.
 * @csspart logout-button - The sign-out button.
 * @csspart user - The initials and the name.
 * @csspart avatar - The picture or the initials.
 * @csspart name - The user's name.
 * @csspart menu-button - The round button that opens the menu.
 * @csspart menu - The account menu.
 * @csspart organizations - The list of organizations in the menu.
 * @csspart organization - One of them.
 * @csspart error - The box with the error message.
 * @csspart dismiss-button - The button that closes the error box or the notice.
 * @csspart idle-dialog - The warning before the idle timeout.
 * @csspart notice - The box that says that the idle timeout has signed the user out.
 * @csspart reauth-dialog - The dialog that asks the user to sign in again.
 * @csspart reauth-button - Its button that opens the popup.
 *
 * @cssprop --keycloak-login-accent - The sign-in button's background, and the focus ring.
 * @cssprop --keycloak-login-accent-text - The sign-in button's text.
 * @cssprop --keycloak-login-error - The edge of the error box.
 * @cssprop --keycloak-login-surface - The background of the menu, the error box and the dialog.
 * @cssprop --keycloak-login-surface-text - Their text.
 * @cssprop --keycloak-login-radius - The rounding of corners.
 * @cssprop --keycloak-login-gap - The space between initials, name and button.
 *
 * @cssstate loading - It is not yet known who is there.
 * @cssstate signed-out - Nobody is signed in.
 * @cssstate redirecting - The user is on the way to Keycloak.
 * @cssstate signed-in - Someone is signed in.
 * @cssstate role-NAME - One for each realm role.
 */
export class KeycloakLogin extends ReactiveElement implements SessionMethods {
  static override styles = unsafeCSS(buttonStyles + styles);

  // No converters: the session reads every spelling, "false" included, and names what it cannot.
  static override properties: PropertyDeclarations = Object.fromEntries(
    [...ATTRIBUTE_SETTINGS, 'variant', 'labels'].map((name) => [name, { attribute: attributeName(name) }]),
  );

  /** A JSON file with these settings in camelCase, or the `keycloak.json` that Keycloak's console exports. Attributes win over the file. */
  declare config: string | null | undefined;
  /** Keycloak's base URL, such as `https://id.example.com`. */
  declare url: string | null | undefined;
  /** The realm's name. */
  declare realm: string | null | undefined;
  /** The issuer of any OpenID provider, in place of `url` and `realm`. Its endpoints are found by discovery. */
  declare issuer: string | null | undefined;
  /** The ID of a public client. */
  declare clientId: string | null | undefined;
  /** The path of a backend that holds the tokens, in place of `url`, `realm` and `client-id`. */
  declare backend: string | null | undefined;
  /** The kind of backend. */
  declare backendType: 'oauth2-proxy' | null | undefined;
  /** The login parameters that the backend forwards to Keycloak, such as `max_age acr_values prompt`. */
  declare backendParams: string | string[] | null | undefined;
  /** Where Keycloak sends the user after a login. */
  declare redirectUri: string | null | undefined;
  /** Where a logout ends. It can be on any origin that Keycloak allows. */
  declare postLogoutRedirectUri: string | null | undefined;
  /** A page such as `dist/silent-check-sso.html`. Silent logins then use a hidden frame, and redirect only if Keycloak's cookies do not reach it. */
  declare silentRedirectUri: string | null | undefined;
  /** The alias of an organization, such as `acme`. This page gets tokens for that organization only. With `*`, the user works in one at a time, and switches in the account menu. */
  declare organization: string | null | undefined;
  /** Whether requests to Keycloak carry cookies, as in `fetch`. */
  declare credentials: 'same-origin' | 'include' | 'omit' | null | undefined;
  /** The scopes to ask for. `openid` is always added. */
  declare scope: string | null | undefined;
  /** What a page does when it loads with no session. `manual` shows the button, and `login-required` goes to the form. `check-sso` asks Keycloak silently: once per tab, or with `silent-redirect-uri` on every load. */
  declare mode: 'manual' | 'check-sso' | 'login-required' | null | undefined;
  /** How long tokens are kept. `session` ends when the browser closes, `local` outlasts that, and `memory` ends with the page. */
  declare storage: 'session' | 'local' | 'memory' | null | undefined;
  /** When tokens are refreshed. `active` is ahead of expiry while the app has been used within the realm's idle limit, and whenever a token is asked for. `auto` is always ahead of expiry, and `on-demand` only when a token is asked for. */
  declare renew: 'auto' | 'active' | 'on-demand' | null | undefined;
  /** Where the login form opens. */
  declare flow: 'redirect' | 'popup' | null | undefined;
  /** The identity provider to go straight to. */
  declare idpHint: string | null | undefined;
  /** Fills in the form's username. */
  declare loginHint: string | null | undefined;
  /** The authentication levels that the page requires. A login asks for them, and a weaker session is withheld. */
  declare acrValues: string | null | undefined;
  /** How long ago the user may have authenticated. A login asks for that, and an older session is withheld. */
  declare maxAge: number | string | null | undefined;
  /** OpenID Connect's `prompt`. It can have several values. */
  declare prompt: string | null | undefined;
  /** The only origins to which `fetch()` sends the token. */
  declare apiOrigins: string | string[] | null | undefined;
  /** Binds the tokens to a key that cannot leave the browser (RFC 9449). */
  declare dpop: boolean | string | null | undefined;
  /** Pushes the authorization request to the server first (RFC 9126). */
  declare par: boolean | string | null | undefined;
  /** More parameters for every login, silent ones too. */
  declare params: string | Record<string, string> | null | undefined;
  /** When to look for a logout in another app. `focus` looks when the user comes back to the page, and a duration also at that interval. */
  declare recheck: 'focus' | 'never' | Duration | null | undefined;
  /** Signs the user out after this long with no input in any tab. */
  declare idleTimeout: Duration | null | undefined;
  /** How long before the idle timeout a dialog warns. It is at most half the timeout, and `0` turns it off. */
  declare idleWarning: Duration | null | undefined;
  /** When the session expires, or an API asks for a stronger login, a dialog offers a popup and the page keeps its content. */
  declare reauth: boolean | string | null | undefined;
  /** Logs decisions, requests and errors to the console. A function gets each `{ time, topic, message }` instead. */
  declare debug: SessionOptions['debug'];
  /** `inline` shows the name and a sign-out button. `menu` is one round button that opens the account menu. */
  declare variant: 'inline' | 'menu' | null | undefined;
  /** Replaces any of the widget's words. */
  declare labels: Partial<Labels> | string | null | undefined;

  /** @ignore */
  declare addEventListener: Listen<SessionEventMap & HTMLElementEventMap>;
  /** @ignore */
  declare removeEventListener: Listen<SessionEventMap & HTMLElementEventMap>;

  readonly #link = new SessionLink(this, {
    readOptions: () => ({
      ...otherNamesOf(this),
      ...Object.fromEntries(ATTRIBUTE_SETTINGS.map((name) => [name, this[name]])),
      uiLocales: nearestLang(this),
    }),
    warn: (session) => this.#withWidget((widget) => widget.warn(session)),
  });
  readonly #controls = new Controls();
  /** Shows an error while the panels cannot. */
  readonly #loadError = create('span', { class: 'row', part: 'error', role: 'alert' });
  #widget?: Widget;
  // Test DOMs and older browsers have no custom states.
  readonly #states = (this as Partial<HTMLElement>).attachInternals?.().states;
  #stopWatching?: Stop;

  constructor() {
    super();
    this.addEventListener('click', (event) => this.#act(event));
    watchOtherNames(this, () => this.#link.invalidate());
  }

  /**
   * `loading`, `signed-out`, `redirecting` or `signed-in`.
   * @example if (login.status === 'signed-in') showOrders();
   */
  get status(): Status {
    return this.snapshot.status;
  }

  /**
   * A text that names the user and the active organization, or `null` if the page has no user's content. Key your caches on it.
   * @example const key = [login.identity, 'orders'];
   */
  get identity(): string | null {
    return this.snapshot.identity;
  }

  /**
   * The ID token's claims, or `null`.
   * @example greet(login.user?.name);
   */
  get user(): User | null {
    return this.snapshot.user;
  }

  /**
   * The latest `token` detail, or `null` if there is none or it has expired.
   * @example const expiresAt = login.tokens?.expires_at;
   */
  get tokens(): TokenDetail | null {
    return this.snapshot.tokens && (this.#link.session?.tokens ?? null);
  }

  /**
   * The access token's claims, or `null` if it is opaque. They are not verified, so use them for display only.
   * @example const department = login.accessTokenClaims?.department;
   */
  get accessTokenClaims(): Snapshot['accessTokenClaims'] {
    return this.snapshot.accessTokenClaims;
  }

  /**
   * `{ alias, id?, name?, attributes? }` if the tokens name exactly one organization, or else `null`.
   * @example document.title = login.activeOrganization?.alias ?? 'Orders';
   */
  get activeOrganization(): Organization | null {
    return this.snapshot.activeOrganization;
  }

  /**
   * Epoch seconds at which the session ends unless a refresh extends it, or `null` if the server does not say.
   * @example const endsAt = login.sessionExpiresAt;
   */
  get sessionExpiresAt(): number | null {
    return this.snapshot.sessionExpiresAt;
  }

  /**
   * The latest error, or `null` after the next success.
   * @example if (login.error?.recoverable) showRetry();
   */
  get error(): AuthError | null {
    return this.snapshot.error;
  }

  /**
   * A frozen `{ status, identity, user, roles, clientRoles, tokens, accessTokenClaims, activeOrganization, sessionExpiresAt, error }`. It is the same object until something changes.
   * @example const { user, roles } = login.snapshot;
   */
  get snapshot(): Snapshot {
    return this.#link.snapshot;
  }

  /**
   * Calls the listener with the snapshot at once and after each change. Returns the function that stops it.
   * @example const stop = login.subscribe(({ user }) => render(user));
   */
  readonly subscribe = (listener: (snapshot: Snapshot) => void): (() => void) =>
    registry.subscribe(() => this.snapshot, listener);

  /**
   * Resolves once `status` has first left `loading`. It never rejects.
   * @example await login.ready;
   */
  get ready(): Promise<void> {
    return this.#link.ready;
  }

  /**
   * Keycloak's account console, with a link back to this page. `null` for other providers.
   * @example link.href = login.accountUrl ?? '';
   */
  get accountUrl(): string | null {
    return this.#link.session?.accountUrl ?? null;
  }

  /**
   * Goes to the login form. The options override the attributes. Resolves to `signed-in` or `cancelled` for a popup, and otherwise to `pending`.
   * @example await login.login({ returnTo: '/orders', idpHint: 'github' });
   */
  async login(options?: LoginOptions): Promise<LoginResult> {
    return this.#link.require().loginAs(this.#link.options, options);
  }

  /**
   * Goes to the registration form.
   * @example await login.register({ returnTo: '/welcome' });
   */
  register(options?: LoginOptions): Promise<LoginResult> {
    return this.login({ ...options, prompt: 'create' });
  }

  /**
   * Ends the Keycloak session. With `{ local: true }` it revokes this client's tokens and stays on the page.
   * @example await login.logout({ postLogoutRedirectUri: '/goodbye' });
   */
  async logout(options?: LogoutOptions): Promise<void> {
    return this.#link.require({ forLogout: true }).logout(options);
  }

  /**
   * Resolves to a valid access token, refreshing first if needed. Options: `minValidity` in seconds, `force`.
   * @example const token = await login.getToken({ minValidity: 60 });
   */
  async getToken(options?: GetTokenOptions): Promise<string> {
    return this.#link.call((session) => session.getToken(options));
  }

  /**
   * `fetch` with the token, for `api-origins` only. After a 401 it refreshes the token and tries once more, unless the API asks for a stronger login.
   * @example const response = await login.fetch('/api/orders');
   */
  async fetch(input: RequestInfo | URL, init?: RequestInit): Promise<Response> {
    return this.#link.call((session) => session.fetch(input, init));
  }

  /**
   * Resolves to the headers that `fetch()` would add to this request, for `api-origins` only. With `dpop` they are good for one request. The method's default is `GET`.
   * @example const headers = await login.getHeaders('/api/files', 'PUT');
   */
  async getHeaders(url: string | URL, method?: string): Promise<Record<string, string>> {
    return this.#link.call((session) => session.getHeaders(url, method));
  }

  /**
   * Whether the access token has this realm role, or this role of the client.
   * @example const canEdit = login.hasRole('editor', 'orders-api');
   */
  hasRole(role: string, clientId?: string): boolean {
    return !!this.#link.session?.hasRole(role, clientId);
  }

  /**
   * Resolves to the userinfo endpoint's response.
   * @example const { email } = await login.loadUserInfo();
   */
  async loadUserInfo(): Promise<Record<string, unknown>> {
    return this.#link.call((session) => session.loadUserInfo());
  }

  /**
   * Resolves to the user's organizations, with their names.
   * @example const [{ alias, name }] = await login.loadOrganizations();
   */
  async loadOrganizations(): Promise<Organization[]> {
    return this.#link.call((session) => session.loadOrganizations());
  }

  /**
   * Under `organization="*"`, resolves once this tab's tokens name that organization. A failed switch changes nothing.
   * @example await login.switchOrganization('acme');
   */
  async switchOrganization(alias: string): Promise<void> {
    return this.#link.require().switchOrganization(alias);
  }

  /**
   * Waits for `ready`, and starts a login or step-up if one would help. Resolves to `allowed`, `forbidden`, `redirecting` or `signed-out`.
   * @example if ((await login.guard({ roles: 'admin' })) === 'allowed') showAdmin();
   */
  async guard(needs?: Needs): Promise<Verdict> {
    const link = this.#link;
    if (!link.session) link.sync();
    // The settings may be on their way.
    if (!link.session) await link.ready;
    try {
      return link.call((session) => session.guardAs(link.options, needs));
    } catch {
      return 'signed-out';
    }
  }

  /**
   * Counts as activity for `idle-timeout` and `renew`: for a dialog of your own, or a playing video.
   * @example video.addEventListener('timeupdate', () => login.stayActive());
   */
  stayActive(): void {
    this.#link.session?.stayActive();
  }

  /** @ignore */
  override connectedCallback(): void {
    super.connectedCallback();
    this.#stopWatching = registry.onChange(() => {
      if (this.#link.isOutdated) this.#link.invalidate();
      this.requestUpdate();
    });
    this.#link.sync();
    this.requestUpdate();
  }

  /** @ignore */
  override disconnectedCallback(): void {
    super.disconnectedCallback();
    this.#stopWatching?.();
    this.#link.disconnect();
  }

  /** @ignore */
  override requestUpdate(...change: Parameters<ReactiveElement['requestUpdate']>): void {
    // Lit calls this from its constructor, before the fields are there.
    if (change[0] && #link in this) this.#link.invalidate();
    super.requestUpdate(...change);
  }

  /** The first answer is nearly always a moment away, and a placeholder drawn meanwhile would only delay it. */
  protected override scheduleUpdate(): void | Promise<unknown> {
    // A test with a mock expects the whole widget after `updateComplete`.
    if (registry.mock && !panels.value) return panels.load().then(() => super.scheduleUpdate());
    if (this.hasUpdated || this.status !== 'loading') return super.scheduleUpdate();
    const timeout = new Promise((resolve) => setTimeout(resolve, FIRST_RENDER_TIMEOUT_MS));
    return Promise.race([this.ready, timeout]).then(() => super.scheduleUpdate());
  }

  protected override willUpdate(): void {
    const { session, snapshot } = this.#link;
    // The answer and the engine go first, because the app waits for them. If the engine has not come, neither would the panels.
    const isDue =
      snapshot.status !== 'loading' &&
      (session?.engine ?? snapshot.error) &&
      !registry.engineModuleFor(session?.name).error;
    if (isDue && !panels.error) panels.start();
    if (panels.value) this.#widget ??= new panels.value.Widget(this, this.#link, this.#controls);
  }

  protected override update(changed: PropertyValues): void {
    super.update(changed);
    const { snapshot, labels, renderRoot } = this;
    const { status, user, roles, error } = snapshot;
    if (!this.hasUpdated) renderRoot.append(this.#controls.slot);
    this.#loadError.remove();
    if (this.#widget) this.#widget.draw();
    else {
      this.#controls.draw({
        snapshot,
        labels: {
          ...buttonLabels(nearestLang(this)),
          ...(typeof labels === 'string' ? parseObject(labels) : labels),
        },
        // If a file has failed to load there is no menu, so the sign-out button takes its place.
        hasMenu: !!user && !error && !panels.error && textOf(this.variant)?.toLowerCase() === 'menu',
      });
      if (error && !panels.isLoading) renderRoot.appendChild(this.#loadError).textContent = error.message;
    }
    try {
      this.#states?.clear();
      for (const name of [status, ...roles.map((role) => `role-${role}`)]) this.#states?.add(name);
    } catch {
      // Chromium before 125 refuses names with no leading dashes.
    }
  }

  /** Runs a task once the panels have loaded and are drawn. */
  #withWidget(task: (widget: Widget) => void): void {
    if (this.#widget) return task(this.#widget);
    panels
      .load()
      .then(() => this.updateComplete)
      .then(() => this.#widget && task(this.#widget), noop);
  }

  #act(event: Event): void {
    const path = event.composedPath() as Partial<HTMLElement>[];
    if (path.some((node) => node === this.#controls.button && node.hasAttribute?.('aria-expanded'))) {
      // Decided now, so that two presses while the panels load do not cancel each other.
      const opens = !this.#widget?.menu.isOpen;
      this.#withWidget(({ menu }) => menu.setOpen(opens));
    }
    // Other libraries have a data-action too.
    const names = path.slice(0, path.indexOf(this)).map((node) => node.dataset?.action);
    const action = names.map((name) => ACTIONS.find((known) => known === name)).find(Boolean);
    if (!action || event.defaultPrevented) return;
    if (action !== 'account') void Promise.allSettled([this[action]()]);
    else if (this.accountUrl) location.assign(this.accountUrl);
    else return;
    event.preventDefault();
  }
}

declare global {
  interface HTMLElementTagNameMap {
    'keycloak-login': KeycloakLogin;
  }
}
