import type { AuthError } from '../protocol/errors.js';
import type { User } from '../protocol/id-token.js';
import { readRoles } from '../protocol/jwt.js';
import type { State } from './state.js';
import type { Session, Status, TokenDetail } from './types.js';

/** The members of a session that only read its state. The real session and the stand-in share them. */
export class StateView extends EventTarget {
  declare addEventListener: Session['addEventListener'];
  declare removeEventListener: Session['removeEventListener'];

  /** Private, because it holds the refresh token. */
  readonly #state: State;

  constructor(state: State) {
    super();
    this.#state = state;
    state.target = this;
  }

  get status(): Status {
    return this.#state.status;
  }

  get user(): User | null {
    return this.#state.grant?.user ?? null;
  }

  get tokens(): TokenDetail | null {
    return this.#state.tokens;
  }

  get error(): AuthError | null {
    return this.#state.error;
  }

  get ready(): Promise<void> {
    return this.#state.ready;
  }

  get roles(): string[] {
    return readRoles(this.#state.grant?.access_token);
  }

  hasRole(role: string, clientId?: string): boolean {
    return readRoles(this.#state.grant?.access_token, clientId).includes(role);
  }
}
