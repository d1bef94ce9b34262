import type { AuthError } from '../../oidc/errors.js';
import type { User } from '../../oidc/id-token.js';
import type { Organization } from '../../oidc/organizations.js';
import type { FirstStagePorts, Stop } from '../../platform/ports.js';
import type { Engine } from '../engine/engine.js';
import { mergeOptions } from '../shared/options.js';
import { hasRole, LOADING } from '../shared/snapshot.js';
import type {
  GetTokenOptions,
  LoginOptions,
  LogoutOptions,
  Needs,
  Session,
  SessionEvent,
  SessionOptions,
  Snapshot,
  Status,
  TokenDetail,
  Verdict,
} from '../shared/types.js';
import { notifyChange, subscribeTo } from './changes.js';
import { FirstStage } from './first-stage.js';

/** Loads the second stage and attaches an engine. It rejects with an `AuthError`. */
export type LoadEngine = (handle: Handle) => Promise<unknown>;

/** The session as an app holds it. Behind it is the first stage, then the engine, and in a test a mock's engine. */
export class Handle extends EventTarget implements Session {
  declare addEventListener: Session['addEventListener'];
  declare removeEventListener: Session['removeEventListener'];

  declare readonly status: Status;
  declare readonly user: User | null;
  declare readonly tokens: TokenDetail | null;
  declare readonly error: AuthError | null;
  declare readonly accessTokenClaims: Snapshot['accessTokenClaims'];
  declare readonly activeOrganization: Organization | null;

  engine?: Engine;
  readonly firstStage: FirstStage;
  /** The options of each element, and under this handle those given to `getSession()`. */
  readonly callers = new Map<object, SessionOptions>();
  /** All the options that were ever given, merged. */
  options: SessionOptions = {};
  /** What `config` has yielded. A caller's own options win over these. */
  loadedOptions?: SessionOptions;
  /** What a framework entry adds, unless `config` says otherwise. */
  defaults?: SessionOptions;
  /** Set by a framework entry whose router renders every page in the browser, and so can start at any URL. */
  isClientRouted?: boolean;
  #resolveReady!: () => void;
  readonly #ready = new Promise<void>((resolve) => (this.#resolveReady = resolve));
  #answered?: Promise<void>;
  #loading?: Promise<Engine>;
  readonly #ports: FirstStagePorts;
  readonly #loadEngine: LoadEngine;

  constructor(
    ports: FirstStagePorts,
    loadEngine: LoadEngine,
    /** Empty while the settings name no session. */
    public name = '',
  ) {
    super();
    // Each field of the snapshot is a member too.
    for (const field of Object.keys(LOADING) as (keyof Snapshot)[])
      if (!(field in this)) Object.defineProperty(this, field, { get: () => this.snapshot[field] });
    this.#ports = ports;
    this.#loadEngine = loadEngine;
    this.firstStage = new FirstStage(ports, name);
    this.firstStage.observer = this.relay;
  }

  get snapshot(): Snapshot {
    return (this.engine?.store ?? this.firstStage).snapshot;
  }

  get roles(): string[] {
    return [...this.snapshot.roles];
  }

  get ready(): Promise<void> {
    return this.engine?.store.ready ?? this.#ready;
  }

  get accountUrl(): string | null {
    return (this.engine ?? this.firstStage.cached?.answer)?.accountUrl ?? null;
  }

  readonly subscribe = (listener: (snapshot: Snapshot) => void): Stop =>
    subscribeTo(() => this.snapshot, listener);

  login(options?: LoginOptions): Promise<void> {
    return this.loginWith(() => options, options?.flow ?? this.callers.get(this)?.flow);
  }

  /** `readOptions` is called when the engine is there, and may throw. */
  async loginWith(readOptions: () => LoginOptions | undefined, flow: SessionOptions['flow']): Promise<void> {
    if (this.engine) return this.engine.login(readOptions());
    const popup = this.name ? this.firstStage.beginLogin(flow) : null;
    const engine = await this.load().catch((error) => {
      popup?.close();
      throw error;
    });
    return engine.resumeLogin(readOptions, popup);
  }

  register(options?: LoginOptions): Promise<void> {
    return this.login({ ...options, prompt: 'create' });
  }

  async logout(options?: LogoutOptions): Promise<void> {
    if (this.engine || !this.name) return this.#call((engine) => engine.logout(options));
    const id = this.firstStage.beginLogout(options);
    // Without the engine, the stored logout is sent by the next page that has one.
    return this.load().then(
      (engine) => engine.resumeLogout(options, id),
      () => undefined,
    );
  }

  guard(needs?: Needs, own?: LoginOptions): Promise<Verdict> {
    return this.#call((engine) => engine.guard(needs, own)).catch(() => 'signed-out');
  }

  getToken(options?: GetTokenOptions): Promise<string> {
    // Not async, which would triple the cost of a call that has a valid token.
    return (
      this.engine?.accessTokens.getToken(options) ??
      Promise.resolve(this.#answered).then(
        () =>
          (!options && !this.engine && this.firstStage.token) ||
          this.#call((engine) => engine.accessTokens.getToken(options)),
      )
    );
  }

  fetch(input: RequestInfo | URL, init?: RequestInit): Promise<Response> {
    return this.#call((engine) => engine.requests.fetch(input, init));
  }

  loadUserInfo(): Promise<Record<string, unknown>> {
    return this.#call((engine) => engine.requests.loadUserInfo());
  }

  loadOrganizations(): Promise<Organization[]> {
    return this.#call((engine) => engine.organizations.list());
  }

  switchOrganization(alias: string): Promise<void> {
    return this.#call((engine) => engine.organizations.switchTo(alias));
  }

  hasRole(role: string, clientId?: string): boolean {
    return hasRole(this.snapshot, role, clientId);
  }

  stayActive(): void {
    this.engine?.idle.stayActive();
  }

  /** With no `caller` the options are the app's, and add to what it gave before. */
  configure(options: SessionOptions, caller: object = this): void {
    const all = mergeOptions(caller === this ? this.callers.get(this) : {}, options);
    this.engine?.configure(options, caller, all, this);
    this.callers.set(caller, all);
    this.options = mergeOptions(this.options, options);
  }

  withdraw(caller: object): void {
    this.callers.delete(caller);
    this.engine?.withdraw(caller);
  }

  /** Lets the first stage answer, unless the engine is needed for that, and then loads the engine. */
  start(needsEngine: boolean): void {
    this.firstStage.listen();
    // In a later task, when every caller has given its options and the app's listeners are in place.
    if (!needsEngine)
      this.#answered = this.#ports.nextTask().then(() => this.firstStage.answer([...this.callers.values()]));
    // A failure is reported as an event.
    void Promise.allSettled([this.load()]);
  }

  /** Resolves to the engine. After a failure, the next call and the next `online` event try again. */
  load(): Promise<Engine> {
    return (this.#loading ??= Promise.resolve(this.#answered)
      .then(() => this.#loadEngine(this))
      .then(() => this.engine as Engine)
      .catch((error: AuthError) => {
        this.#loading = undefined;
        // An invalid setting is reported by the second stage.
        if (error.recoverable) {
          this.#ports.onceOnline(() => Promise.allSettled([this.load()]));
          this.firstStage.fail(error);
        }
        throw error;
      }));
  }

  /** Observes the first stage and the engine. Returns false if a listener cancelled the event. */
  readonly relay = (event?: SessionEvent): boolean | void => {
    if (this.status !== 'loading') this.#resolveReady();
    if (!event) return notifyChange();
    const { type, detail } = event;
    return this.dispatchEvent(
      new CustomEvent(type, { detail, cancelable: type === 'auth-return' || type === 'idle-warning' }),
    );
  };

  async #call<T>(act: (engine: Engine) => Promise<T>): Promise<T> {
    return act(this.engine ?? (await this.load()));
  }
}
