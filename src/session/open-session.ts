import { invalidSetting } from '../oidc/auth-error.js';
import { pageLocation } from '../platform/browser/page-location.js';
import { checkOptions, checkValues } from './core/check-options.js';
import type { SessionOptions } from './core/types.js';
import type { Handle } from './first-stage/handle.js';
import { namesSession, sessionName } from './first-stage/options.js';
import { findSessions, registry, sessionNamed } from './first-stage/registry.js';

/** The page's one session, or among several the one of this client. */
export function findSession(clientId?: string): Handle {
  const [first, second] = findSessions(clientId);
  if (second) throw invalidSetting('client-id', '', 'it to pick one of several sessions');
  if (!first)
    throw invalidSetting('url', '', 'it on one tag, or in getSession(): there is no session to join');
  return first;
}

/** The session that the options name, configured with them. `caller` is the element that has them. Throws for an invalid option. */
export function openSession(options: SessionOptions, caller?: object): Handle {
  const joined = registry.mock || !namesSession(options) ? findSession() : undefined;
  if (!registry.mock) (joined || options.config ? checkValues : checkOptions)(options, pageLocation);
  const handle = joined ?? sessionNamed(sessionName(options, pageLocation.url()));
  handle.configure(options, caller);
  return handle;
}
