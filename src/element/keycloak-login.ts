import { LitElement, type PropertyDeclarations, type PropertyValues, type TemplateResult } from 'lit';
import type { AuthError } from '../protocol/errors.js';
import type { User } from '../protocol/id-token.js';
import { ignore } from '../session/events.js';
import { mergeOptions } from '../session/settings.js';
import type {
  GetTokenOptions,
  Listen,
  LoginOptions,
  LogoutOptions,
  SessionEventMap,
  SessionOptions,
  Status,
  TokenDetail,
} from '../session/types.js';
import { keepFocus, showStates } from './after-render.js';
import { Binding } from './binding.js';
import { labelsFor, nearestLang, parseLabels, type Labels } from './labels.js';
import { styles } from './styles.js';
import { view } from './view.js';

/**
 * Signs a person in to Keycloak with the Authorization Code flow and PKCE, and keeps them signed in.
 *
 * @tagname keycloak-login
 *
 * @fires {SessionEventMap['token']} token - There is a new access token, or the element joined a live session.
 * @fires {SessionEventMap['auth-error']} auth-error - Something failed. The detail is an `AuthError`.
 * @fires {SessionEventMap['signed-out']} signed-out - The session ended. The `reason` is `logout`, `expired` or `other-tab`.
 * @fires {SessionEventMap['status-change']} status-change - The detail has the new `status`.
 * @fires {SessionEventMap['auth-return']} auth-return - The page is about to go back to `url`, where login began. Cancel it to let a router go there.
 *
 * @slot signed-out - Replaces the sign-in button.
 * @slot signed-in - Replaces the person's name and the sign-out button.
 * @slot loading - Replaces the placeholder.
 *
 * @csspart login-button - The sign-in button.
 * @csspart logout-button - The sign-out button.
 * @csspart user - The initials and the name.
 * @csspart error - The box with the error message.
 *
 * @cssprop --keycloak-login-accent - The sign-in button's background, and the focus ring.
 * @cssprop --keycloak-login-accent-text - The sign-in button's text.
 * @cssprop --keycloak-login-error - The edge of the error box.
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
    labels: {},
  };

  /** Keycloak's base URL. */
  declare url: SessionOptions['url'];
  /** The realm's name. */
  declare realm: SessionOptions['realm'];
  /** Instead of `url` and `realm`: any OpenID provider, by discovery. */
  declare issuer: SessionOptions['issuer'];
  /** The ID of a public client. */
  declare clientId: SessionOptions['clientId'];
  /** Where Keycloak sends the person back to, on this origin. Default: this page, with no query or hash. */
  declare redirectUri: SessionOptions['redirectUri'];
  /** Where logout ends. Default: as `redirect-uri`. */
  declare postLogoutRedirectUri: SessionOptions['postLogoutRedirectUri'];
  /** Default: `openid profile email`. `openid` is always added. */
  declare scope: SessionOptions['scope'];
  /** On load with no session: `manual` (default) shows the button, `check-sso` asks Keycloak once per tab, `login-required` goes to the form. */
  declare mode: SessionOptions['mode'];
  /** Tokens last until the browser closes (`session`, default), beyond that (`local`), or for this page (`memory`). */
  declare storage: SessionOptions['storage'];
  /** Renew ahead of expiry (`auto`, default), only while the page is used (`active`), or only when a token is asked for (`on-demand`). */
  declare renew: SessionOptions['renew'];
  /** `redirect` (default) or `popup`. */
  declare flow: SessionOptions['flow'];
  /** The alias of an identity provider to go straight to. */
  declare idpHint: SessionOptions['idpHint'];
  /** Fills in the username. */
  declare loginHint: SessionOptions['loginHint'];
  /** The authentication levels to ask for. The `acr` that comes back is checked. */
  declare acrValues: SessionOptions['acrValues'];
  /** How many seconds old the authentication may be. The `auth_time` that comes back is checked. */
  declare maxAge: SessionOptions['maxAge'];
  /** Any of `none`, `login`, `consent`, `select_account`, `create`. */
  declare prompt: SessionOptions['prompt'];
  /** The origins to which `fetch()` may send the token. Default: this page's. */
  declare apiOrigins: SessionOptions['apiOrigins'];
  /** Binds the tokens to a key that cannot leave the browser (RFC 9449). */
  declare dpop: SessionOptions['dpop'];
  /** Pushes the authorization request to the server first (RFC 9126). */
  declare par: SessionOptions['par'];
  /** Replaces any of the widget's words. As an attribute it is JSON. */
  declare labels: Partial<Labels> | string | null | undefined;

  /** @ignore */
  declare addEventListener: Listen<SessionEventMap & HTMLElementEventMap>;
  /** @ignore */
  declare removeEventListener: Listen<SessionEventMap & HTMLElementEventMap>;

  readonly #binding = new Binding(this, () => this.#options());
  // Test DOMs and older browsers have no custom states.
  readonly #states = (this as Partial<HTMLElement>).attachInternals?.().states;
  #langObserver?: MutationObserver;
  #ownLabels: Partial<Labels> = {};
  #firstAnswer?: Status | 'changed';
  #hadFocus = false;

  constructor() {
    super();
    this.addEventListener('click', (event) => this.#act(event));
  }

  /** `loading`, `signed-out`, `redirecting` or `signed-in`. */
  get status(): Status {
    return this.#binding.status;
  }

  /** The ID token's claims, or `null`. */
  get user(): User | null {
    return this.#binding.session?.user ?? null;
  }

  /** The latest `token` detail, or `null`. */
  get tokens(): TokenDetail | null {
    return this.#binding.session?.tokens ?? null;
  }

  /** The latest error, or `null` after the next success. */
  get error(): AuthError | null {
    return this.#binding.problem ?? this.#binding.session?.error ?? null;
  }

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
    return this.#binding.require().login(this.#requestOptions(options));
  }

  /** Goes to the registration form. */
  async register(options: LoginOptions = {}): Promise<void> {
    return this.#binding.require().register(this.#requestOptions(options));
  }

  /** Ends the Keycloak session. With `{ local: true }` it revokes this client's tokens and stays on the page. */
  async logout(options?: LogoutOptions): Promise<void> {
    return this.#binding.require().logout(options);
  }

  /** Resolves to a valid access token, renewing first if needed. Options: `minValidity` in seconds, `force`. */
  async getToken(options?: GetTokenOptions): Promise<string> {
    return this.#binding.require().getToken(options);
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

  /** @ignore */
  override connectedCallback(): void {
    // First, so that the exchange or the database read runs while Lit renders.
    this.#binding.sync();
    super.connectedCallback();
    // Naming a change makes the next update read the settings again.
    const reread = (): void => this.requestUpdate('lang', null);
    (this.#langObserver ??= new MutationObserver(reread)).observe(document, {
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

  protected override willUpdate(changed: PropertyValues): void {
    if (changed.size && this.isConnected) this.#binding.sync();
    this.#hadFocus = this.matches(':focus-within');
    const { status } = this;
    if (status === 'loading') return;
    const isNews = this.tokens?.reason === 'login' || (this.#firstAnswer ?? status) !== status;
    this.#firstAnswer = isNews ? 'changed' : status;
  }

  protected override render(): TemplateResult {
    return view({
      status: this.status,
      user: this.user,
      error: this.error,
      labels: { ...labelsFor(nearestLang(this)), ...this.#ownLabels },
      announce: this.#firstAnswer === 'changed',
      renew: () => void this.getToken({ force: true }).catch(ignore),
    });
  }

  protected override updated(): void {
    showStates(this.#states, this.status, this.#binding.session?.roles);
    if (this.#hadFocus) keepFocus(this.renderRoot);
  }

  #options(): SessionOptions {
    this.#ownLabels = parseLabels(this.labels);
    const names = Object.keys(KeycloakLogin.properties) as (keyof this)[];
    return { ...Object.fromEntries(names.map((name) => [name, this[name]])), uiLocales: nearestLang(this) };
  }

  /** Twins share a session, and still each asks in its own way: one per identity provider, say. */
  #requestOptions(options: LoginOptions): LoginOptions {
    const {
      flow = null,
      idpHint = null,
      loginHint = null,
      acrValues = null,
      maxAge = null,
      prompt = null,
    } = this;
    return mergeOptions({ flow, idpHint, loginHint, acrValues, maxAge, prompt }, options);
  }

  #act(event: Event): void {
    const path = event.composedPath() as Partial<HTMLElement>[];
    const action = path.slice(0, path.indexOf(this)).find((node) => node.dataset?.action)?.dataset?.action;
    if (event.defaultPrevented) return;
    if (action === 'login' || action === 'register' || action === 'logout') this[action]().catch(ignore);
    else if (action === 'account' && this.accountUrl) location.assign(this.accountUrl);
    else return;
    event.preventDefault();
  }
}

declare global {
  interface HTMLElementTagNameMap {
    'keycloak-login': KeycloakLogin;
  }
}
