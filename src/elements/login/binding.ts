import type { AuthError } from '../../oidc/errors.js';
import { clock } from '../../platform/browser/clock.js';
import { listen } from '../../platform/browser/page.js';
import { LOADING, Subscribers, type Handle } from '../../session/handle.js';
import { noop, type Stop } from '../../platform/ports.js';
import { mergeOptions, namesSession, ownOptions } from '../../session/core/settings.js';
import type {
  LoginOptions,
  Needs,
  SessionOptions,
  Snapshot,
  Status,
  Verdict,
} from '../../session/core/types.js';
import { watchSessions } from '../../session/registry.js';
import { openWithValidOptions } from './open-session.js';
import { emit, reportLater } from '../events.js';

const EVENTS = ['token', 'auth-error', 'signed-out', 'status-change', 'auth-return', 'idle-warning'];

/** Twins share a session, and still each asks in its own way: one per identity provider, say. */
const NO_OWN_OPTIONS: LoginOptions = {
  flow: null,
  idpHint: null,
  loginHint: null,
  acrValues: null,
  maxAge: null,
  prompt: null,
};

/** Details that some element has emitted. A remount must not repeat a login or an old error. */
const emitted = new WeakSet<object>();

interface Host extends HTMLElement {
  requestUpdate(): void;
}

interface Hooks {
  /** A `flaw` is a mistake in a setting that the session does not use. */
  readSettings(): { options: SessionOptions; appearanceError?: AuthError };
  /** Shows the idle warning that nobody cancelled. */
  warn(session: Handle): void;
}

/** Joins an element to the session that its settings name, and repeats that session's events on it. */
export class Binding {
  session?: Handle;
  /** What the element adds to each of its logins. */
  ownOptions: LoginOptions = {};
  readonly ready: Promise<void>;
  #resolveReady!: () => void;
  readonly #host: Host;
  readonly #hooks: Hooks;
  readonly #subscribers = new Subscribers();
  #isStale = true;
  /** The mistake in the settings, if any. All but a flaw stop every call but `logout()`. */
  #configError?: { error: AuthError; isAppearanceError: boolean };
  /** The snapshot that shows a mistake once it is reported, and the session's that it was made from. */
  #reported?: { error: AuthError; base?: Snapshot; snapshot?: Snapshot };
  #stopReport?: Stop;
  #stopWatching?: Stop;
  #attached?: Handle;
  #stops: Stop[] = [];
  /** What this element's listeners were last told. */
  #told: { status: Status; signedInTo?: Handle; hasToken?: boolean } = { status: 'loading' };

  constructor(host: Host, hooks: Hooks) {
    this.#host = host;
    this.#hooks = hooks;
    this.ready = new Promise((resolve) => (this.#resolveReady = resolve));
  }

  get snapshot(): Snapshot {
    const base = this.session?.snapshot ?? LOADING;
    const reported = this.#reported;
    if (!reported) return base;
    if (reported.base !== base) {
      const status = this.session ? base.status : 'signed-out';
      Object.assign(reported, { base, snapshot: Object.freeze({ ...base, status, error: reported.error }) });
    }
    return reported.snapshot as Snapshot;
  }

  /** The session, provided that nothing has to be read or reported first. */
  get usableSession(): Handle | undefined {
    return this.#isStale || this.#configError ? undefined : this.session;
  }

  subscribe(listener: (snapshot: Snapshot) => void): Stop {
    return this.#subscribers.add(listener, () => this.snapshot);
  }

  /** The session for the present settings. Throws, and reports at once, if they have a mistake. */
  require(): Handle {
    const session = this.requireForLogout();
    if (this.#configError && !this.#configError.isAppearanceError)
      throw this.#report(this.#configError.error);
    return session;
  }

  requireForLogout(): Handle {
    if (this.#isStale || !this.session) this.sync();
    if (!this.session) throw this.#report(this.#configError?.error as AuthError);
    return this.session;
  }

  async guard(needs?: Needs): Promise<Verdict> {
    this.syncIfChanged();
    if (!this.session) await this.ready;
    try {
      return await this.require().guard(needs, this.ownOptions);
    } catch {
      return 'signed-out';
    }
  }

  settingsChanged(): void {
    this.#isStale = true;
  }

  syncIfChanged(): void {
    if (this.#isStale) this.sync();
  }

  /** Reads the settings, and joins the session that they name. */
  sync(): void {
    const host = this.#host;
    const { options, appearanceError } = this.#hooks.readSettings();
    const { session, configError: sessionError } = openWithValidOptions(options, host);
    const { mode: _, ...own } = ownOptions(options);
    // A tag that only joins asks as the app's own code does.
    this.ownOptions = mergeOptions(namesSession(options) ? NO_OWN_OPTIONS : {}, own);
    this.#isStale = false;
    if (session !== this.session) this.#leave();
    this.session = session;

    const error = sessionError ?? appearanceError;
    this.#configError = error && { error, isAppearanceError: !sessionError };
    this.#stopReport?.();
    this.#stopReport = undefined;
    if (!error || (session && this.#reported?.error.hint !== error.hint)) this.#reported = undefined;
    if (!host.isConnected) return session?.withdraw(host);

    if (error && this.#reported?.error.hint !== error.hint)
      this.#stopReport = reportLater(error, () => this.#report(error));
    this.#stopWatching ??= watchSessions(() => this.session || this.sync());
    if (session && session !== this.#attached) this.#attach(session);
    this.#refresh();
  }

  detach(): void {
    this.#stopReport?.();
    this.#stopWatching?.();
    this.#stopWatching = undefined;
    this.#leave();
  }

  #leave(): void {
    this.session?.withdraw(this.#host);
    for (const stop of this.#stops.splice(0)) stop();
    this.#attached = undefined;
    this.#told.hasToken = false;
  }

  #attach(session: Handle): void {
    this.#attached = session;
    this.#stops = [
      listen(session, EVENTS, (event) => this.#relay(session, event as CustomEvent<object>)),
      session.subscribe(() => this.#refresh()),
      session.retain(),
    ];
    // In a later task, when the app's listeners are in place.
    if (session.status !== 'loading' || this.#told.status !== 'loading') {
      this.#stops.push(clock.after(0, () => this.#catchUp(session)));
    }
  }

  #relay(session: Handle, event: CustomEvent<object>): void {
    const { type, detail } = event;
    this.#tellIfSessionLeft(session !== this.#told.signedInTo);
    // A twin's listener may have signed out.
    if (type === 'token' && detail !== session.tokens) return;
    if (!this.#emit(type, detail)) event.preventDefault();
    if (type === 'idle-warning') queueMicrotask(() => event.defaultPrevented || this.#hooks.warn(session));
  }

  /** Tells an element that joined a session what it has missed. */
  #catchUp(session: Handle): void {
    session.endSessionIfOver();
    const isSignedIn = !!session.user;
    this.#tellStatus();
    this.#tellIfSessionLeft(!isSignedIn || session !== this.#told.signedInTo);
    const { tokens, error } = session;
    if (tokens && !this.#told.hasToken) {
      const expires_in = Math.floor(tokens.expires_at - clock.now());
      const again = emitted.has(tokens) && {
        reason: 'restore',
        appState: undefined,
        actionStatus: undefined,
      };
      emitted.add(tokens);
      if (expires_in > 0) this.#emit('token', { ...tokens, ...again, expires_in });
      else session.getToken().catch(noop);
    }
    if (error && !emitted.has(error)) this.#emit('auth-error', error);
  }

  /** The user that the listeners know of is gone: the element was away, or has other settings now. */
  #tellIfSessionLeft(hasLeft: boolean): void {
    const { signedInTo } = this.#told;
    if (!hasLeft || !signedInTo) return;
    const detail = signedInTo === this.session ? signedInTo.lastEnd : undefined;
    this.#emit(
      'signed-out',
      detail ?? { reason: 'expired', hint: "The element's settings now name another session." },
    );
  }

  #report(error: AuthError): AuthError {
    this.#stopReport?.();
    this.#stopReport = undefined;
    if (this.#reported?.error.hint === error.hint) return error;
    this.#reported = { error };
    this.#tellStatus();
    this.#tellIfSessionLeft(!this.session);
    this.#emit('auth-error', error);
    return error;
  }

  #tellStatus(): void {
    const { status } = this.snapshot;
    if (status !== this.#told.status) this.#emit('status-change', { status });
  }

  #refresh(): void {
    this.#host.requestUpdate();
    this.#subscribers.notify();
  }

  #emit(type: string, detail: object): boolean {
    const told = this.#told;
    emitted.add(detail);
    if (type === 'token') Object.assign(told, { hasToken: true, signedInTo: this.session });
    if (type === 'signed-out') told.signedInTo = undefined;
    if (type === 'status-change') told.status = (detail as { status: Status }).status;
    // Whoever waits for `ready` then finds a mistake in `error`.
    if (this.snapshot.status !== 'loading' && !this.#stopReport) this.#resolveReady();
    this.#refresh();
    return emit(this.#host, type, detail);
  }
}
