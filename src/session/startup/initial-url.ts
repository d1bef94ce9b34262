import { hasCallbackShape, hasServerParameters, withoutCallback } from '../../oidc/authorization-response.js';
import { samePath, trimSlash } from '../../oidc/url.js';
import { POPUP_PREFIX, RECEIPT_PREFIX, STATE_PREFIX, type Landing } from '../login/transaction.js';
import type { Settings } from '../core/settings.js';
import type { Notes } from '../core/tab-state.js';
import { takePending } from '../login/transaction-store.js';
import type { Uses } from '../deps.js';

/** What the server put in the address of this page load. The session that it is meant for takes it. */
export interface Doorstep {
  /** `null` when there is none, or once a session took it. */
  landing?: Landing | null;
  /** The ID of the logout that sent the person here. */
  receipt?: string;
}

function takeReceipt({ page, navigation }: Uses<'page' | 'navigation'>, address: string): string | undefined {
  const { searchParams, hash } = new URL(address);
  const receipt = [searchParams.get('state'), hash.slice(1)].find((text) => text?.startsWith(RECEIPT_PREFIX));
  if (receipt) navigation.replaceAddress(withoutCallback(page.address().replace(`#${receipt}`, '')));
  return receipt ?? undefined;
}

/** Takes the server's answer out of the address, so that a router starts from a clean one and never sees the code. */
export function readDoorstep(uses: Uses<'page' | 'navigation' | 'tabStorage'>): Doorstep {
  const { page, navigation, tabStorage } = uses;
  // The first address is still known when a router got here before us.
  const addresses = [page.address(), page.firstAddress() ?? page.address()];
  const address = addresses.find((each) => hasCallbackShape(new URL(each).searchParams));
  if (!address) {
    const stamped = addresses.find((each) => each.includes(RECEIPT_PREFIX));
    return { landing: null, receipt: stamped && takeReceipt(uses, stamped) };
  }

  const query = new URL(address).searchParams;
  const state = query.get('state');
  const pending = takePending(tabStorage, state);
  if (pending && samePath(pending.returnTo, address)) navigation.replaceAddress(pending.returnTo);
  else if (state?.startsWith(STATE_PREFIX)) navigation.replaceAddress(withoutCallback(page.address()));
  const unclaimed = state?.startsWith(POPUP_PREFIX) ? navigation.handToOpener(query) : undefined;
  return { landing: { address, query, pending, unclaimed } };
}

/** Whether the page's `code` or `error` is meant for this session, and is not the app's own parameter. */
export function isMeantFor(
  name: string,
  settings: Settings,
  { address, query, pending }: Landing,
  { leftForLogin }: Notes,
): boolean {
  if (pending) return pending.session === name;
  const iss = query.get('iss');
  const isFromIssuer = !!iss && trimSlash(iss) === settings.issuer;
  if (query.get('state')?.startsWith(STATE_PREFIX) && (isFromIssuer || !iss)) return true;
  // The tab went to the login form, and this is not the page that it left.
  const isAwaited = !!leftForLogin && leftForLogin.from !== address && hasServerParameters(query);
  return (isAwaited || isFromIssuer) && samePath(address, settings.redirectUri ?? address);
}
