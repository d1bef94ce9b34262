import { AuthError, settingError } from '../../oidc/errors.js';
import { logoutDetail } from '../shared/logout-marker.js';
import { parseOptions } from '../shared/settings.js';
import type { LogoutOptions } from '../shared/types.js';
import type { BackendContext } from './context.js';
import { returnPathOf } from './departure.js';

export const logoutFailed = (): AuthError =>
  new AuthError(
    'server_error',
    "The backend still has its session after the logout. Check the backend's log.",
  );

/** Only the backend can end the session, so the page says that it has ended only when that is within reach. */
export async function logOut(
  context: BackendContext,
  { local, postLogoutRedirectUri }: LogoutOptions,
): Promise<void> {
  const { settings, contract, page, navigation, logoutMarker, failures, state, monitor, departures } =
    context;
  let returnTo, principal;
  try {
    if (local)
      throw settingError('local', "A backend's logout cannot be local. Call logout() with no options.");
    const given = parseOptions({ postLogoutRedirectUri }, page).postLogoutRedirectUri;
    returnTo = given ?? settings.postLogoutRedirectUri ?? settings.redirectUri ?? page.url();
    principal = await monitor.ask();
    if (principal instanceof AuthError) throw principal;
  } catch (error) {
    // The first stage may have told every tab already.
    monitor.endLogout();
    // The logout has called that login off.
    if (state.current.phase === 'redirecting') state.set({ phase: 'settled' });
    if (state.current.principal) state.set({ error: error as AuthError });
    else monitor.show(principal ?? (await monitor.ask()), error as AuthError);
    throw error;
  }

  failures.record();
  logoutMarker.begin('logout', 'session', { redirects: true });
  const lastEnd =
    state.current.lastEnd?.reason === 'logout' ? state.current.lastEnd : logoutDetail('logout', true);
  state.set({ phase: 'settled', principal: undefined, error: null, lastEnd });
  const via = returnPathOf(returnTo, page.url());
  const url = contract.logoutUrl(via, principal?.user);
  if (!url) {
    monitor.endLogout();
    if (returnTo !== page.url()) void navigation.leave({ url: returnTo });
    return;
  }
  departures.note({ purpose: 'logout', returnTo, via, at: state.serverTime });
  void navigation.leave({ url }).then(async () => {
    const response = await monitor.ask();
    if (!(response instanceof AuthError)) monitor.endLogout();
    monitor.show(response, response ? logoutFailed() : undefined);
  });
}
