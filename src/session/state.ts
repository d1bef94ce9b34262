import type { AuthError } from '../protocol/errors.js';
import { isAlive, secondsLeft, type Grant } from './grant.js';
import type { SessionEventMap, SignedOutReason, Status, TokenDetail } from './types.js';

/** The facts that a session shows. Every change goes through here and becomes an event. */
export class State {
  status: Status = 'loading';
  grant?: Grant;
  tokens: TokenDetail | null = null;
  error: AuthError | null = null;
  /** The person was signed out during this page's life, so nothing may send them to Keycloak unasked. */
  signedOut = false;
  /** Where the events fire. */
  target!: EventTarget;
  #resolveReady!: () => void;
  readonly ready = new Promise<void>((resolve) => (this.#resolveReady = resolve));

  /** False if a listener cancelled the event. */
  emit<K extends keyof SessionEventMap>(type: K, detail: SessionEventMap[K]['detail']): boolean {
    return this.target.dispatchEvent(new CustomEvent(type, { detail, cancelable: type === 'auth-return' }));
  }

  /** Sets the status; by default, to what the grant implies. */
  settle(status: Status = this.grant ? 'signed-in' : 'signed-out'): void {
    if (status === this.status) return;
    this.status = status;
    this.#resolveReady();
    this.emit('status-change', { status });
  }

  /** Takes a grant as the present one. Its token is announced if it is new, and never if it is dead. */
  accept(grant: Grant, extra: Pick<TokenDetail, 'reason' | 'appState' | 'actionStatus'>): void {
    const { access_token, id_token, token_type, scope, user, expiresAt } = grant;
    const login = extra.reason === 'login';
    const isNew = login || grant.receivedAt !== this.grant?.receivedAt;
    const tokens =
      isNew && (login || isAlive(grant))
        ? {
            ...{ access_token, id_token, token_type, scope, user },
            expires_in: Math.round(secondsLeft(grant)),
            expires_at: Math.floor(expiresAt),
            ...extra,
          }
        : null;
    this.grant = grant;
    if (isNew) this.tokens = tokens;
    if (tokens) this.error = null;
    // A renewal does not call off a step-up that is under way.
    if (login || this.status !== 'redirecting') this.settle();
    if (tokens) this.emit('token', tokens);
  }

  end(reason: SignedOutReason, announce = !!this.grant): void {
    if (announce) {
      this.signedOut = true;
      this.error = null;
    }
    this.grant = undefined;
    this.tokens = null;
    this.settle();
    if (announce) this.emit('signed-out', { reason });
  }

  fail(error: AuthError): void {
    this.error = error;
    this.settle();
    this.emit('auth-error', error);
  }
}
