import { escapeAddress, withQuery } from '../oidc/url.js';
import { Api } from './tokens/access-tokens.js';
import { Guard } from './features/guard/guard.js';
import { Idle } from './features/idle/idle-timeout.js';
import { Load, type Entrance } from './startup/startup.js';
import { Login, type Cause } from './login/login.js';
import { Logout } from './logout/logout.js';
import type { Uses } from './deps.js';
import { Payment } from './logout/logout-queue.js';
import { Presses } from './core/user-gestures.js';
import { Prover } from './features/dpop/dpop-handle.js';
import { Recheck } from './features/session-monitor/session-monitor.js';
import { Renewal } from './tokens/refresh-scheduler.js';
import { Server } from './core/metadata-service.js';
import { Tabs } from './tokens/tab-sync.js';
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
import { StateOwner } from './core/state-store.js';
import { Debts } from './logout/pending-logouts.js';
import { LogoutMarks } from './logout/marker.js';
import { TabNotes } from './core/tab-state.js';
import { SiteNotes } from './login/last-login.js';
import { Vault } from './tokens/token-store.js';

const MANUAL: Entrance = { mode: 'manual', acrValues: '', options: {} };

/** One session on a set of ports: wires the stores and the flows to the owner of its state. */
export class Engine {
  readonly owner: StateOwner;
  readonly api: Api;
  readonly guard: Guard;
  readonly idle: Idle;
  readonly load: Load;
  readonly presses: Presses;
  protected readonly uses: Uses<'vault' | 'site' | 'page' | 'clock'>;
  readonly #login: Login;
  readonly #logout: Logout;
  /** The flows that keep a timer, which run while someone is watching. */
  readonly #timed: { start(): Stop; schedule(): void }[];
  readonly #entrances = new Map<object, Entrance>();
  #options: SessionOptions;
  #settings: Settings;
  #watchers = 0;
  #stops: Stop[] = [];

  constructor(ports: Ports, options: SessionOptions) {
    this.#options = sharedOptions(options);
    this.#settings = parseSettings(this.#options, ports.page);
    const name = sessionName(this.#settings);
    const owner = (this.owner = new StateOwner(ports.clock));

    const base = {
      ...{ ...ports, name, owner },
      options: () => this.#options,
      settings: () => this.#settings,
      notes: new TabNotes(ports.tabStorage, name),
      site: new SiteNotes(ports.siteStorage, name),
      marks: new LogoutMarks(ports, name),
    };
    const stores = { ...base, vault: new Vault(base), debts: new Debts(base) };
    this.uses = stores;
    this.presses = new Presses(stores);
    const helpers = {
      ...stores,
      presses: this.presses,
      server: new Server(stores),
      prover: new Prover(stores),
      tabs: new Tabs(stores),
    };
    const uses = { ...helpers, payment: new Payment(helpers) };

    const logout = (this.#logout = new Logout(uses));
    const idle = (this.idle = new Idle({ ...uses, logout }));
    const login = (this.#login = new Login({ ...uses, logout, idle }));
    const renewal = new Renewal(uses);
    const api = (this.api = new Api({ ...uses, renewal, idle }));
    const load = (this.load = new Load({ ...uses, login, logout, idle, entrance: () => this.#entrance() }));
    this.guard = new Guard({ ...uses, api, load, login, startLogin: (...args) => this.login(...args) });

    this.#timed = [renewal, idle, new Recheck({ ...uses, renewal })];
    owner.observers.add((event) => void (event || this.#reschedule()));
  }

  /** Keycloak links back only to an address that is registered. */
  get accountUrl(): string | null {
    const { issuer, clientId, redirectUri } = this.#settings;
    if (!issuer.includes('/realms/')) return null;
    const back =
      redirectUri ?? this.uses.site.registeredAddress(this.owner.state.grant) ?? this.uses.page.address();
    return withQuery(`${issuer}/account`, { referrer: clientId, referrer_uri: escapeAddress(back) });
  }

  login(options: LoginOptions, cause?: Cause): Promise<void> {
    return this.#login.start(options, cause);
  }

  logout(options: LogoutOptions): Promise<void> {
    return this.#logout.run(options);
  }

  /** Lays shared options over the session's. `caller`'s own ones count for its `mode`, until `withdraw`. */
  configure(options: SessionOptions, caller: object): void {
    const { page } = this.uses;
    const merged = mergeOptions(this.#options, sharedOptions(options));
    const own = ownOptions(options);
    const { mode, acrValues, maxAge } = parseSettings({ ...merged, ...own }, page);
    this.#settings = parseSettings(merged, page);
    this.#options = merged;
    this.#reschedule();

    const modeBefore = this.#entrance().mode;
    if (mode === 'manual') this.withdraw(caller);
    else this.#entrances.set(caller, { mode, acrValues, maxAge, options: own });
    if (mode !== 'manual' && modeBefore !== this.#entrance().mode) this.load.reconsider();
  }

  withdraw(caller: object): void {
    this.#entrances.delete(caller);
  }

  /** Keeps the timers and their listeners running until the returned function is called. */
  retain(): Stop {
    if (!this.#watchers++) this.#stops = this.#timed.map((flow) => flow.start());
    return () => {
      if (!--this.#watchers) for (const stop of this.#stops) stop();
    };
  }

  #entrance(): Entrance {
    const all = [...this.#entrances.values()];
    return all.find(({ mode }) => mode === 'login-required') ?? all[0] ?? MANUAL;
  }

  #reschedule(): void {
    for (const flow of this.#timed) flow.schedule();
  }
}
