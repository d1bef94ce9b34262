import type { Send } from '../../oidc/http.js';
import { escapeUrl, withQuery } from '../../oidc/url.js';
import type { PopupWindow, Ports, Stop } from '../../platform/ports.js';
import type { FirstStage } from '../first-stage/first-stage.js';
import type { StoredAnswer } from '../shared/cache-format.js';
import { mergeOptions } from '../shared/options.js';
import { ownOptions, parseSettings, sharedOptions, withLoaded, type Settings } from '../shared/settings.js';
import type { LoginOptions, LogoutOptions, Needs, SessionOptions, Verdict } from '../shared/types.js';
import { Lifecycle, type TimedFlow } from './core/extension-points.js';
import { Log } from './core/log.js';
import { withLogging } from './core/logged-ports.js';
import { MetadataService } from './core/metadata-service.js';
import { loginOptionsIn, logoutOptionsIn } from './core/method-inputs.js';
import { OutsideArrival } from './core/outside-arrival.js';
import { unmetLevel, type OnLoadPolicy } from './core/requirements.js';
import { StateStore } from './core/state-store.js';
import { TabStateStore } from './core/tab-state.js';
import type { TokenSet } from './core/token-set.js';
import { UserGestures } from './core/user-gestures.js';
import type { Deps } from './deps.js';
import { DPoPHandle } from './features/dpop/dpop-handle.js';
import { AuthorizedFetch } from './features/fetch/authorized-fetch.js';
import { Guard } from './features/guard/guard.js';
import { IdleTimeout } from './features/idle/idle-timeout.js';
import { OrganizationSelector } from './features/organizations/organization-selector.js';
import { Organizations } from './features/organizations/organizations.js';
import { popupLogin } from './features/popup/popup-login.js';
import { SessionMonitor } from './features/session-monitor/session-monitor.js';
import { frameLogin } from './features/silent-frame/frame-login.js';
import { LastLoginStore } from './login/last-login.js';
import { Login, type LoginTrigger } from './login/login.js';
import { ReturnUrls } from './login/return-urls.js';
import { IssuedLogoutUrl } from './logout/issued-logout-url.js';
import { LogoutMarker } from './logout/logout-marker.js';
import { LogoutQueue } from './logout/logout-queue.js';
import { Logout } from './logout/logout.js';
import { PendingLogouts } from './logout/pending-logouts.js';
import { Startup } from './startup/startup.js';
import { AccessTokens } from './tokens/access-tokens.js';
import { nextAnswer } from './tokens/answer-for-next-page.js';
import { RefreshScheduler } from './tokens/refresh-scheduler.js';
import { TabSync } from './tokens/tab-sync.js';
import { TokenStore } from './tokens/token-store.js';

const MANUAL: OnLoadPolicy = { mode: 'manual', acrValues: '', options: {} };

/** What the engine reads from the handle that it was made for. */
interface EngineHost {
  firstStage?: FirstStage;
  isClientRouted?: boolean;
}

/** One session on a set of ports. This is the only file that imports the features: it wires them to the core flows. */
export class Engine {
  readonly store: StateStore;
  readonly log: Log;
  readonly accessTokens: AccessTokens;
  readonly requests: AuthorizedFetch;

  readonly idle: IdleTimeout;
  readonly startup: Startup;
  readonly organizations: Organizations;
  readonly issuedLogoutUrl: IssuedLogoutUrl;
  readonly metadata: MetadataService;
  protected readonly deps: Deps<
    'tokenStore' | 'tokenSelector' | 'lastLogin' | 'logoutMarker' | 'page' | 'clock'
  >;
  readonly #guard: Guard;
  readonly #login: Login;
  readonly #logout: Logout;
  readonly #timed: TimedFlow[];
  /** Each element and app that uses the session. The timers run while there is one. */
  readonly #callers = new Map<object, { options: SessionOptions; policy: OnLoadPolicy }>();
  /** The login options that the app gave to `getSession()`. */
  #loginDefaults: LoginOptions = {};
  #options: SessionOptions;
  #settings: Settings;
  #stops: Stop[] = [];

  constructor(plainPorts: Ports, options: SessionOptions, host: EngineHost = {}) {
    const { firstStage } = host;
    this.#options = sharedOptions(options);
    this.#settings = parseSettings(this.#options, plainPorts.page);
    const name = `${this.#settings.issuer} ${this.#settings.clientId}`;
    const log = (this.log = new Log(plainPorts, () => this.#settings.debug));
    const send: Send = (request) =>
      plainPorts.network.send({ credentials: this.#settings.credentials, ...request });
    const ports = withLogging({ ...plainPorts, network: { ...plainPorts.network, send } }, log);
    const store = (this.store = new StateStore(ports.clock, log));
    if (firstStage) store.resume(firstStage);
    const lifecycle = new Lifecycle();

    const base = {
      ...ports,
      name,
      log,
      store,
      lifecycle,
      options: () => this.#options,
      settings: () => this.#settings,
      onLoadPolicy: () => this.#onLoadPolicy(),
      answerFor: (tokenSet: TokenSet): StoredAnswer => ({
        ...nextAnswer(
          deps,
          firstStage,
          JSON.stringify([...this.#callers.values()].map((each) => each.options)),
          tokenSet,
        ),
        accountUrl: this.#accountUrlFor(tokenSet),
      }),
      isClientRouted: () => !!host.isClientRouted,
      tabState: new TabStateStore(ports.tabStorage, name),
      lastLogin: new LastLoginStore(ports.siteStorage, name, lifecycle),
      logoutMarker: new LogoutMarker(ports, name),
      gestures: new UserGestures(ports),
    };
    const tokenSelector = new OrganizationSelector(base);
    const stores = {
      ...base,
      tokenSelector,
      tokenStore: new TokenStore({ ...base, tokenSelector }),
      pendingLogouts: new PendingLogouts(base),
      issuedLogoutUrl: (this.issuedLogoutUrl = new IssuedLogoutUrl(base)),
      returnUrls: new ReturnUrls(base),
      visit: new OutsideArrival(base),
    };
    const services = {
      ...stores,
      metadata: (this.metadata = new MetadataService(stores)),
      proofSigner: new DPoPHandle(stores),
      tabSync: new TabSync(stores),
    };
    const queue = { ...services, logoutQueue: new LogoutQueue(services) };
    const logout = (this.#logout = new Logout(queue));
    const idle = (this.idle = new IdleTimeout({ ...queue, logout }));
    const deps = { ...queue, logout, timeLimit: idle };
    this.deps = deps;

    const login = (this.#login = new Login({ ...deps, popupLogin: popupLogin(deps) }));
    const refreshScheduler = new RefreshScheduler(deps);
    const accessTokens = (this.accessTokens = new AccessTokens({ ...deps, refreshScheduler }));
    this.requests = new AuthorizedFetch({ ...deps, accessTokens });
    this.startup = new Startup({ ...deps, login, frameLogin: frameLogin(deps) });
    const getAccountResource = this.requests.getAccountResource.bind(this.requests);
    this.organizations = new Organizations({ ...deps, accessTokens, login, getAccountResource });
    this.#guard = new Guard({ ...deps, accessTokens, login, startLogin: (...args) => this.login(...args) });

    this.#timed = [refreshScheduler, idle, new SessionMonitor({ ...deps, refreshScheduler })];
    store.observers.add((event) => void (event || this.#reschedule()));
  }

  get settings(): Settings {
    return this.#settings;
  }

  get accountUrl(): string | null {
    return this.#accountUrlFor(this.store.state.tokenSet);
  }

  login(options?: LoginOptions, trigger?: LoginTrigger): Promise<void> {
    return this.#login.start(this.withDefaults(options), trigger);
  }

  createLoginUrl(options: LoginOptions): Promise<string> {
    return this.#login.createUrl(this.withDefaults(options));
  }

  logout(options?: LogoutOptions): Promise<void> {
    return this.#logout.run(logoutOptionsIn(options));
  }

  /** Carries on with a login that the first stage began. */
  async resumeLogin(readOptions: () => LoginOptions | undefined, window: PopupWindow | null): Promise<void> {
    try {
      await this.login(readOptions(), { resumed: { window } });
    } catch (error) {
      window?.close();
      this.store.apply({ type: 'settled' });
      throw error;
    }
  }

  /** Carries on with a logout that the first stage began, unless another tab has finished it or signed in since. */
  async resumeLogout(options: LogoutOptions | undefined, id: string): Promise<void> {
    if (this.deps.logoutMarker.during('unconfirmed')?.id === id) return this.logout(options);
  }

  guard(needs?: Needs, own: LoginOptions = {}): Promise<Verdict> {
    return this.#guard.run(needs, this.withDefaults(own));
  }

  /** Whether a guard would let the user stay. It starts nothing. */
  permits(needs: Needs): boolean {
    return this.#guard.permits(needs);
  }

  /** Merges the shared options among `changes` into the session's. The caller's other options apply until `withdraw`. */
  configure(
    changes: SessionOptions,
    caller: object,
    all: SessionOptions,
    handle: { loadedOptions?: SessionOptions },
  ): void {
    const { page } = this.deps;
    const merged = mergeOptions(this.#options, sharedOptions(withLoaded(handle.loadedOptions, changes)));
    const own = ownOptions(withLoaded(handle.loadedOptions, all));
    const [before, isNewCaller] = [this.#requirements(), !this.#callers.has(caller)];
    const { mode, acrValues, maxAge } = parseSettings({ ...merged, ...own }, page);
    this.#settings = parseSettings(merged, page);
    this.#options = merged;
    const { mode: _, ...loginOptions } = own;
    if (caller === handle) this.#loginDefaults = loginOptions;

    if (!this.#callers.size) this.#stops = this.#timed.map((flow) => flow.start());
    this.#callers.set(caller, { options: all, policy: { mode, acrValues, maxAge, options: own } });
    this.#reschedule();
    if (before !== this.#requirements() || (isNewCaller && mode !== 'manual')) this.startup.reconsider();
  }

  withdraw(caller: object): void {
    if (this.#callers.delete(caller) && !this.#callers.size) for (const stop of this.#stops) stop();
  }

  protected withDefaults(options?: LoginOptions): LoginOptions {
    return mergeOptions(this.#loginDefaults, loginOptionsIn(options));
  }

  /** Keycloak links back only to a URL that is registered. */
  #accountUrlFor(tokenSet?: TokenSet): string | null {
    const { issuer, clientId, redirectUri } = this.#settings;
    if (!issuer.includes('/realms/')) return null;
    const back = redirectUri ?? this.deps.lastLogin.registeredUrl(tokenSet) ?? this.deps.page.url();
    return withQuery(`${issuer}/account`, { referrer: clientId, referrer_uri: escapeUrl(back) });
  }

  /** What the page requires of a session, as a text to compare. */
  #requirements(): string {
    const { scope, dpop, organization } = this.#settings;
    const { mode, acrValues, maxAge } = this.#onLoadPolicy();
    return [scope, dpop, organization, mode, acrValues, maxAge].join();
  }

  /** Of several callers with a `mode`, one that the session does not satisfy counts first. */
  #onLoadPolicy(): OnLoadPolicy {
    const { tokenSet } = this.store.state;
    const all = [...this.#callers.values()]
      .map(({ policy }) => policy)
      .filter(({ mode }) => mode !== 'manual');
    const required = all.filter(({ mode }) => mode === 'login-required');
    const unmet = tokenSet && required.find((policy) => unmetLevel(tokenSet, policy, this.deps.clock.now()));
    return (
      unmet ??
      required.findLast(({ acrValues, maxAge }) => acrValues || maxAge) ??
      required[0] ??
      all[0] ??
      MANUAL
    );
  }

  #reschedule(): void {
    for (const flow of this.#timed) flow.schedule();
  }
}
