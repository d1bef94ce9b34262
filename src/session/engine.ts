import { escapeUrl, withQuery } from '../oidc/url.js';
import { AccessTokens } from './tokens/access-tokens.js';
import { Guard } from './features/guard/guard.js';
import { IdleTimeout } from './features/idle/idle-timeout.js';
import { Startup, type OnLoadPolicy } from './startup/startup.js';
import { Login, type LoginTrigger } from './login/login.js';
import { Logout } from './logout/logout.js';
import type { Deps } from './deps.js';
import { LogoutQueue } from './logout/logout-queue.js';
import { UserGestures } from './core/user-gestures.js';
import { DPoPHandle } from './features/dpop/dpop-handle.js';
import { SessionMonitor } from './features/session-monitor/session-monitor.js';
import { RefreshScheduler } from './tokens/refresh-scheduler.js';
import { MetadataService } from './core/metadata-service.js';
import { TabSync } from './tokens/tab-sync.js';
import type { Ports, Stop } from '../platform/ports.js';
import {
  mergeOptions,
  ownOptions,
  parseSettings,
  sessionName,
  sharedOptions,
  type Settings,
} from './core/settings.js';
import type { LoginOptions, LogoutOptions, SessionOptions } from './core/types.js';
import { StateStore } from './core/state-store.js';
import { PendingLogouts } from './logout/pending-logouts.js';
import { LogoutMarker } from './logout/marker.js';
import { TabStateStore } from './core/tab-state.js';
import { SiteNotes } from './login/last-login.js';
import { TokenStore } from './tokens/token-store.js';

const MANUAL: OnLoadPolicy = { mode: 'manual', acrValues: '', options: {} };

/** One session on a set of ports: wires the stores and the flows to the owner of its state. */
export class Engine {
  readonly store: StateStore;
  readonly api: AccessTokens;
  readonly guard: Guard;
  readonly idle: IdleTimeout;
  readonly startup: Startup;
  readonly gestures: UserGestures;
  protected readonly deps: Deps<'tokenStore' | 'site' | 'page' | 'clock'>;
  readonly #login: Login;
  readonly #logout: Logout;
  /** The flows that keep a timer, which run while someone is watching. */
  readonly #timed: { start(): Stop; schedule(): void }[];
  readonly #onLoadPolicies = new Map<object, OnLoadPolicy>();
  #options: SessionOptions;
  #settings: Settings;
  #watchers = 0;
  #stops: Stop[] = [];

  constructor(ports: Ports, options: SessionOptions) {
    this.#options = sharedOptions(options);
    this.#settings = parseSettings(this.#options, ports.page);
    const name = sessionName(this.#settings);
    const store = (this.store = new StateStore(ports.clock));

    const base = {
      ...{ ...ports, name, store },
      options: () => this.#options,
      settings: () => this.#settings,
      tabState: new TabStateStore(ports.tabStorage, name),
      site: new SiteNotes(ports.siteStorage, name),
      logoutMarker: new LogoutMarker(ports, name),
    };
    const stores = { ...base, tokenStore: new TokenStore(base), pendingLogouts: new PendingLogouts(base) };
    this.deps = stores;
    this.gestures = new UserGestures(stores);
    const helpers = {
      ...stores,
      gestures: this.gestures,
      metadata: new MetadataService(stores),
      dpopHandle: new DPoPHandle(stores),
      tabSync: new TabSync(stores),
    };
    const deps = { ...helpers, logoutQueue: new LogoutQueue(helpers) };

    const logout = (this.#logout = new Logout(deps));
    const idle = (this.idle = new IdleTimeout({ ...deps, logout }));
    const login = (this.#login = new Login({ ...deps, logout, idle }));
    const refreshScheduler = new RefreshScheduler(deps);
    const api = (this.api = new AccessTokens({ ...deps, refreshScheduler, idle }));
    const startup = (this.startup = new Startup({
      ...deps,
      login,
      logout,
      idle,
      onLoadPolicy: () => this.#onLoadPolicy(),
    }));
    this.guard = new Guard({ ...deps, api, startup, login, startLogin: (...args) => this.login(...args) });

    this.#timed = [refreshScheduler, idle, new SessionMonitor({ ...deps, refreshScheduler })];
    store.observers.add((event) => void (event || this.#reschedule()));
  }

  /** Keycloak links back only to a URL that is registered. */
  get accountUrl(): string | null {
    const { issuer, clientId, redirectUri } = this.#settings;
    if (!issuer.includes('/realms/')) return null;
    const back =
      redirectUri ?? this.deps.site.registeredUrl(this.store.state.tokenSet) ?? this.deps.page.url();
    return withQuery(`${issuer}/account`, { referrer: clientId, referrer_uri: escapeUrl(back) });
  }

  login(options: LoginOptions, trigger?: LoginTrigger): Promise<void> {
    return this.#login.start(options, trigger);
  }

  logout(options: LogoutOptions): Promise<void> {
    return this.#logout.run(options);
  }

  /** Lays shared options over the session's. `caller`'s own ones count for its `mode`, until `withdraw`. */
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
