import { AuthError, type AuthErrorCode } from '../oidc/errors.js';
import { Handle } from '../session/first-stage/session.js';
import { PageSession } from '../session/first-stage/page-session.js';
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

/** The session that each of the page's handles had before the first mock. */
const realSessions = new Map<Handle, PageSession | undefined>();

/** Moves every handle to a mock's session, or with none back to its own. */
function useSession(mock?: PageSession): void {
  for (const handle of [registry.testHandle, ...registry.handles.values()]) {
    if (!realSessions.has(handle)) realSessions.set(handle, handle.session);
    handle.join(mock ?? realSessions.get(handle));
  }
  if (!mock) realSessions.clear();
  registry.notify();
}

export class Mock extends Handle implements MockSession {
  readonly #engine = new MockEngine();
  readonly calls = this.#engine.calls;

  constructor(state: MockState) {
    super(registry);
    this.join(new PageSession(registry, MOCK_NAME, this.#engine));
    useSession(this.session);
    this.set(state);
  }

  set({ error, status, ...current }: MockState): void {
    this.#engine.become(
      current,
      status === 'loading' || status === 'redirecting' ? status : 'settled',
      typeof error === 'string' ? new AuthError(error, 'Set by mockSession().') : error,
    );
  }

  restore(): void {
    if (registry.testHandle.session === this.session) useSession();
  }
}
