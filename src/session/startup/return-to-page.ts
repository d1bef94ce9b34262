import { withoutCallback } from '../../oidc/response-params.js';
import { samePath } from '../../oidc/url.js';
import type { Deps } from '../deps.js';

/** Goes back from the redirect URI to the page where the login or logout began. `leaving` means by a page load. */
export function returnToPage(
  { store, tokenStore, page, navigation }: Deps<'store' | 'tokenStore' | 'page' | 'navigation'>,
  url: string,
  callbackUrl: string,
): 'leaving' | 'staying' {
  const isRouted = !store.offer({ type: 'auth-return', detail: { url } });
  const isSamePage = samePath(url, callbackUrl);
  if (isRouted && !isSamePage) return 'staying';
  // A page load would lose tokens that are only in memory.
  if (!isSamePage && (tokenStore.isShared || !store.state.tokenSet)) {
    void navigation.leave({ url, replace: true });
    return 'leaving';
  }
  const before = page.url() === url ? withoutCallback(callbackUrl) : page.url();
  if (before !== url) navigation.showUrl(url, before);
  return 'staying';
}
