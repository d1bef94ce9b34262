import { sameDocument, samePath, withoutCallback } from '../../../oidc/url.js';
import { cancelsLogin } from '../../shared/logout-marker.js';
import type { Context } from '../context.js';
import type { AuthorizationResponse } from './callback.js';

type Source = Pick<AuthorizationResponse, 'url' | 'transaction' | 'hasReturned'>;

/** Whether this page already shows `url`. A server may render a page from its query, so only the fragment may differ. */
const isShowing = (url: string, source: Source): boolean =>
  source.transaction?.resumeAt === url || sameDocument(url, withoutCallback(source.url));

/** Goes back from the redirect URI to the page where the login or logout began. `leaving` means by a page load. */
export function returnToPage(context: Context, url: string, source: Source): 'leaving' | 'staying' {
  const { store, tokenStore, page, navigation } = context;
  if (source.hasReturned || !context.startup.mayReturn) return 'staying';
  const isRouted = !store.offer({ type: 'auth-return', detail: { url } });
  // If storing has just failed, a page load would lose the tokens.
  if (!isRouted && !isShowing(url, source) && (tokenStore.isShared || !store.state.tokenSet)) {
    void navigation.leave({ url, replace: true });
    return 'leaving';
  }
  const callbackUrl = withoutCallback(source.url);
  const isThere = page.url() === url;
  if (isRouted ? !samePath(url, callbackUrl) : isThere && !sameDocument(url, callbackUrl)) return 'staying';
  const before = isThere ? callbackUrl : page.url();
  if (before !== url) navigation.showUrl(url, before);
  return 'staying';
}

/**
 * Tokens in memory would not survive the page load that leads back. So the tab goes back first, and takes the
 * callback with it, to redeem the code there. Resolves to the response to go on with, or to `leaving`.
 */
export async function returnBeforeExchange(
  context: Context,
  response: AuthorizationResponse,
): Promise<AuthorizationResponse | 'leaving'> {
  const { store, tokenStore, tabState, clock } = context;
  const { url, query, transaction, redeemed } = response;
  if (
    !transaction ||
    tokenStore.isShared ||
    redeemed ||
    !query.has('code') ||
    isShowing(transaction.returnTo, response)
  )
    return response;
  const signal = store.logoutSignal;
  await clock.nextTask();
  // The logout may be over before the next page could know of it, so this one redeems and revokes.
  if (signal.aborted || cancelsLogin(context.logoutMarker.read(), transaction)) return response;
  if (returnToPage(context, transaction.returnTo, response) === 'staying')
    return { ...response, hasReturned: true };
  tabState.add({ carriedCallback: { url, transaction, readAt: response.readAt, at: clock.now() } });
  return 'leaving';
}
