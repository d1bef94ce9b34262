import { AuthError } from '../oidc/errors.js';
import { firstStagePorts, isTestDom } from '../platform/browser/first-stage-ports.js';
import { Handle } from './first-stage/handle.js';
import { registry } from './first-stage/registry.js';
import { openSession } from './open-session.js';
import type { SessionOptions } from './shared/types.js';

/** A handle that loads nothing by itself, and stays `loading`: on a server, and in a test until it has a mock. */
export const inertHandle = (): Handle =>
  new Handle(firstStagePorts, () =>
    Promise.reject(new AuthError('insecure_context', 'Use mockSession(), or a browser.')),
  );

/** The handle that follows each new mock. */
export const testHandle = (): Handle => (registry.testHandle ??= inertHandle());

/** The session for an app's own code, which runs for the rest of the page's life. */
export function appSession(options: SessionOptions = {}): Handle {
  // A module may ask as it is imported, before its test has called mockSession().
  if (!isTestDom() || registry.mock) return openSession(options);
  testHandle().configure(options);
  return testHandle();
}
