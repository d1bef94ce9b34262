import { hasCallbackShape, withoutCallback } from '../../oidc/authorization-response.js';
import { samePath } from '../../oidc/url.js';
import {
  POPUP_PREFIX,
  LOGOUT_ID_PREFIX,
  STATE_PREFIX,
  type AuthorizationResponse,
} from '../login/transaction.js';

import { takeTransaction } from '../login/transaction-store.js';
import type { Deps } from '../deps.js';

/** What the server put in the URL of this page load. The session that it is meant for takes it. */
export interface InitialUrl {
  /** `null` when there is none, or once a session took it. */
  response?: AuthorizationResponse | null;
  /** The ID of the logout that sent the user here. */
  logoutId?: string;
}

function takeLogoutId({ page, navigation }: Deps<'page' | 'navigation'>, url: string): string | undefined {
  const { searchParams, hash } = new URL(url);
  const logoutId = [searchParams.get('state'), hash.slice(1)].find((text) =>
    text?.startsWith(LOGOUT_ID_PREFIX),
  );
  if (logoutId) navigation.replaceUrl(withoutCallback(page.url().replace(`#${logoutId}`, '')));
  return logoutId ?? undefined;
}

/** Takes the authorization response out of the URL, so that a router starts from a clean one and never sees the code. */
export function readInitialUrl(deps: Deps<'page' | 'navigation' | 'tabStorage'>): InitialUrl {
  const { page, navigation, tabStorage } = deps;
  // The first URL is still known when a router got here before us.
  const urls = [page.url(), page.initialUrl() ?? page.url()];
  const url = urls.find((each) => hasCallbackShape(new URL(each).searchParams));
  if (!url) {
    const stamped = urls.find((each) => each.includes(LOGOUT_ID_PREFIX));
    return { response: null, logoutId: stamped && takeLogoutId(deps, stamped) };
  }

  const query = new URL(url).searchParams;
  const state = query.get('state');
  const transaction = takeTransaction(tabStorage, state);
  if (transaction && samePath(transaction.returnTo, url)) navigation.replaceUrl(transaction.returnTo);
  else if (state?.startsWith(STATE_PREFIX)) navigation.replaceUrl(withoutCallback(page.url()));
  const unclaimed = state?.startsWith(POPUP_PREFIX) ? navigation.handToOpener(query) : undefined;
  return { response: { url, query, transaction, unclaimed } };
}
