import { startMock, type MockSession, type MockState } from './mock.js';

export type { MockCall } from './engine.js';
export type { MockSession, MockState } from './mock.js';

/**
 * Puts a stand-in behind `getSession()`, the framework entries and the elements. It needs no server,
 * storage or settings, and replaces the one before. Call `restore()` on the result after the test.
 */
export function mockSession(state: MockState = {}): MockSession {
  return startMock(state);
}
