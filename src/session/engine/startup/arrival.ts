import { hasCallbackShape } from '../../../oidc/authorization-response.js';
import type { InitialUrl } from '../../shared/engine.js';
import { LOGOUT_ID_PREFIX } from '../../shared/logout-marker.js';
import type { Context } from '../context.js';
import type { TabState } from '../core/tab-state.js';
import {
  classifyUnmatchedCallback,
  detectDroppedCallback,
  detectInterceptedLogin,
  isMeantFor,
  takeInterruptedExchange,
  type AuthorizationResponse,
} from './callback.js';
import type { Progress } from './progress.js';
import { returnBeforeExchange, returnToPage } from './return-to-page.js';

type ArrivalResult = Partial<Pick<Progress, 'response' | 'callback' | 'cameBack'>> | 'leaving';

async function arriveFromLogout(
  context: Context,
  { leftForLogout }: TabState,
  id?: string,
): Promise<ArrivalResult> {
  const { tabState, gate, logoutMarker, page, logoutQueue, logout } = context;
  gate.dismissLogout(logoutMarker.read()?.id);
  if (!id) {
    void logout.finishByRequest(page.arrival() === 'history' ? leftForLogout?.via : undefined);
    return {};
  }
  await logoutQueue.confirm(id);
  // Keycloak has just ended the session, so check-sso need not ask for one.
  tabState.add({
    leftForLogout: undefined,
    checkedSilently: gate.leadingPolicy.mode === 'check-sso' || undefined,
  });
  const returnTo = leftForLogout?.returnTo;
  return returnTo && returnToPage(context, returnTo, { url: page.url() }) === 'leaving' ? 'leaving' : {};
}

/** Keycloak's codes last a minute. */
const CODE_SECONDS = 60;

function arriveWithCode({ gate }: Context, response: AuthorizationResponse): ArrivalResult {
  gate.dismissLogout(response.transaction?.pastLogout);
  return { response, callback: { outcome: 'awaited' } };
}

/** Finds out whether this page load is the return from a login or a logout, and with what. */
export async function classifyArrival(
  context: Context,
  initialUrl: InitialUrl,
  tabState: TabState,
): Promise<ArrivalResult> {
  const { name, settings, page, login, loopGuard, clock, arrivalRecheck } = context;
  const { carriedCallback: carried, leftForLogin, returning } = tabState;
  // The user may have begun another login before the tab had got back.
  if (carried && !initialUrl.transaction && clock.now() - carried.at < CODE_SECONDS)
    return arriveWithCode(context, {
      ...carried,
      query: new URL(carried.url).searchParams,
      hasReturned: true,
    });
  const intercepted = detectInterceptedLogin(context, initialUrl.url ?? page.url());
  if (intercepted) return { callback: intercepted };

  const { url = page.url() } = initialUrl;
  const { searchParams: query, hash } = new URL(url);
  const response = { ...initialUrl, url, query };
  const logoutId = [query.get('state') ?? '', hash.slice(1)].find((text) =>
    text.startsWith(LOGOUT_ID_PREFIX),
  );
  if (initialUrl.url && hasCallbackShape(query) && isMeantFor(name, settings, response, tabState)) {
    Object.assign(initialUrl, { url: undefined, transaction: undefined });
    if (!response.transaction)
      return { response, callback: await classifyUnmatchedCallback(context, response, tabState) };
    const next = await returnBeforeExchange(context, response);
    return next === 'leaving' ? next : arriveWithCode(context, next);
  }
  const interrupted = takeInterruptedExchange(context);
  if (tabState.leftForLogout || logoutId) return arriveFromLogout(context, tabState, logoutId);
  if (interrupted && page.arrival() !== 'history') return { callback: interrupted };
  // The user may have signed in to another app meanwhile.
  const mayHaveSignedIn =
    arrivalRecheck.isFromOutside || (page.arrival() === 'reload' && !!settings.silentRedirectUri);
  if (mayHaveSignedIn && tabState.checkedSilently && !leftForLogin && !returning)
    context.tabState.add({ checkedSilently: undefined });
  if (!leftForLogin || page.arrival() === 'reload') return {};
  // The user has left the form for another site, and has come to the app anew.
  if (arrivalRecheck.isFromOutside && page.arrival() === 'afresh') loopGuard.reset();
  if (page.arrival() !== 'history')
    return { callback: await detectDroppedCallback(context, leftForLogin.from) };
  login.abandon();
  return { cameBack: true };
}
