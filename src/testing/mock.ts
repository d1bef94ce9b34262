import { AuthError, type AuthErrorCode } from '../oidc/errors.js';
import { firstStagePorts } from '../platform/browser/first-stage-ports.js';
import { testHandle } from '../session/app-session.js';
import { attach } from '../session/engine/attach.js';
import type { Change } from '../session/engine/core/state.js';
import { notifyChange } from '../session/first-stage/changes.js';
import { Handle } from '../session/first-stage/handle.js';
import { registry } from '../session/first-stage/registry.js';
import type { Session, Status } from '../session/shared/types.js';
import { MockEngine, type MockCall } from './engine.js';
import type { MockUser } from './provider.js';

export interface MockState extends MockUser {
  error?: AuthError | AuthErrorCode;
  /** For `loading` and `redirecting`; the other two follow from `user`. */
  status?: Status;
}

export interface MockSession extends Session {
  /** The calls that would have left the page. */
  readonly calls: MockCall[];
  /** Replaces the whole state, with the events that a real session would emit. */
  set(state: MockState): void;
  /** Puts real sessions back. */
  restore(): void;
}

/** Puts a mock's engine behind every session, or with none the real engines back. */
function setMock(mock?: MockEngine): void {
  registry.mock = mock;
  attach(testHandle(), mock);
  for (const handle of registry.sessions.values()) if (handle.engine) void registry.attachEngine?.(handle);
  notifyChange();
}

export class Mock extends Handle implements MockSession {
  readonly #engine = new MockEngine();
  readonly calls = this.#engine.calls;

  constructor(state: MockState) {
    super(firstStagePorts, () => Promise.resolve());
    attach(this, this.#engine);
    setMock(this.#engine);
    this.set(state);
  }

  set({ error, status, ...current }: MockState): void {
    const changes: Change[] = [
      this.#engine.become(current),
      { type: 'recovered' },
      { type: status === 'loading' || status === 'redirecting' ? status : 'settled' },
    ];
    if (error)
      changes.push({
        type: 'failed',
        error: typeof error === 'string' ? new AuthError(error, 'Set by mockSession().') : error,
      });
    this.#engine.store.apply(...changes);
  }

  restore(): void {
    if (registry.mock === this.#engine) setMock();
  }
}
