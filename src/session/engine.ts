import { escapeAddress, withQuery } from '../protocol/url.js';
import { Api } from './flows/api.js';
import { Guard } from './flows/guard.js';
import { Idle } from './flows/idle.js';
import { Load, type Entrance } from './flows/load.js';
import { Login, type Cause } from './flows/login.js';
import { Logout } from './flows/logout.js';
import type { Uses } from './flows/parts.js';
import { Payment } from './flows/payment.js';
import { Presses } from './flows/presses.js';
import { Prover } from './flows/prover.js';
import { Recheck } from './flows/recheck.js';
import { Renewal } from './flows/renewal.js';
import { Server } from './flows/server.js';
import { Tabs } from './flows/tabs.js';
import type { Ports, Stop } from './model/ports.js';
import {
  mergeOptions,
  ownOptions,
  parseSettings,
  sessionName,
  sharedOptions,
  type Settings,
} from './model/settings.js';
import type { LoginOptions, LogoutOptions, SessionOptions } from './model/types.js';
import { StateOwner } from './owner.js';
import { Debts } from './store/debts.js';
import { LogoutMarks } from './store/logout-marks.js';
import { TabNotes } from './store/notes.js';
import { SiteNotes } from './store/site-notes.js';
import { Vault } from './store/vault.js';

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
