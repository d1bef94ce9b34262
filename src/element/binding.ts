import type { AuthError } from '../protocol/errors.js';
import { ignore, later, listen, type Stop } from '../session/events.js';
import { openSession } from '../session/registry.js';
import type { ManagedSession, SessionOptions, Status } from '../session/types.js';

/** Frameworks set properties one by one, some after the first render. A missing one gets this long to come. */
const SETTINGS_GRACE_MS = 2000;

/** Details that some element has emitted. A remount must not repeat a login or an old error. */
const emitted = new WeakSet<object>();
const logged = new Set<string>();

interface Host extends HTMLElement {
  requestUpdate(): void;
}

/** Joins an element to the session that its settings name, and repeats that session's events on it. */
export class Binding {
  session?: ManagedSession;
  /** Why there is no session. */
  problem?: AuthError;
  readonly ready: Promise<void>;
  #resolveReady!: () => void;
  readonly #host: Host;
  readonly #options: () => SessionOptions;
  #attached?: ManagedSession;
  #stops: Stop[] = [];
  #stopReport?: Stop;
  #shownStatus: Status = 'loading';
  #shownToken = false;

  constructor(host: Host, options: () => SessionOptions) {
    this.#host = host;
    this.#options = options;
    this.ready = new Promise((resolve) => (this.#resolveReady = resolve));
  }

  get status(): Status {
    return this.session?.status ?? (this.problem ? 'signed-out' : 'loading');
  }

  /** The session for the present settings. Throws, and reports at once, if they name none. */
  require(): ManagedSession {
    try {
      return this.#open();
    } catch (error) {
      this.#report(error as AuthError);
      throw error;
    }
  }

  /** Call when the settings may have changed. */
  sync(): void {
    try {
      this.#open();
    } catch (thrown) {
      const error = thrown as AuthError;
      const mayBeLate = / is missing\./.test(error.hint);
      this.#stopReport = later(() => this.#report(error), mayBeLate ? SETTINGS_GRACE_MS : 0);
    }
  }

  detach(): void {
    this.#stopReport?.();
    for (const stop of this.#stops.splice(0)) stop();
    this.#attached = undefined;
    this.#shownToken = false;
  }

  #open(): ManagedSession {
    this.#stopReport?.();
    const session = (this.session = openSession(this.#options()));
    this.problem = undefined;
    if (session === this.#attached || !this.#host.isConnected) return session;

    this.detach();
    this.#attached = session;
    this.#stops = [
      listen(session, 'token auth-error signed-out status-change auth-return', (event) => {
        if (!this.#emit(event.type, (event as CustomEvent<object>).detail)) event.preventDefault();
      }),
      session.retain(),
    ];
    // In a later task, when the app's listeners are in place.
    if (session.status !== 'loading') this.#stops.push(later(() => this.#catchUp(session), 0));
    return session;
  }

  /** Tells an element that joined a live session what it has missed. */
  #catchUp(session: ManagedSession): void {
    const { tokens, error } = session;
    this.#emitStatus();
    if (tokens && !this.#shownToken) {
      const expires_in = Math.floor(tokens.expires_at - Date.now() / 1000);
      const again = emitted.has(tokens) && {
        reason: 'restore',
        appState: undefined,
        actionStatus: undefined,
      };
      emitted.add(tokens);
      if (expires_in > 0) this.#emit('token', { ...tokens, ...again, expires_in });
      else session.getToken().catch(ignore);
    }
    if (error && !emitted.has(error)) this.#emit('auth-error', error);
  }

  #report(error: AuthError): void {
    if (this.problem?.hint === error.hint) return;
    this.detach();
    this.session = undefined;
    this.problem = error;
    this.#emitStatus();
    this.#emit('auth-error', error);
  }

  #emitStatus(): void {
    const { status } = this;
    if (status !== this.#shownStatus) this.#emit('status-change', { status });
  }

  #emit(type: string, detail: object): boolean {
    emitted.add(detail);
    if (type === 'token') this.#shownToken = true;
    if (type === 'status-change') this.#shownStatus = this.status;
    if (type === 'auth-error') logOnce(detail as AuthError);
    if (this.status !== 'loading') this.#resolveReady();
    this.#host.requestUpdate();
    const init = { detail, bubbles: true, composed: true, cancelable: type === 'auth-return' };
    return this.#host.dispatchEvent(new CustomEvent(type, init));
  }
}

function logOnce({ code, hint }: AuthError): void {
  if (!logged.has(hint)) console.warn(`<keycloak-login> ${code}:`, hint);
  logged.add(hint);
}
