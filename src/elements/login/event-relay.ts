import { clock } from '../../platform/browser/clock.js';
import type { Handle } from '../../session/first-stage/handle.js';
import type { Snapshot, Status } from '../../session/shared/types.js';
import { emit } from '../emit.js';

/** Details that some element has emitted. A remount must not repeat a login or an old error. */
const emitted = new WeakSet<object>();

/** Emits a session's events on an element, and those that the element missed while it was not connected to that session. */
export class EventRelay {
  readonly #host: HTMLElement;
  readonly #beforeEmit: () => void;
  // What the element's listeners were last told.
  #status: Status = 'loading';
  #signedInTo?: Handle;
  #hasToken = false;

  constructor(host: HTMLElement, beforeEmit: () => void) {
    this.#host = host;
    this.#beforeEmit = beforeEmit;
  }

  get hasAnswered(): boolean {
    return this.#status !== 'loading';
  }

  /** Notes an event that the element has emitted. */
  record(type: string, detail: object, session?: Handle): void {
    emitted.add(detail);
    if (type === 'token') [this.#hasToken, this.#signedInTo] = [true, session];
    if (type === 'signed-out') this.#signedInTo = undefined;
    if (type === 'status-change') this.#status = (detail as { status: Status }).status;
  }

  /** The element has left its session, and will be given a `token` when it joins one. */
  leave(): void {
    this.#hasToken = false;
  }

  emit(type: string, detail: object, session?: Handle, cancelable?: boolean): boolean {
    this.record(type, detail, session);
    this.#beforeEmit();
    return emit(this.#host, type, detail, cancelable);
  }

  forward(session: Handle, event: CustomEvent<object>): void {
    const { type, detail, cancelable } = event;
    if (session !== this.#signedInTo) this.#emitSignedOut(session);
    // Another element's listener may have signed out.
    if (type === 'token' && detail !== session.tokens) return;
    if (!this.emit(type, detail, session, cancelable)) event.preventDefault();
  }

  /** Emits whatever it takes for the listeners to know the element's snapshot. */
  catchUp({ status }: Snapshot, session?: Handle): void {
    if (status !== this.#status) this.emit('status-change', { status });
    if (!session?.user || session !== this.#signedInTo) this.#emitSignedOut(session);
    if (!session) return;
    const { tokens, error } = session;
    if (tokens && !this.#hasToken) {
      const expires_in = Math.floor(tokens.expires_at - clock.now());
      const again = emitted.has(tokens) && {
        reason: 'restore',
        appState: undefined,
        actionStatus: undefined,
      };
      emitted.add(tokens);
      if (expires_in > 0) this.emit('token', { ...tokens, ...again, expires_in }, session);
      else
        session
          .getToken()
          .catch((failure) => session.engine?.log.swallow('Refreshing for a new element')(failure));
    }
    if (error && !emitted.has(error)) this.emit('auth-error', error);
  }

  /** The user that the listeners know of is gone: the element was disconnected, or has other settings now. */
  #emitSignedOut(session?: Handle): void {
    if (!this.#signedInTo) return;
    const detail = this.#signedInTo === session ? session.engine?.store.state.lastEnd : undefined;
    this.emit(
      'signed-out',
      detail ?? { reason: 'expired', hint: "The element's settings name another session." },
    );
  }
}
