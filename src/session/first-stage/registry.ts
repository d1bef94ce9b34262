import { invalidSetting } from '../../oidc/errors.js';
import { noop, type FirstStagePorts, type Stop } from '../../platform/ports.js';
import type { ConfigReader, DialogModule, EngineModule, InitialUrl } from '../shared/engine.js';
import { namesSession, namingOptions, sessionName, toCaller, type Caller } from '../shared/options.js';
import { SETTING_NAMES } from '../shared/settings.js';
import { OWN_STATE } from '../shared/transaction.js';
import type { SessionOptions } from '../shared/types.js';
import { Handle, type HandleContext } from './session.js';
import { Loader } from './loader.js';
import { PageSession } from './page-session.js';

/** The code that is loaded only when it is needed. */
export interface LazyModules {
  engine(): Promise<EngineModule>;
  backend(): Promise<EngineModule>;
  configReader(): Promise<ConfigReader>;
  dialogs(): Promise<DialogModule>;
}

/** The sessions of one page. They live outside the elements, so that several tags, remounts and the app share one. */
export class Registry implements HandleContext {
  readonly ports: FirstStagePorts;
  readonly initialUrl: InitialUrl;
  readonly engineModule: Loader<EngineModule>;
  readonly backendModule: Loader<EngineModule>;
  readonly dialogs: Loader<DialogModule>;
  importConfigReader: LazyModules['configReader'];
  /** By the session's name, or with `config` by the options that lead to it. */
  readonly handles = new Map<string, Handle>();
  /** A framework entry has loaded, so the app will give the settings sooner or later. */
  expectsApp = false;
  /** The handle that follows each mock, and that every caller gets while it has a session. */
  readonly testHandle: Handle = new Handle(this);
  readonly #sessions = new Map<string, PageSession>();
  /** The session that the page had before a part of the app, such as a micro-frontend, added one of its own. */
  #main?: Handle;
  // An `EventTarget`, so that a listener that throws does not stop the others.
  readonly #changes = new EventTarget();

  constructor(ports: FirstStagePorts, modules: LazyModules, initialUrl: InitialUrl) {
    this.ports = ports;
    this.initialUrl = initialUrl;
    this.importConfigReader = () => modules.configReader();
    this.dialogs = new Loader(ports, () => modules.dialogs(), noop);
    const onSettled = (): void => {
      this.engineModule.value?.forwardCallback?.(initialUrl);
      for (const session of this.#sessions.values()) session.onEngineSettled();
    };
    this.engineModule = new Loader(ports, () => modules.engine(), onSettled);
    this.backendModule = new Loader(ports, () => modules.backend(), onSettled);
    // The callback's session hears of logouts from now on, however late its settings come.
    if (initialUrl.transaction) this.sessionNamed(initialUrl.transaction.session);
    // A popup's callback needs the engine even on a page with no session.
    if (OWN_STATE.test(initialUrl.url ?? '')) this.engineModule.start();
  }

  get isMocked(): boolean {
    return !!this.testHandle.session;
  }

  sessionNamed(name: string): PageSession {
    const session = this.#sessions.get(name) ?? new PageSession(this, name);
    this.#sessions.set(name, session);
    return session;
  }

  /** The sessions that a tag with no settings could join: those of this client, or all. */
  candidates(clientId?: string): Handle[] {
    if (this.isMocked) return [this.testHandle];
    const all = [...this.handles.values()].filter(
      ({ session }) => !clientId || session?.name.endsWith(` ${clientId}`),
    );
    // A session that its element has left for another does not count.
    const used = all.filter((handle) => handle.callers().length);
    if (!clientId && this.#main && used.includes(this.#main)) return [this.#main];
    return (used.length ? used : all).filter(
      ({ session }, index, list) => !session || index === list.findIndex((each) => each.session === session),
    );
  }

  /** The page's one session, or among several the one of this client. */
  find(clientId?: string): Handle {
    const [first, second] = this.candidates(clientId);
    if (second) throw invalidSetting('client-id', '', 'it to pick one of several sessions');
    if (!first)
      throw invalidSetting('url', '', 'it on one tag, or in getSession(): there is no session to join');
    return first;
  }

  /** `find()`, or nothing while a `config` loads, because its tag may turn out to share another's session. */
  findOnceNamed(clientId?: string): Handle | undefined {
    const isLoading = ({ session, status }: Handle): boolean => !session && status === 'loading';
    return this.candidates(clientId).some(isLoading) ? undefined : this.find(clientId);
  }

  /** The handle for the session that the options name. Throws if they name none. */
  handleFor(options: SessionOptions, isByApp = false): Handle {
    if (this.isMocked || !namesSession(options)) return this.find();
    const key = options.config
      ? JSON.stringify(namingOptions(options), SETTING_NAMES)
      : sessionName(options, this.ports.page);
    let handle = this.handles.get(key);
    if (!handle) {
      // Two tags, or two calls, that a page has from the start are equals.
      const [only, other] = this.candidates();
      const isShell = only?.routing.root ?? only?.callers().some(([key]) => key !== only);
      if (only && !other && (only.status !== 'loading' || (isByApp && isShell))) this.#main = only;
      this.handles.set(key, (handle = new Handle(this)));
      if (!options.config) handle.join(this.sessionNamed(key));
      // Not at once, because the caller has yet to give its options.
      void Promise.resolve().then(() => this.notify());
    }
    return handle;
  }

  /** A mock has no server and no URLs, so it takes any options. */
  toCaller(options: SessionOptions): Caller {
    return this.isMocked ? { options } : toCaller(options, this.ports.page);
  }

  /** The session for an app's own code. Throws for an invalid option. */
  getSession(options: SessionOptions = {}): Handle {
    // On a server this says what is wrong before an option's URL is read.
    if (!this.isMocked && !options.config && namesSession(options)) sessionName(options, this.ports.page);
    const caller = this.toCaller(options);
    if (caller.error) throw caller.error;
    const handle = this.handleFor(options, true);
    handle.configure(caller);
    return handle;
  }

  /** Call it after a snapshot has changed, a session was added, or a file has loaded. */
  notify(): void {
    this.#changes.dispatchEvent(new Event('change'));
  }

  onChange(listener: () => void): Stop {
    this.#changes.addEventListener('change', listener);
    return () => this.#changes.removeEventListener('change', listener);
  }

  /** Calls the listener with the value at once, and whenever it is another object. */
  subscribe<T>(read: () => T, listener: (value: T) => void): Stop {
    let last = read();
    const stop = this.onChange(() => last !== read() && listener((last = read())));
    listener(last);
    return stop;
  }
}
