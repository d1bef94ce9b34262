import { isTestDom } from '../platform/browser/page.js';
import type { Handle } from './handle.js';
import type { SessionOptions } from './core/types.js';
import { isMocked, openSession, testHandle } from './registry.js';

const retained = new WeakSet<Handle>();

/** The session for an app's own code, which runs for the rest of the page's life. */
export function appSession(options: SessionOptions = {}): Handle {
  // A module may ask as it is imported, before its test has called mockSession().
  const awaitsMock = isTestDom() && !isMocked();
  const session = awaitsMock ? testHandle() : openSession(options);
  if (awaitsMock) session.configure(options);
  if (!retained.has(session)) session.retain();
  retained.add(session);
  return session;
}
