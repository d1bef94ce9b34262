import { challengeIn } from '../../../oidc/challenge.js';
import { advise, AuthError, CLIENT_PAGE } from '../../../oidc/errors.js';
import type { Provider } from '../../../oidc/metadata.js';
import { escapeUrl, sameOrigin, withoutFragment } from '../../../oidc/url.js';
import { withTimeout } from '../../../platform/timers.js';
import { mergeOptions } from '../../shared/options.js';
import type { LogoutOptions } from '../../shared/types.js';
import type { Context } from '../context.js';
import { parseSettings } from '../core/settings.js';
import type { PendingLogout } from './pending-logouts.js';

/** How long a logout waits for a lock, a database or a revocation before it goes on. */
export const STEP_TIMEOUT_SECONDS = 3;

/** Keycloak sends the user to `via`, and the page there goes on to `returnTo`. */
interface LogoutRoute {
  via: string;
  returnTo?: string;
  /** The fragment of the page to end on, such as a hash route. */
  hash: string;
  /** `via` is not the redirect URI, so its server should see the URL exactly as it was set. */
  isOwnPage: boolean;
}

/** Returns the error of an invalid option, because the user must be signed out before it is thrown. */
export function logoutRoute(
  { configuration, store, page, lastLogin }: Context,
  { postLogoutRedirectUri }: LogoutOptions,
): LogoutRoute | AuthError {
  try {
    const settings = parseSettings(mergeOptions(configuration.options, { postLogoutRedirectUri }), page);
    const here = new URL(page.url());
    const redirectUri =
      settings.redirectUri ?? lastLogin.registeredUrl(store.content) ?? here.origin + here.pathname;
    const target = settings.postLogoutRedirectUri ?? redirectUri;
    const via = escapeUrl(withoutFragment(target));
    const isDetour = !settings.postLogoutRedirectUri && !settings.redirectUri && via !== here.href;
    return {
      via,
      hash: new URL(target).hash,
      returnTo: isDetour ? here.href : undefined,
      isOwnPage: via !== escapeUrl(redirectUri),
    };
  } catch (error) {
    return error as AuthError;
  }
}

interface LogoutRedirect {
  provider: Provider;
  route: LogoutRoute;
  url?: string;
  id: string;
  logouts: PendingLogout[];
  onLeaving: () => void;
}

/**
 * Navigates to the logout endpoint. Resolves only if the page is still there afterwards.
 * @see https://openid.net/specs/openid-connect-rpinitiated-1_0.html#RPLogout
 */
export async function redirectToLogout(
  { name, settings, log, logoutMarker, tabState, locks, clock, page, navigation, logoutQueue }: Context,
  { provider, route: { via, returnTo, hash, isOwnPage }, url, id, logouts, onLeaving }: LogoutRedirect,
): Promise<'stayed' | 'returned'> {
  const session = logouts.find(({ scope }) => scope === 'session');
  const offline = logouts.find(({ scope }) => scope === 'tokens');
  // Keycloak's logout invalidates every token but an offline one. Revoking any other first would end the
  // session before Keycloak could notify a brokered provider. Other providers may leave all tokens valid.
  const revoked = offline
    ? logoutQueue.send(offline)
    : session && !provider.keycloak && logoutQueue.request(session, 'tokens');
  if (revoked)
    await withTimeout<unknown>(clock, STEP_TIMEOUT_SECONDS, revoked.catch(log.swallow('Revocation')));

  logoutMarker.redirect(id, session?.sid);
  tabState.add({ leftForLogout: { via, returnTo } });
  // The logout ID comes back as confirmation. A fragment survives redirects, and reaches no server.
  // A page on another origin, or with a fragment of its own, cannot confirm, so the app's next page does that by request.
  const fragment = hash || (isOwnPage && sameOrigin(via, page.url()) ? `#${id}` : '');
  const left = navigation.leave({
    url: url ?? `${provider.end_session_endpoint}${fragment}`,
    fields: url
      ? undefined
      : {
          client_id: settings.clientId,
          id_token_hint: session?.id_token,
          post_logout_redirect_uri: via,
          state: isOwnPage ? undefined : id,
        },
    onDiverted: () => session && void logoutQueue.request(session).catch(log.swallow('The logout request')),
  });
  // A login in another tab waits for this lock.
  const hidden = new Promise<void>((resolve) => void left.then(page.on('hide', resolve)).then(resolve));
  void locks.run(`logout ${name}`, () => hidden);
  onLeaving();
  return left;
}

/** Keycloak refuses an unregistered return URI on a page of its own. The only sign of that is a session that still exists. */
export async function detectRefusedLogout(
  { log, pendingLogouts, metadata, network }: Context,
  uri: string,
): Promise<AuthError | undefined> {
  const logout = (await pendingLogouts.list()).find(({ scope }) => scope === 'session');
  const provider = logout && (await metadata.provider().catch(log.swallow('Discovery')));
  const url = provider?.userinfo_endpoint;
  if (!logout || !url) return undefined;
  const form = { access_token: logout.access_token };
  const response = await network.send({ url, form }).catch(log.swallow('Checking the logout'));
  if (!response || (response.status !== 200 && !/dpop|lightweight|token type/i.test(challengeIn(response))))
    return undefined;

  const cause = `The server did not finish the logout, so it is ended by request. If it showed an error page, ${uri} is not registered as a post-logout-redirect-uri.`;
  const fix = `Add it to "Valid post logout redirect URIs" in ${CLIENT_PAGE}Settings.`;
  return new AuthError('redirect_uri_mismatch', advise(provider.keycloak, cause, fix));
}
