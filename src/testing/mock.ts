import { AuthError, type AuthErrorCode } from '../oidc/errors.js';
import { registry } from '../session/page.js';
import type { Session, Status } from '../session/shared/types.js';
import { MOCK_NAME, MockEngine, type MockCall } from './engine.js';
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

export function startMock(state: MockState): MockSession {
  const engine = new MockEngine();
  // The registry makes the session, because it may belong to another copy of the package.
  const session = registry.startMock(MOCK_NAME, engine);
  const set = ({ error, status, ...current }: MockState): void =>
    engine.become(
      current,
      status === 'loading' || status === 'redirecting' ? status : 'settled',
      typeof error === 'string' ? new AuthError(error, 'Set by mockSession().') : error,
    );
  const restore = (): void => {
    if (registry.mock === session) registry.setMock();
  };
  set(state);
  return Object.assign(session, { calls: engine.calls, set, restore });
}
