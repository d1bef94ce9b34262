import { page } from '../session/page.js';
import { StandIn, type MockSession, type MockState } from './stand-in.js';

export type { MockCall, MockSession, MockState } from './stand-in.js';

/**
 * Makes `getSession()`, and every element that connects from now on, use a stand-in that needs no
 * server, storage or settings. Call `restore()` on the result after the test.
 */
export function mockSession(state: MockState = {}): MockSession {
  return (page.standIn = new StandIn(state));
}
