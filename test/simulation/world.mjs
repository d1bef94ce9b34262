import { setImmediate as flush } from 'node:timers/promises';
import * as backend from '../../dist/lib/session/backend/index.js';
import * as configReader from '../../dist/lib/session/config/index.js';
import { createEngine } from '../../dist/lib/session/engine/index.js';
import { readInitialUrl } from '../../dist/lib/session/first-stage/initial-url.js';
import { Registry } from '../../dist/lib/session/first-stage/registry.js';
import { memoryStorage } from '../../dist/lib/testing/ports.js';
import { Locks } from './locks.mjs';
import { portsOf } from './ports.mjs';
import { Rules } from './rules.mjs';
import { ISSUER, Server } from './server.mjs';
import { SiteStorage } from './site-storage.mjs';

export const APP = 'https://app.example.com/';
/** The page that each tab opens. The last two depend on their query. */
const PAGES = [APP, `${APP}?id=7`, `${APP}orders?tab=2#top`];
const EVENTS = ['token', 'auth-error', 'signed-out', 'status-change'];
/** What each tab's page has as its `organization`, under each value of the world's. */
const ORGANIZATIONS = { pinned: ['acme', 'beta', undefined], switching: ['*', '*', 'acme'] };
const MAX_OPERATIONS = 5000;

/**
 * One browser with three tabs, a server and a clock. Nothing happens in it unless a step says so.
 *
 * Writes to `localStorage` may reach other tabs late, as they do in a browser, and until then those tabs may still use
 * the token. Messages between tabs are assumed to keep their order, to be faster than the network, and to arrive
 * before a frozen tab resumes or `localStorage` is cleared.
 */
export class World {
  now = 1_800_000_000;
  serial = 0;
  online = true;
  /** If set, it responds to requests in the server's place. With no result the request hangs. */
  fault;
  hostStatus = 200;
  /** Who types the password, if it is asked for. */
  user = 'ann';
  tabs = [0, 1, 2].map((number) => ({ number, storage: memoryStorage() }));
  cookies = memoryStorage();
  database = new Map();
  encrypted = [];
  log = [];
  /** While it is set, transactions wait in line. */
  isDatabaseBusy = false;
  /** A login's look at the server takes no turn on the network, so that a scenario's next request is the visit to the form. */
  hasQuickProbe = false;
  /** How many times a page has asked for the engine's file. */
  engineRequests = 0;
  rules = new Rules(this);
  #operations = [];
  #timers = new Set();

  /** `engine` is `bundled`, `late` or `missing`. `tabs` has each tab's own settings, and `config` puts them all in a file. `without` names an exemption that does not apply. */
  constructor(
    { storageLags, engine = 'bundled', organizations, keycloak, without, tabs = [], ...settings },
    { lock = true } = {},
  ) {
    for (const tab of this.tabs)
      tab.settings = { organization: ORGANIZATIONS[organizations]?.[tab.number], ...tabs[tab.number] };
    Object.assign(this, { engine, organizations, without });
    this.settings = { url: ISSUER, clientId: 'app', ...settings };
    this.server = new Server(this, keycloak);
    this.locks = new Locks(this, lock);
    this.siteStorage = new SiteStorage(this, storageLags);
  }

  get pages() {
    return this.tabs.flatMap(({ page }) => page ?? []);
  }

  add(page, kind, settle, { evenIfFrozen } = {}) {
    if (!page?.closed) this.#operations.push({ page, kind, settle, evenIfFrozen });
  }

  setTimer(page, seconds, task) {
    const timer = { page, task, at: this.now + Math.max(0.001, seconds) };
    this.#timers.add(timer);
    return () => this.#timers.delete(timer);
  }

  sleep(seconds) {
    this.now += seconds;
    for (const timer of this.#timers) timer.at += seconds;
  }

  signal(page, name) {
    for (const { signal, listener } of [...page.listeners]) if (signal === name) listener();
  }

  open(tab, url = PAGES[tab.number], arrival = 'afresh') {
    const previous = tab.page;
    this.close(tab);
    const page = (tab.page = {
      tab,
      previous,
      url,
      arrival,
      listeners: new Set(),
      loadedUrl: url,
      channels: new Set(),
      events: [],
      openedAt: this.now,
      settings: { ...this.settings, ...tab.settings },
      /** The settings of the tags that have arrived since it loaded. */
      tags: [],
    });
    const ports = portsOf(this, page);
    const engine = { createEngine: (handover) => createEngine(handover, ports), forwardCallback() {} };
    const modules = {
      engine: () => (this.engineRequests++, this.#scriptFile(page, 'engine').then(() => engine)),
      backend: () =>
        this.#scriptFile(page, 'engine').then(() => ({
          createEngine: (handover) => backend.createEngine(handover, ports),
        })),
      configReader: () => this.#scriptFile(page, 'request').then(() => configReader),
      dialogs: async () => ({ shieldDialogs() {}, showReauthDialog: (request) => (page.dialog = request) }),
    };
    const registry = (page.registry = new Registry(ports, modules, readInitialUrl(ports)));
    const { config, ...settings } = page.settings;
    const session = (page.session = registry.getSession(config ? { config: '/config.json' } : settings));
    const named = registry.named.bind(registry);
    registry.named = (name) => (page.onNamed?.(), named(name));
    for (const type of EVENTS) {
      session.addEventListener(type, ({ detail }) => {
        page.events.push({ type, ...detail });
        this.rules.heard({ type, detail }, page);
      });
    }
    session.subscribe(() => this.rules.changed(page));
    this.rules.opened(page, url);
  }

  /** Changes a page's settings as a tag does. With no `tag` it is one more tag. */
  addTag(page, settings, tag = {}) {
    page.session.configure(page.registry.toCaller(settings), tag);
    return tag;
  }

  /** If `configText` is set, the host answers with that. */
  configFile(page) {
    const text = this.configText ?? JSON.stringify(page.settings);
    const response = { ok: true, arrayBuffer: async () => new TextEncoder().encode(text).buffer };
    return this.#download(page, 'config', () => true).then(() => response);
  }

  #scriptFile(page, kind) {
    if (this.engine === 'bundled') return Promise.resolve();
    return this.#download(page, kind, () => kind !== 'engine' || this.engine !== 'missing');
  }

  #download(page, kind, exists) {
    return new Promise((resolve, reject) =>
      this.add(page, kind, () =>
        exists() && this.online ? resolve() : reject(new TypeError('Failed to fetch')),
      ),
    );
  }

  close(tab) {
    const { page } = tab;
    tab.navigation = undefined;
    if (!page) return;
    if (!page.frozen) this.signal(page, 'hide');
    this.rules.closed(page);
    page.closed = true;
    tab.page = undefined;
    this.#operations = this.#operations.filter((operation) => operation.page !== page);
    for (const timer of this.#timers) if (timer.page === page) this.#timers.delete(timer);
    this.locks.release(page);
  }

  isOwnPage(url) {
    return url.startsWith(APP) && !this.server.serves?.(url);
  }

  /** A page's look at its own server, which answers with `hostStatus`. */
  askHost(page) {
    return this.#download(page, 'request', () => true).then(() => ({ status: this.hostStatus }));
  }

  /** The old page runs on until the new one is there. Offline, that is the browser's error page. */
  navigate(page, url, { onDiverted, isReload }) {
    const { tab } = page;
    if (isReload) this.rules.reloading(page);
    else this.rules.leaving(page, url);
    page.hasRefusedReload ||= isReload && page.hasUnsavedChanges;
    if (page.hasUnsavedChanges) return void (page.hasStayed = true);
    const navigation = (tab.navigation = { onDiverted });
    this.add(undefined, 'request', () => {
      if (tab.navigation !== navigation) return;
      const next = this.online && (this.isOwnPage(url) ? url : this.server.visit(url, page));
      this.add(undefined, 'request', () => {
        if (tab.navigation === navigation)
          return next ? this.open(tab, next, isReload ? 'reload' : 'within') : this.close(tab);
      });
    });
  }

  /** Settles one of the operations that can be. Tells whether there was one. */
  async settle(choice, { kinds, isLost, page: only } = {}) {
    const awake = this.#operations.filter(
      ({ page, kind, evenIfFrozen }) =>
        (evenIfFrozen || !page?.frozen) &&
        (kinds?.includes(kind) ?? kind !== 'database') &&
        page === (only ?? page),
    );
    if (!awake.length) return false;
    const chosen = awake[choice % awake.length];
    // Messages keep their order. They and writes to `localStorage` are quicker than the network.
    if (['request', 'response', 'engine', 'config'].includes(chosen.kind)) await this.deliverMessages();
    const operation =
      chosen.kind === 'message'
        ? awake.find(({ page, kind }) => page === chosen.page && kind === 'message')
        : chosen;
    this.#operations = this.#operations.filter((each) => each !== operation);
    operation.settle(isLost);
    await this.check();
    return true;
  }

  /** Keeps every transaction waiting for this long, as another tab's large write does. */
  async blockDatabase(seconds) {
    this.isDatabaseBusy = true;
    await this.wait(seconds, true);
    await this.drain(['database']);
    this.isDatabaseBusy = false;
  }

  async deliverMessages() {
    while (await this.settle(0, { kinds: ['message', 'storage'] }));
  }

  async drain(kinds, page) {
    for (let count = 0; await this.settle(0, { kinds, page }); count++) {
      if (count > MAX_OPERATIONS) throw new Error('The tabs never come to rest.');
    }
  }

  /** Runs the timers that are due this soon, and settles nothing between them. */
  async fireTimers(seconds) {
    this.now += seconds;
    for (const timer of [...this.#timers])
      if (timer.at <= this.now && this.#timers.delete(timer)) timer.task();
    await this.check();
  }

  /** Lets time pass. What a page does by itself is instant, and with `quickNetwork` so are requests. */
  async wait(seconds, quickNetwork) {
    const end = this.now + seconds;
    for (;;) {
      await this.drain(quickNetwork ? undefined : ['local', 'message', 'storage']);
      const [timer] = [...this.#timers]
        .filter(({ page, at }) => !page.frozen && at <= end)
        .sort((a, b) => a.at - b.at);
      this.now = Math.max(this.now, timer?.at ?? end);
      this.locks.takeFromFrozen();
      if (!timer) return this.check();
      this.#timers.delete(timer);
      timer.task();
      await this.check();
    }
  }

  async check() {
    await flush();
    this.rules.check();
  }
}
