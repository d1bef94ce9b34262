import { AuthError } from '../oidc/errors.js';
import type { User } from '../oidc/id-token.js';
import type { Engine } from './engine.js';
import { rolesOf } from './core/token-set.js';
import type { Stop } from '../platform/ports.js';
import { mergeOptions, ownOptions } from './core/settings.js';
import { INITIAL, snapshotOf } from './core/state.js';
import type {
  GetTokenOptions,
  LoginOptions,
  LogoutOptions,
  Needs,
  Session,
  SessionEvent,
  SessionOptions,
  SignedOutDetail,
  Snapshot,
  Status,
  TokenDetail,
  Verdict,
} from './core/types.js';

/** What every session shows until it knows, and always on a server. */
export const LOADING: Snapshot = /* @__PURE__ */ snapshotOf(INITIAL);

export const isCancelable = (type: string): boolean => type === 'auth-return' || type === 'idle-warning';

/** Calls listeners with a snapshot when it is another than the last. One that throws does not stop the rest. */
export class Subscribers {
  readonly #target = new EventTarget();

  add(listener: (snapshot: Snapshot) => void, read: () => Snapshot): Stop {
    let last = read();
    const check = (): void => {
      if (last !== read()) listener((last = read()));
    };
    this.#target.addEventListener('change', check);
    listener(last);
    return () => this.#target.removeEventListener('change', check);
  }

  notify(): void {
    this.#target.dispatchEvent(new Event('change'));
  }
}

/** The session as an app holds it. The engine behind it is the real one, or for a while a mock's. */
export class Handle extends EventTarget implements Session {
  declare addEventListener: Session['addEventListener'];
  declare removeEventListener: Session['removeEventListener'];

  readonly #subscribers = new Subscribers();
  /** What `getSession()` was given, and what each element was. */
  readonly #callers = new Map<object, SessionOptions>();
  #engine?: Engine;
  #watchers = 0;
  #release?: Stop;
  #onEngine: ((engine: Engine) => void)[] = [];

  /** For the element and the framework entries. It throws in a test that has no mock yet. */
  get engine(): Engine {
    if (this.#engine) return this.#engine;
    throw new AuthError(
      'insecure_context',
      'A session needs a browser. In a test, call mockSession() first.',
    );
  }

  get isWatched(): boolean {
    return this.#watchers > 0;
  }

  get snapshot(): Snapshot {
    return this.#engine?.store.snapshot ?? LOADING;
  }

  get status(): Status {
    return this.snapshot.status;
  }

  get user(): User | null {
    return this.snapshot.user;
  }

  get tokens(): TokenDetail | null {
    return this.snapshot.tokens;
  }

  get error(): AuthError | null {
    return this.snapshot.error;
  }

  get lastEnd(): SignedOutDetail | undefined {
    return this.#engine?.store.state.lastEnd;
  }

  get roles(): string[] {
    return [...this.snapshot.roles];
  }

  get ready(): Promise<void> {
    return (
      this.#engine?.store.ready ??
      new Promise((resolve) => this.#onEngine.push(({ store }) => resolve(store.ready)))
    );
  }

  get accountUrl(): string | null {
    return this.#engine?.accountUrl ?? null;
  }

  readonly subscribe = (listener: (snapshot: Snapshot) => void): Stop =>
    this.#subscribers.add(listener, () => this.snapshot);

  async login(options: LoginOptions = {}): Promise<void> {
    return this.engine.login(this.#withDefaults(options));
  }

  register(options?: LoginOptions): Promise<void> {
    return this.login({ ...options, prompt: 'create' });
  }

  async logout(options: LogoutOptions = {}): Promise<void> {
    return this.engine.logout(options);
  }

  /** `own` is an element's own options. */
  async guard(needs: Needs = {}, own: LoginOptions = {}): Promise<Verdict> {
    if (!this.#engine) await this.ready;
    return this.engine.guard.run(needs, this.#withDefaults(own));
  }

  /** Whether a guard would let the user stay. It starts nothing. */
  permits(needs: Needs = {}): boolean {
    return !!this.#engine?.guard.permits(needs);
  }

  /** Ends the session here if another tab has begun a logout, or the idle timeout has passed. */
  endSessionIfOver(): void {
    this.#engine?.accessTokens.endSessionIfOver();
  }

  getToken(options?: GetTokenOptions): Promise<string> {
    return this.#engine?.accessTokens.getToken(options) ?? this.#unavailable();
  }

  fetch(input: RequestInfo | URL, init?: RequestInit): Promise<Response> {
    return this.#engine?.requests.fetch(input, init) ?? this.#unavailable();
  }

  loadUserInfo(): Promise<Record<string, unknown>> {
    return this.#engine?.requests.loadUserInfo() ?? this.#unavailable();
  }

  hasRole(role: string, clientId?: string): boolean {
    return rolesOf(this.#engine?.store.state.tokenSet, clientId).includes(role);
  }

  stayActive(): void {
    this.#engine?.idle.stayActive();
  }

  /** With no `caller` the options are the app's, and add to what it gave before. */
  configure(options: SessionOptions, caller: object = this): void {
    const all = caller === this ? mergeOptions(this.#callers.get(this) ?? {}, options) : options;
    this.#engine?.configure(mergeOptions(ownOptions(all), options), caller);
    this.#callers.set(caller, all);
  }

  withdraw(caller: object): void {
    this.#callers.delete(caller);
    this.#engine?.withdraw(caller);
  }

  /** Keeps the session's timers running until the returned function is called. */
  retain(): Stop {
    if (!this.#watchers++) this.#release = this.#engine?.retain();
    return () => {
      if (--this.#watchers) return;
      this.#release?.();
      this.#release = undefined;
    };
  }

  /** Puts an engine behind this handle, in place of the one before. */
  attach(engine?: Engine): void {
    if (engine === this.#engine) return;
    this.#engine?.store.observers.delete(this.#relay);
    this.#release?.();
    this.#engine = engine;
    this.#release = this.#watchers ? engine?.retain() : undefined;
    if (engine) {
      engine.store.observers.add(this.#relay);
      for (const [caller, options] of this.#callers) engine.configure(options, caller);
      for (const resume of this.#onEngine.splice(0)) resume(engine);
    }
    this.#subscribers.notify();
  }

  readonly #relay = (event?: SessionEvent): boolean | void => {
    if (!event) return this.#subscribers.notify();
    const { type, detail } = event;
    return this.dispatchEvent(new CustomEvent(type, { detail, cancelable: isCancelable(type) }));
  };

  #withDefaults(options: LoginOptions): LoginOptions {
    const { mode: _, ...defaults } = ownOptions(this.#callers.get(this) ?? {});
    return mergeOptions(defaults, options);
  }

  #unavailable(): Promise<never> {
    return new Promise(() => this.engine);
  }
}
