// The entry of dist/split/keycloak-login.js.
import '../index.js';
import type { Session, SessionOptions } from '../session/core/types.js';
import { namesSession, sessionName } from '../session/first-stage/options.js';
import { findSessions, sessionNamed } from '../session/first-stage/registry.js';

/** As in the other entries, except that an invalid setting is reported as `auth-error`, when the engine has loaded. */
export function getSession(options: SessionOptions = {}): Session {
  const [joined] = namesSession(options) ? [] : findSessions();
  const session = joined ?? sessionNamed(sessionName(options, location.href));

  session.configure(options);
  return session;
}
