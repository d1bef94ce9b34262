import { invalidSetting, type AuthError } from '../../oidc/errors.js';
import { isText } from '../../oidc/values.js';
import { noop, PREFIX, type FirstStagePorts, type Stop } from '../../platform/ports.js';
import type { ConfigReader, DialogModule, Engine, EngineModule, InitialUrl } from '../shared/engine.js';
import { judgeNames, type Place } from '../shared/names.js';
import {
  isBackend,
  namesSession,
  namingOptions,
  sessionName,
  toCaller,
  type Caller,
} from '../shared/options.js';
import { SETTING_NAMES } from '../shared/settings.js';
import { OWN_STATE } from '../shared/transaction.js';
import type { SessionOptions } from '../shared/types.js';
import { Loader } from './loader.js';
import { Session } from './session.js';

/** The code that is loaded only when it is needed. */
export interface LazyModules {
  engine(): Promise<EngineModule>;
  backend(): Promise<EngineModule>;
  configReader(): Promise<ConfigReader>;
  dialogs(): Promise<DialogModule>;
}

/** The sessions of one page, and the files that they share. They live outside the tags, so that several tags, remounts and the app share one. */
export class Registry {
  readonly ports: FirstStagePorts;
  readonly initialUrl: InitialUrl;
  /** The engine that keeps the tokens in the browser, and the one that leaves them to a backend. */
  readonly engineModule: Loader<EngineModule>;
  readonly backendModule: Loader<EngineModule>;
  readonly dialogs: Loader<DialogModule>;
  importConfigReader: LazyModules['configReader'];
  /** By name. With `config`, by the options or the promise that will give the name. */
  readonly sessions = new Map<unknown, Session>();
  /** A framework entry has loaded, so the app will give the settings sooner or later. */
  expectsApp = false;
  /** While it is set, every session follows it. */
  mock?: Session;
  /** The session that every caller gets in a test. It follows each mock in turn. */
  readonly testSession: Session = new Session(this);
  /** The session that the page had before a part of the app, such as a micro-frontend, added one of its own. */
  #main?: Session;
  readonly #warnings = new Set<string>();
  // An `EventTarget`, so that a listener that throws does not stop the others.
  readonly #changes = new EventTarget();

  constructor(ports: FirstStagePorts, modules: LazyModules, initialUrl: InitialUrl) {
    this.ports = ports;
    this.initialUrl = initialUrl;
    this.importConfigReader = () => modules.configReader();
    this.dialogs = new Loader(ports, () => modules.dialogs(), noop);
    const onSettled = (): void => {
      this.engineModule.value?.forwardCallback?.(initialUrl);
      for (const session of this.sessions.values()) session.onEngineSettled();
    };
    this.engineModule = new Loader(ports, () => modules.engine(), onSettled);
    this.backendModule = new Loader(ports, () => modules.backend(), onSettled);
    // The callback's session hears of logouts from now on, however late its settings come.
    if (initialUrl.transaction) this.named(initialUrl.transaction.session);
    // A popup's callback needs the engine even on a page with no session.
    if (OWN_STATE.test(initialUrl.url ?? '')) this.engineModule.start();
  }

  engineModuleFor(name = ''): Loader<EngineModule> {
    return isBackend(name) ? this.backendModule : this.engineModule;
  }

  /** The session that owns this name. */
  named(name: string): Session {
    return this.sessions.get(name) ?? this.#add(name, name);
  }

  /** Makes a session on this engine the mock. */
  startMock(name: string, engine: Engine): Session {
    const mock = new Session(this, name, engine);
    this.setMock(mock);
    return mock;
  }

  setMock(mock?: Session): void {
    const before = this.mock;
    this.mock = mock;
    for (const session of [before, mock, this.testSession, ...this.sessions.values()]) session?.reconfigure();
    this.notify();
  }

  /** The sessions that a tag with no settings could join: those of this client, or all. */
  candidates(clientId?: string): Session[] {
    if (this.mock) return [this.testSession];
    const all = [...this.sessions.values()].filter(
      ({ isConfigured, name }) => isConfigured && (!clientId || name?.endsWith(` ${clientId}`)),
    );
    // A session that its tag has left for another does not count.
    const used = all.filter(({ callers }) => callers.size);
    if (!clientId && this.#main && used.includes(this.#main)) return [this.#main];
    return (used.length ? used : all).filter(
      ({ owner }, index, list) => index === list.findIndex((each) => each.owner === owner),
    );
  }

  /** The page's one session, or among several the one of this client. */
  find(clientId?: string): Session {
    const [first, second] = this.candidates(clientId);
    if (second) throw invalidSetting('client-id', '', 'it to pick one of several sessions');
    if (!first)
      throw invalidSetting('url', '', 'it on one tag, or in getSession(): there is no session to join');
    return first;
  }

  /** `find()`, or nothing while a `config` loads, because its tag may turn out to share another's session. */
  findOnceNamed(clientId?: string): Session | undefined {
    const isLoading = ({ name, status }: Session): boolean => !name && status === 'loading';
    return this.candidates(clientId).some(isLoading) ? undefined : this.find(clientId);
  }

  /** The session that the options name, or else the page's one. */
  sessionFor(options: SessionOptions, isByApp = false): Session {
    if (this.mock || !namesSession(options)) return this.find();
    const { config } = options;
    const name = config ? undefined : sessionName(options, this.ports.page);
    const key = name ?? (isText(config) ? JSON.stringify(namingOptions(options), SETTING_NAMES) : config);
    const known = this.sessions.get(key);
    if (known?.isConfigured) return known;
    // If both sessions exist at load, neither is the default.
    const [only, other] = this.candidates();
    const isShell = only && (only.routing.root ?? [...only.callers.keys()].some((caller) => caller !== only));
    if (only && !other && (only.status !== 'loading' || (isByApp && isShell))) this.#main = only;
    // Not at once, because the caller has yet to give its options.
    void Promise.resolve().then(() => this.notify());
    return known ?? this.#add(key, name);
  }

  /** Returns the error for a misspelled restriction, and warns of other near misses. */
  checkNames(
    values: object,
    kind: Place['kind'],
    known: Place['known'] = SETTING_NAMES,
  ): AuthError | undefined {
    const { error, warnings } = judgeNames(values, { kind, known }, this.ports.page);
    for (const warning of warnings) this.warn(warning);
    return error;
  }

  /** Writes a line to the console, once. */
  warn(line: string): void {
    if (!this.#warnings.has(line)) this.ports.warn(`${PREFIX}: ${line}`);
    this.#warnings.add(line);
  }

  /** A mock has no server and no URLs, so it takes any values. */
  toCaller(options: SessionOptions, kind: Place['kind'] = 'option'): Caller {
    return this.mock ? { options } : toCaller(options, this.ports.page, this.checkNames(options, kind));
  }

  /** The session for an app's own code. Throws for an invalid option. */
  getSession(options: SessionOptions = {}): Session {
    // On a server this says what is wrong before an option's URL is read.
    if (!this.mock && !options.config && namesSession(options)) sessionName(options, this.ports.page);
    const caller = this.toCaller(options);
    if (caller.error) throw caller.error;
    const session = this.sessionFor(options, true);
    if (!this.mock) session.checkOrganization(caller.options);
    session.configure(caller);
    return session;
  }

  /** Call it after a snapshot has changed, a session was added, or a file has loaded. */
  notify(): void {
    this.#changes.dispatchEvent(new Event('change'));
  }

  onChange(listener: () => void): Stop {
    this.#changes.addEventListener('change', listener);
    return () => this.#changes.removeEventListener('change', listener);
  }

  /** Calls the task once, as soon as `read` gives something. */
  when<T>(read: () => T, task: (value: NonNullable<T>) => void): Stop {
    const check = (): void => {
      const value = read();
      if (!value) return;
      stop();
      task(value);
    };
    const stop = this.onChange(check);
    check();
    return stop;
  }

  /** Calls the listener with the value at once, and whenever it is another object. */
  subscribe<T>(read: () => T, listener: (value: T) => void): Stop {
    let last = read();
    const stop = this.onChange(() => {
      if (last === read()) return;
      last = read();
      listener(last);
    });
    listener(last);
    return stop;
  }

  #add(key: unknown, name?: string): Session {
    const session = new Session(this, name);
    this.sessions.set(key, session);
    return session;
  }
}
