import type { TabState } from '../core/tab-state.js';
import { classifyUnmatchedCallback, detectDroppedCallback, isMeantFor } from './callback.js';
import { hasCallbackShape } from '../../oidc/authorization-response.js';
import type { InitialUrl } from '../first-stage/initial-url.js';
import { LOGOUT_ID_PREFIX } from '../logout/marker.js';
import type { Progress, StartupDeps } from './progress.js';
import { returnToPage } from './return-to-page.js';

type Arrival = Partial<Pick<Progress, 'response' | 'callback' | 'cameBack'>> | 'leaving';

async function arriveFromLogout(
  deps: StartupDeps,
  { leftForLogout }: TabState,
  id?: string,
): Promise<Arrival> {
  const { tabState, tabSync, logoutMarker, page, logoutQueue, logout, onLoadPolicy } = deps;
  tabSync.dismissLogout(logoutMarker.read()?.id);
  if (!id) {
    void logout.finishByRequest(page.arrival() === 'history' ? leftForLogout?.via : undefined);
    return {};
  }
  await logoutQueue.confirm(id);
  // Keycloak has just ended the session, so check-sso need not ask for one.
  tabState.add({
    leftForLogout: undefined,
    checkedSilently: onLoadPolicy().mode === 'check-sso' || undefined,
  });
  const returnTo = leftForLogout?.returnTo;
  return returnTo && returnToPage(deps, returnTo, page.url()) === 'leaving' ? 'leaving' : {};
}

/** Finds out whether this page load is the return from a login or a logout, and with what. */
export async function classifyArrival(
  deps: StartupDeps,
  initialUrl: InitialUrl,
  tabState: TabState,
): Promise<Arrival> {
  const { name, settings, tabSync, page, login } = deps;
  const { url = page.url() } = initialUrl;
  const { searchParams: query, hash } = new URL(url);
  const response = { ...initialUrl, url, query };
  const logoutId = [query.get('state') ?? '', hash.slice(1)].find((text) =>
    text.startsWith(LOGOUT_ID_PREFIX),
  );
  if (initialUrl.url && hasCallbackShape(query) && isMeantFor(name, settings(), response, tabState)) {
    Object.assign(initialUrl, { url: undefined, transaction: undefined });
    if (!response.transaction)
      return { response, callback: await classifyUnmatchedCallback(deps, response, tabState) };
    tabSync.dismissLogout(response.transaction.pastLogout);
    return { response, callback: { outcome: 'awaited' } };
  }
  if (tabState.leftForLogout || logoutId) return arriveFromLogout(deps, tabState, logoutId);
  if (!tabState.leftForLogin || page.arrival() === 'reload') return {};
  if (page.arrival() !== 'history')
    return { callback: await detectDroppedCallback(deps, tabState.leftForLogin.from) };
  login.abandon();
  return { cameBack: true };
}
