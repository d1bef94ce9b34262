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

/** Only the backend can end the session, so the page signs out only if the backend answers. `begunId` is that of the first stage's marker. */
export async function logOut(
  context: BackendContext,
  { local, postLogoutRedirectUri }: LogoutOptions,
  begunId?: string,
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
    monitor.endLogout(begunId);
    // The logout has called that login off.
    if (state.current.phase === 'redirecting') state.set({ phase: 'settled' });
    if (principal instanceof AuthError) monitor.show(principal);
    else if (state.current.principal) state.set({ error: error as AuthError });
    else monitor.show(principal ?? (await monitor.ask()), error as AuthError);
    throw error;
  }

  failures.record();
  const { id } = logoutMarker.begin('logout', 'session', { redirects: true });
  const lastEnd =
    state.current.lastEnd?.reason === 'logout' ? state.current.lastEnd : logoutDetail('logout', true);
  state.set({ phase: 'settled', principal: undefined, error: null, lastEnd });
  const via = returnPathOf(returnTo, page.url());
  const url = contract.logoutUrl(via, principal?.user);
  if (!url) {
    monitor.endLogout(id);
    if (returnTo !== page.url()) void navigation.leave({ url: returnTo });
    return;
  }
  departures.note({ purpose: 'logout', returnTo, via, at: state.serverTime, logoutId: id });
  void navigation.leave({ url }).then(async () => {
    const response = await monitor.ask();
    if (!(response instanceof AuthError)) monitor.endLogout(id);
    monitor.show(response, response ? logoutFailed() : undefined);
  });
}
