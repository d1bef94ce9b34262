import type { AuthError, SettingError } from '../../oidc/errors.js';
import { clock } from '../../platform/browser/clock.js';
import { noop, type Stop } from '../../platform/ports.js';
import { CallScope } from '../../session/first-stage/identity.js';
import type { Session } from '../../session/first-stage/session.js';
import { registry } from '../../session/page.js';
import { Announcer } from '../../session/shared/announcer.js';
import { leavesOrganization, organizationOf } from '../../session/shared/options.js';
import { expiresIn, freeze, LOADING, type View } from '../../session/shared/snapshot.js';
import type { SessionEvent, SessionOptions, Snapshot } from '../../session/shared/types.js';
import { emit, reportDelay } from '../events.js';

const EVENTS = [
  'token',
  'auth-error',
  'signed-out',
  'status-change',
  'auth-return',
  'idle-warning',
  'reauth-request',
];

const NO_SESSION: View = { snapshot: LOADING };

/** Details that some element has emitted. A remount must not repeat a login or an old error. */
const emitted = new WeakSet<object>();

interface Hooks {
  readOptions(): SessionOptions;
  /** Shows the idle warning that no listener cancelled. */
  warn(session: Session): void;
}

/** Connects an element to the session that its settings name, emits that session's events on it, and reports invalid settings. */
export class SessionLink {
  session?: Session;
  /** The valid settings. */
  options: SessionOptions = {};
  #resolveReady!: () => void;
  readonly ready = new Promise<void>((resolve) => {
    this.#resolveReady = resolve;
  });
  readonly #host: HTMLElement;
  readonly #hooks: Hooks;
  readonly #announcer = new Announcer(
    () => this.#view,
    (event) => event && this.#emit(event),
  );
  #isStale = true;
  /** An invalid setting of the session. It stops every call but `logout()`. */
  #error?: SettingError;
  /** That of the session, when the settings were last read. */
  #conflict?: AuthError;
  #appearanceError?: SettingError;
  /** The error that the element shows, and the session's view that it is laid over. */
  #shown?: { error: AuthError; base?: View['snapshot']; snapshot?: Snapshot };
  /** The session's snapshot when the element began to follow it. */
  #joinedAt?: Snapshot;
  /** The element has left a session that had a user, and its listeners have yet to hear of it. */
  #hasLeftUser?: boolean;
  #stopTimer?: Stop;
  /** The calls that the element has made on its present session. */
  #calls = new CallScope();

  constructor(host: HTMLElement, hooks: Hooks) {
    this.#host = host;
    this.#hooks = hooks;
    void this.#announcer.ready.then(this.#resolveReady);
  }

  get snapshot(): Snapshot {
    // A new `organization` is read in a microtask, and until then the tokens are another's.
    if (
      this.#isStale &&
      leavesOrganization(organizationOf(this.options), organizationOf(this.#hooks.readOptions()))
    )
      return LOADING;
    const base = (this.session ?? NO_SESSION).snapshot;
    const shown = this.#shown;
    if (!shown) return base;
    const status = this.session ? base.status : 'signed-out';
    if (shown.base !== base)
      Object.assign(shown, { base, snapshot: freeze({ ...base, status, error: shown.error }) });
    return shown.snapshot as Snapshot;
  }

  get #view(): View {
    return { ...this.session?.view, snapshot: this.snapshot };
  }

  /** Whether there may be a session to join now, or the other callers have changed what this one may do. */
  get isOutdated(): boolean {
    return !this.session || this.session.conflict !== this.#conflict;
  }

  /** A setting has changed. Those that change together are read together. */
  invalidate(): void {
    this.#isStale = true;
    queueMicrotask(() => this.#isStale && this.#host.isConnected && this.sync());
  }

  /** The session for the current settings. If one is invalid, it reports and throws that error. */
  require({ forLogout = false } = {}): Session {
    if (this.#isStale || !this.session) this.sync();
    if (this.session && (forLogout || !this.#error)) return this.session;
    this.#show(this.#error);
    this.#announce();
    throw this.#error as AuthError;
  }

  /** Makes a call on the session. It also rejects if the element moves to another session, whose identity the page then shows. */
  call<T>(make: (session: Session) => Promise<T>): Promise<T> {
    const session = this.require();
    return this.#calls.run((call) => {
      // The session that the element has left still sends what it was given.
      call.isSent = true;
      return make(session);
    });
  }

  /** Reads the settings, and joins the session that they name. */
  sync(): void {
    const host = this.#host;
    const caller = registry.toCaller(this.#hooks.readOptions(), 'attribute');
    const before = this.#error;
    const keep = (error?: AuthError): void => {
      this.#error = error?.hint === before?.hint ? before : error;
    };
    let session: Session | undefined;
    this.#isStale = false;
    this.options = caller.options;
    try {
      session = registry.sessionFor(caller.options);
      if (session !== this.session) this.#leave(true);
      this.session = session;
      keep(caller.error);
      session.configure({ ...caller, error: this.#error }, host);
      this.#conflict = session.conflict;
      this.#error ??= this.#conflict;
    } catch (error) {
      if (!session) this.#leave(true);
      this.session = session;
      keep(error as AuthError);
    }
    if (!host.isConnected) return session?.withdraw(host);
    if (session && !this.#joinedAt) {
      this.#joinedAt = session.snapshot;
      this.#announcer.rejoin();
      for (const type of EVENTS) session.addEventListener(type, this.#onEvent);
    } else if (this.#error === before && this.#stopTimer) return;
    this.#report();
  }

  /** An invalid setting that only the widget uses. */
  setAppearanceError(error?: AuthError): void {
    if (error?.hint === this.#appearanceError?.hint) return;
    this.#appearanceError = error;
    this.#report();
  }

  disconnect(): void {
    this.#leave();
    // No event will resolve it now.
    void Promise.resolve(this.session?.ready).then(() => this.#host.isConnected || this.#resolveReady());
  }

  #leave(isForGood?: boolean): void {
    const { session } = this;
    if (!session && isForGood) return;
    if (isForGood) {
      this.#hasLeftUser ||= !!session?.user;
      this.#calls.end();
      this.#calls = new CallScope();
    }
    this.#stopTimer?.();
    this.#stopTimer = undefined;
    this.#joinedAt = undefined;
    for (const type of EVENTS) session?.removeEventListener(type, this.#onEvent);
    session?.withdraw(this.#host);
  }

  /** Tells the listeners what they have missed, in a later task, when they are in place. */
  #report(): void {
    const error = this.#error ?? this.#appearanceError;
    const delay = error ? reportDelay(error) : 0;
    // While a missing setting is awaited, an error that shows already stays.
    if (!delay) this.#show(error);
    this.#stopTimer?.();
    this.#stopTimer = clock.after(delay, () => {
      this.session?.engine?.checkTokens();
      this.#show(error);
      this.#announce();
    });
  }

  #show(error?: AuthError): void {
    if (error === this.#shown?.error) return;
    this.#shown = error && { error };
    registry.notify();
  }

  #announce(): void {
    if (this.#hasLeftUser) {
      this.#hasLeftUser = false;
      const lastEnd = { reason: 'expired', hint: "The element's settings name another session." } as const;
      this.#announcer.update({ ...NO_SESSION, lastEnd });
      this.#announcer.rejoin();
    }
    this.#announcer.update();
  }

  readonly #onEvent = (event: Event): void => {
    const { type, detail, cancelable } = event as CustomEvent<object>;
    if (!cancelable) return this.#announce();
    const session = this.session as Session;
    if (!emit(this.#host, type, detail, true)) event.preventDefault();
    if (type === 'idle-warning') queueMicrotask(() => event.defaultPrevented || this.#hooks.warn(session));
  };

  #emit({ type, detail }: SessionEvent): void {
    const { tokens, error } = this.#joinedAt ?? {};
    const isRepeat = emitted.has(detail);
    emitted.add(detail);
    if (detail === error && isRepeat) return;
    if (detail !== tokens) return void emit(this.#host, type, detail);
    // The token is from before the element's time.
    const expires_in = expiresIn(tokens.expires_at, clock.now());
    const again = isRepeat && { reason: 'restore', appState: undefined, actionStatus: undefined };
    if (expires_in > 0) emit(this.#host, type, { ...tokens, ...again, expires_in });
    else this.session?.getToken().catch(noop);
  }
}
