// The entry of dist/split/keycloak-login.js.
import '../index.js';
import { findSessions, sessionNamed } from '../session/first-stage/registry.js';
import { namesSession, sessionName } from '../session/shared/options.js';
import type { Session, SessionOptions } from '../session/shared/types.js';

/** As in the other entries, except that an invalid setting is reported as `auth-error`, when the engine has loaded. */
export function getSession(options: SessionOptions = {}): Session {
  const [joined] = namesSession(options) ? [] : findSessions();
  const session = joined ?? sessionNamed(sessionName(options, location.href));

  session.configure(options);
  return session;
}
