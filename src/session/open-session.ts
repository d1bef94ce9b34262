import { invalidSetting } from '../oidc/errors.js';
import { pageLocation } from '../platform/browser/first-stage-ports.js';
import type { Handle } from './first-stage/handle.js';
import { findSessions, registry, sessionNamed } from './first-stage/registry.js';
import { checkOptions, checkValues } from './shared/check-options.js';
import { namesSession, sessionName } from './shared/options.js';
import type { SessionOptions } from './shared/types.js';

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
