import { hasCallbackShape, withoutCallback } from '../protocol/callback.js';
import { replaceAddress, samePath } from './navigation.js';
import { page } from './page.js';
import { POPUP_PREFIX, STATE_PREFIX, takePending, type Pending } from './pending.js';
import { handToOpener } from './popup.js';

/** An address that this page was opened with and that may be a callback. */
export interface Landing {
  address: string;
  query: URLSearchParams;
  pending?: Pending;
  /** In a popup: settles if no opener takes the callback. */
  unclaimed?: Promise<void>;
}

function readLanding(): Landing | null {
  // The navigation entry still has the first address when a router got here before us.
  const first = performance.getEntriesByType('navigation')[0]?.name;
  const address = [location.href, first].find((href) => href && hasCallbackShape(new URL(href).searchParams));
  if (!address) return null;

  const query = new URL(address).searchParams;
  const state = query.get('state');
  const pending = takePending(state);
  if (pending && samePath(pending.returnTo, address)) replaceAddress(pending.returnTo);
  else if (state?.startsWith(STATE_PREFIX)) replaceAddress(withoutCallback(location.href));
  return {
    address,
    query,
    pending,
    unclaimed: state?.startsWith(POPUP_PREFIX) ? handToOpener(query) : undefined,
  };
}

// Done on import, so that a router starts from a clean address and never sees the code.
if (globalThis.isSecureContext && 'document' in globalThis && page.landing === undefined) {
  page.landing = readLanding();
}
