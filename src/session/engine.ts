import { escapeUrl, withQuery } from '../oidc/url.js';
import type { Ports, Stop } from '../platform/ports.js';
import { Lifecycle, type TimedFlow } from './core/extension-points.js';
import { Log } from './core/log.js';
import { withLogging } from './core/logged-ports.js';
import { MetadataService } from './core/metadata-service.js';
import {
  mergeOptions,
  ownOptions,
  parseSettings,
  sessionName,
  sharedOptions,
  type Settings,
} from './core/settings.js';
import { StateStore } from './core/state-store.js';
import { TabStateStore } from './core/tab-state.js';
import type { LoginOptions, LogoutOptions, SessionOptions } from './core/types.js';
import { UserGestures } from './core/user-gestures.js';
import type { Deps } from './deps.js';
import { DPoPHandle } from './features/dpop/dpop-handle.js';
import { AuthorizedFetch } from './features/fetch/authorized-fetch.js';
import { Guard } from './features/guard/guard.js';
import { IdleTimeout } from './features/idle/idle-timeout.js';
import { popupLogin } from './features/popup/popup-login.js';
import { SessionMonitor } from './features/session-monitor/session-monitor.js';
import { LastLoginStore } from './login/last-login.js';
import { Login, type LoginTrigger } from './login/login.js';
import { LogoutQueue } from './logout/logout-queue.js';
import { Logout } from './logout/logout.js';
import { LogoutMarker } from './logout/marker.js';
import { PendingLogouts } from './logout/pending-logouts.js';
import type { OnLoadPolicy } from './startup/progress.js';
import { Startup } from './startup/startup.js';
import { AccessTokens } from './tokens/access-tokens.js';
import { RefreshScheduler } from './tokens/refresh-scheduler.js';
import { TabSync } from './tokens/tab-sync.js';
import { TokenStore } from './tokens/token-store.js';

const MANUAL: OnLoadPolicy = { mode: 'manual', acrValues: '', options: {} };

/** One session on a set of ports. This is the only file that imports the features: it wires them to the core flows. */
export class Engine {
  readonly store: StateStore;
  readonly log: Log;
  readonly accessTokens: AccessTokens;
  readonly requests: AuthorizedFetch;
  readonly guard: Guard;
  readonly idle: IdleTimeout;
  readonly startup: Startup;
  readonly gestures: UserGestures;
  protected readonly deps: Deps<'tokenStore' | 'lastLogin' | 'page' | 'clock'>;
  readonly #login: Login;
  readonly #logout: Logout;
  readonly #timed: TimedFlow[];
  readonly #onLoadPolicies = new Map<object, OnLoadPolicy>();
  #options: SessionOptions;
  #settings: Settings;
  #watchers = 0;
  #stops: Stop[] = [];

  constructor(plainPorts: Ports, options: SessionOptions) {
    this.#options = sharedOptions(options);
    this.#settings = parseSettings(this.#options, plainPorts.page);
    const name = sessionName(this.#settings);
    const log = (this.log = new Log(plainPorts, () => this.#settings.debug));
    const ports = withLogging(plainPorts, log);
    const store = (this.store = new StateStore(ports.clock, log));
    const lifecycle = new Lifecycle();

    const base = {
      ...{ ...ports, name, log, store, lifecycle },
      options: () => this.#options,
      settings: () => this.#settings,
      onLoadPolicy: () => this.#onLoadPolicy(),
      tabState: new TabStateStore(ports.tabStorage, name),
      lastLogin: new LastLoginStore(ports.siteStorage, name, lifecycle),
      logoutMarker: new LogoutMarker(ports, name),
      gestures: (this.gestures = new UserGestures(ports)),
    };
    const stores = { ...base, tokenStore: new TokenStore(base), pendingLogouts: new PendingLogouts(base) };
    const services = {
      ...stores,
      metadata: new MetadataService(stores),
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
    this.startup = new Startup({ ...deps, login });
    this.guard = new Guard({ ...deps, accessTokens, login, startLogin: (...args) => this.login(...args) });

    this.#timed = [refreshScheduler, idle, new SessionMonitor({ ...deps, refreshScheduler })];
    store.observers.add((event) => void (event || this.#reschedule()));
  }

  /** Keycloak links back only to a URL that is registered. */
  get accountUrl(): string | null {
    const { issuer, clientId, redirectUri } = this.#settings;
    if (!issuer.includes('/realms/')) return null;
    const back =
      redirectUri ?? this.deps.lastLogin.registeredUrl(this.store.state.tokenSet) ?? this.deps.page.url();
    return withQuery(`${issuer}/account`, { referrer: clientId, referrer_uri: escapeUrl(back) });
  }

  login(options: LoginOptions, trigger?: LoginTrigger): Promise<void> {
    return this.#login.start(options, trigger);
  }

  logout(options: LogoutOptions): Promise<void> {
    return this.#logout.run(options);
  }

  /** Merges the shared options into the session's. The caller's `mode` and login options apply until `withdraw`. */
  configure(options: SessionOptions, caller: object): void {
    const { page } = this.deps;
    const merged = mergeOptions(this.#options, sharedOptions(options));
    const own = ownOptions(options);
    const { mode, acrValues, maxAge } = parseSettings({ ...merged, ...own }, page);
    this.#settings = parseSettings(merged, page);
    this.#options = merged;
    this.#reschedule();

    const modeBefore = this.#onLoadPolicy().mode;
    if (mode === 'manual') this.withdraw(caller);
    else this.#onLoadPolicies.set(caller, { mode, acrValues, maxAge, options: own });
    if (mode !== 'manual' && modeBefore !== this.#onLoadPolicy().mode) this.startup.reconsider();
  }

  withdraw(caller: object): void {
    this.#onLoadPolicies.delete(caller);
  }

  /** Keeps the timers and their listeners running until the returned function is called. */
  retain(): Stop {
    if (!this.#watchers++) this.#stops = this.#timed.map((flow) => flow.start());
    return () => {
      if (!--this.#watchers) for (const stop of this.#stops) stop();
    };
  }

  #onLoadPolicy(): OnLoadPolicy {
    const all = [...this.#onLoadPolicies.values()];
    return all.find(({ mode }) => mode === 'login-required') ?? all[0] ?? MANUAL;
  }

  #reschedule(): void {
    for (const flow of this.#timed) flow.schedule();
  }
}
