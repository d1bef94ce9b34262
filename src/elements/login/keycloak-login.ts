import { LitElement, type PropertyDeclarations, type PropertyValues, type TemplateResult } from 'lit';
import type { AuthError } from '../../oidc/errors.js';
import type { User } from '../../oidc/id-token.js';
import { clock } from '../../platform/browser/clock.js';
import { withTimeout } from '../../platform/timers.js';
import { noop } from '../../platform/ports.js';
import { mergeOptions } from '../../session/core/settings.js';
import type {
  Duration,
  GetTokenOptions,
  Listen,
  LoginOptions,
  LogoutOptions,
  Needs,
  SessionEventMap,
  SessionOptions,
  Snapshot,
  Status,
  TokenDetail,
  Verdict,
} from '../../session/core/types.js';
import { focusedIn, keepFocus, showStates } from './focus.js';
import { Binding } from './binding.js';
import { showIdleDialog } from '../idle-dialog/idle-dialog.js';
import { nearestLang, type Labels } from '../locales/labels.js';
import { readAppearance, type Appearance } from './appearance.js';
import { Menu } from './menu.js';
import { Panels } from './panels.js';
import { styles } from './styles.js';
import { view } from './view.js';

const FIRST_RENDER_TIMEOUT_SECONDS = 0.05;
const ACTIONS = ['login', 'register', 'logout', 'account'] as const;

/**
 * Signs a person in to Keycloak with the Authorization Code flow and PKCE, and keeps them signed in.
 *
 * @tagname keycloak-login
 *
 * @fires {SessionEventMap['token']} token - There is a new access token, or the element joined a live session.
 * @fires {SessionEventMap['auth-error']} auth-error - Something failed. The detail is an `AuthError`.
 * @fires {SessionEventMap['signed-out']} signed-out - The session ended. The `reason` is `logout`, `expired`, `other-tab` or `idle`.
 * @fires {SessionEventMap['status-change']} status-change - The detail has the new `status`.
 * @fires {SessionEventMap['auth-return']} auth-return - The page is about to go back to `url`, where login began. Cancel it to let a router go there.
 * @fires {SessionEventMap['idle-warning']} idle-warning - The idle timeout is `secondsLeft` away. Cancel it to show a dialog of your own.
 *
 * @slot signed-out - Replaces the sign-in button.
 * @slot signed-in - Replaces the person's name and the sign-out button.
 * @slot menu - More links or buttons in the account menu.
 * @slot loading - Replaces the placeholder.
 *
 * @csspart login-button - The sign-in button.
 * @csspart logout-button - The sign-out button.
 * @csspart user - The initials and the name.
 * @csspart avatar - The picture or the initials.
 * @csspart name - The person's name.
 * @csspart menu-button - The round button that opens the menu.
 * @csspart menu - The account menu.
 * @csspart error - The box with the error message.
 * @csspart dismiss-button - The button that closes that box.
 * @csspart idle-dialog - The warning before the idle timeout.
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
 * @cssstate redirecting - The person is on the way to Keycloak.
 * @cssstate signed-in - Someone is signed in.
 * @cssstate role-NAME - One for each realm role.
 */
export class KeycloakLogin extends LitElement {
  static override styles = styles;

  // No converters: the session reads every spelling, "false" included, and names what it cannot.
  static override properties: PropertyDeclarations = {
    url: {},
    realm: {},
    issuer: {},
    clientId: { attribute: 'client-id' },
    redirectUri: { attribute: 'redirect-uri' },
    postLogoutRedirectUri: { attribute: 'post-logout-redirect-uri' },
    scope: {},
    mode: {},
    storage: {},
    renew: {},
    flow: {},
    idpHint: { attribute: 'idp-hint' },
    loginHint: { attribute: 'login-hint' },
    acrValues: { attribute: 'acr-values' },
    maxAge: { attribute: 'max-age' },
    prompt: {},
    apiOrigins: { attribute: 'api-origins' },
    dpop: {},
    par: {},
    params: {},
    recheck: {},
    idleTimeout: { attribute: 'idle-timeout' },
    idleWarning: { attribute: 'idle-warning' },
    debug: {},
    variant: {},
    labels: {},
  };

  /** Keycloak's base URL. */
  declare url: string | null | undefined;
  /** The realm's name. */
  declare realm: string | null | undefined;
  /** Instead of `url` and `realm`: any OpenID provider, by discovery. */
  declare issuer: string | null | undefined;
  /** The ID of a public client. */
  declare clientId: string | null | undefined;
  /** Where Keycloak sends the person back to, on this origin. Default: this page, with no query or hash. */
  declare redirectUri: string | null | undefined;
  /** Where logout ends. Default: as `redirect-uri`. */
  declare postLogoutRedirectUri: string | null | undefined;
  /** Default: `openid profile email`. `openid` is always added. */
  declare scope: string | null | undefined;
  /** On load with no session: `manual` (default) shows the button, `check-sso` asks Keycloak once per tab, `login-required` goes to the form. */
  declare mode: 'manual' | 'check-sso' | 'login-required' | null | undefined;
  /** Tokens last until the browser closes (`session`, default), beyond that (`local`), or for this page (`memory`). */
  declare storage: 'session' | 'local' | 'memory' | null | undefined;
  /** Renew ahead of expiry (`auto`, default), only while the page is used (`active`), or only when a token is asked for (`on-demand`). */
  declare renew: 'auto' | 'active' | 'on-demand' | null | undefined;
  /** `redirect` (default) or `popup`. */
  declare flow: 'redirect' | 'popup' | null | undefined;
  /** The alias of an identity provider to go straight to. */
  declare idpHint: string | null | undefined;
  /** Fills in the username. */
  declare loginHint: string | null | undefined;
  /** The authentication levels to ask for. The `acr` that comes back is checked. */
  declare acrValues: string | null | undefined;
  /** How many seconds old the authentication may be. The `auth_time` that comes back is checked. */
  declare maxAge: number | string | null | undefined;
  /** Any of `none`, `login`, `consent`, `select_account`, `create`. */
  declare prompt: string | null | undefined;
  /** The origins to which `fetch()` may send the token. Default: this page's. */
  declare apiOrigins: string | string[] | null | undefined;
  /** Binds the tokens to a key that cannot leave the browser (RFC 9449). */
  declare dpop: boolean | string | null | undefined;
  /** Pushes the authorization request to the server first (RFC 9126). */
  declare par: boolean | string | null | undefined;
  /** More parameters for every login, silent ones too: `audience=orders&ui=compact`, or an object as the property. */
  declare params: string | Record<string, string> | null | undefined;
  /** When to look for a logout in another app: when the person comes back (`focus`, default), also at an interval such as `60s`, or `never`. */
  declare recheck: 'focus' | 'never' | Duration | null | undefined;
  /** Signs out after this long with no input in any tab: seconds, or `90s`, `15m`, `2h`. Default: off. */
  declare idleTimeout: Duration | null | undefined;
  /** How long before that a dialog warns. Default: `60s`, and at most half the timeout. `0` for none. */
  declare idleWarning: Duration | null | undefined;
  /** Logs each decision, state change, request and swallowed error to the console. As a property it can be a function that takes the entries. */
  declare debug: SessionOptions['debug'];
  /** `inline` (default) is the name and a sign-out button. `menu` is one round button that opens the account menu. */
  declare variant: 'inline' | 'menu' | null | undefined;
  /** Replaces any of the widget's words. As an attribute it is JSON. */
  declare labels: Partial<Labels> | string | null | undefined;

  /** @ignore */
  declare addEventListener: Listen<SessionEventMap & HTMLElementEventMap>;
  /** @ignore */
  declare removeEventListener: Listen<SessionEventMap & HTMLElementEventMap>;

  readonly #binding = new Binding(this, {
    readSettings: () => this.#readSettings(),
    warn: (session) => showIdleDialog(this, session, this.#appearance.labels),
  });
  readonly #menu = new Menu(this);
  // Test DOMs and older browsers have no custom states.
  readonly #states = (this as Partial<HTMLElement>).attachInternals?.().states;
  #langObserver?: MutationObserver;
  #appearance: Appearance = readAppearance({});
  #dismissed: AuthError | null = null;
  #firstAnswer?: Status | 'changed';
  #hadFocus = false;

  constructor() {
    super();
    this.addController(new Panels(this));
    this.addEventListener('click', (event) => this.#act(event));
  }

  /** `loading`, `signed-out`, `redirecting` or `signed-in`. */
  get status(): Status {
    return this.snapshot.status;
  }

  /** The ID token's claims, or `null`. */
  get user(): User | null {
    return this.snapshot.user;
  }

  /** The latest `token` detail, or `null`. */
  get tokens(): TokenDetail | null {
    return this.snapshot.tokens;
  }

  /** The latest error, or `null` after the next success. */
  get error(): AuthError | null {
    return this.snapshot.error;
  }

  /** A frozen `{ status, user, roles, tokens, error }`. It is the same object until something changes. */
  get snapshot(): Snapshot {
    return this.#binding.snapshot;
  }

  /** Calls the listener with the snapshot at once and after each change. Returns the function that stops it. */
  readonly subscribe = (listener: (snapshot: Snapshot) => void): (() => void) =>
    this.#binding.subscribe(listener);

  /** Resolves once `status` has first left `loading`. It never rejects. */
  get ready(): Promise<void> {
    return this.#binding.ready;
  }

  /** Keycloak's account console, with a link back to this page. `null` for other providers. */
  get accountUrl(): string | null {
    return this.#binding.session?.accountUrl ?? null;
  }

  /** Goes to the login form. The options override the attributes. */
  async login(options: LoginOptions = {}): Promise<void> {
    return this.#binding.require().login(mergeOptions(this.#binding.ownOptions, options));
  }

  /** Goes to the registration form. */
  async register(options: LoginOptions = {}): Promise<void> {
    return this.#binding.require().register(mergeOptions(this.#binding.ownOptions, options));
  }

  /** Ends the Keycloak session. With `{ local: true }` it revokes this client's tokens and stays on the page. */
  async logout(options?: LogoutOptions): Promise<void> {
    return this.#binding.requireForLogout().logout(options);
  }

  /** Resolves to a valid access token, renewing first if needed. Options: `minValidity` in seconds, `force`. */
  getToken(options?: GetTokenOptions): Promise<string> {
    // Not async, which would triple the cost of a live token.
    return (
      this.#binding.usableSession?.getToken(options) ??
      new Promise((resolve) => resolve(this.#binding.require().getToken(options)))
    );
  }

  /** `fetch` with the token, for `api-origins` only. After a 401 it renews and tries once more. */
  async fetch(input: RequestInfo | URL, init?: RequestInit): Promise<Response> {
    return this.#binding.require().fetch(input, init);
  }

  /** Whether the access token has this realm role, or this role of the client. */
  hasRole(role: string, clientId?: string): boolean {
    return !!this.#binding.session?.hasRole(role, clientId);
  }

  /** Resolves to the userinfo endpoint's answer. */
  async loadUserInfo(): Promise<Record<string, unknown>> {
    return this.#binding.require().loadUserInfo();
  }

  /** Waits for `ready`, and starts a login or step-up if one would help. Resolves to `allowed`, `forbidden`, `redirecting` or `signed-out`. */
  guard(needs?: Needs): Promise<Verdict> {
    return this.#binding.guard(needs);
  }

  /** Counts as activity for `idle-timeout`: for a dialog of your own, or a playing video. */
  stayActive(): void {
    this.#binding.session?.stayActive();
  }

  /** @ignore */
  override connectedCallback(): void {
    // First, so that the exchange or the read of the store runs while Lit renders.
    this.#binding.sync();
    super.connectedCallback();
    (this.#langObserver ??= new MutationObserver(() => this.requestUpdate('lang', null))).observe(document, {
      subtree: true,
      attributeFilter: ['lang'],
    });
    this.requestUpdate();
  }

  /** @ignore */
  override disconnectedCallback(): void {
    super.disconnectedCallback();
    this.#langObserver?.disconnect();
    this.#binding.detach();
  }

  /** @ignore */
  override requestUpdate(...change: Parameters<LitElement['requestUpdate']>): void {
    // Lit calls this from its constructor, before the fields are there.
    if (change[0] !== undefined && #binding in this) this.#binding.settingsChanged();
    super.requestUpdate(...change);
  }

  /** The first answer is nearly always a moment away, and a placeholder drawn meanwhile would only delay it. */
  protected override scheduleUpdate(): void | Promise<unknown> {
    if (this.hasUpdated || this.status !== 'loading') return super.scheduleUpdate();
    // Settings that a framework set after connecting must not wait too.
    this.#binding.syncIfChanged();
    return withTimeout(clock, FIRST_RENDER_TIMEOUT_SECONDS, this.ready).then(() => super.scheduleUpdate());
  }

  protected override willUpdate(changed: PropertyValues): void {
    if (changed.size && this.isConnected) this.#binding.syncIfChanged();
    this.#hadFocus = !!focusedIn(this);
    const { status } = this;
    if (status === 'loading') return;
    const isNews = this.tokens?.reason === 'login' || (this.#firstAnswer ?? status) !== status;
    this.#firstAnswer = isNews ? 'changed' : status;
  }

  protected override render(): TemplateResult {
    const { status, user, error } = this.snapshot;
    return view({
      ...{ status, user, ...this.#appearance },
      error: error === this.#dismissed ? null : error,
      accountUrl: this.#menu.isOpen ? this.accountUrl : null,
      announce: this.#firstAnswer === 'changed',
      menu: this.#menu,
      renew: () => void this.getToken({ force: true }).catch(noop),
      dismiss: () => {
        this.#dismissed = error;
        this.requestUpdate();
      },
    });
  }

  protected override updated(): void {
    showStates(this.#states, this.status, this.snapshot.roles);
    if (this.#hadFocus) keepFocus(this);
  }

  /** Throws nothing: a look that cannot be understood is reported, and stops no login or logout. */
  #readSettings(): { options: SessionOptions; appearanceError?: AuthError } {
    const { labels: _, variant: __, ...names } = KeycloakLogin.properties;
    const uiLocales = nearestLang(this);
    const { appearanceError, ...appearance } = readAppearance(this, uiLocales);
    this.#appearance = appearance;
    const options = Object.fromEntries(Object.keys(names).map((name) => [name, this[name as keyof this]]));
    return { options: { ...options, uiLocales }, appearanceError };
  }

  #act(event: Event): void {
    const path = event.composedPath() as Partial<HTMLElement>[];
    // Other libraries have a data-action too.
    const names = path.slice(0, path.indexOf(this)).map((node) => node.dataset?.action);
    const action = names.map((name) => ACTIONS.find((known) => known === name)).find(Boolean);
    if (!action || event.defaultPrevented) return;
    if (action !== 'account') this[action]().catch(noop);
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
