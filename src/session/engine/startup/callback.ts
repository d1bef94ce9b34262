import { hasServerParameters, stateMismatch } from '../../../oidc/authorization-response.js';
import { AuthError } from '../../../oidc/errors.js';
import { parseUrl, samePath, trimSlash, withoutCallback, withQuery } from '../../../oidc/url.js';
import { JsonRecord } from '../../rules/json-record.js';
import type { InitialUrl } from '../../shared/engine.js';
import { exchangeName } from '../../shared/records.js';
import type { TokenSet } from '../../shared/token-sets.js';
import { STATE_PREFIX, type Exchange } from '../../shared/transaction.js';
import type { LoginOptions } from '../../shared/types.js';
import type { Context } from '../context.js';
import type { Settings } from '../core/settings.js';
import type { TabState } from '../core/tab-state.js';
import { exchangeCode, type Callback } from '../login/code-grant.js';
import { isExpired, narrowerScope, STATE_END, withoutFormOptions } from '../login/transactions.js';
import type { Facts } from './decide.js';

/** The URL of this page load, where it has the shape of an authorization response. */
export interface AuthorizationResponse extends InitialUrl {
  url: string;
  query: URLSearchParams;
  /** The tab has gone back to where the login began before it redeemed the code. */
  hasReturned?: boolean;
}

/** What became of the callback that a page was opened with. */
export interface CallbackResult {
  outcome: Facts['callback'];
  returnTo?: string;
  error?: AuthError;
  /** The error is not reported if the login restarts, or if a user is signed in anyway. */
  isMinor?: boolean;
  tokenSet?: TokenSet;
  /** The options that repeat an interrupted login. */
  options?: LoginOptions;
}

/** Whether the page's `code` or `error` is meant for this session, and is not the app's own parameter. */
export function isMeantFor(
  name: string,
  settings: Settings,
  { url, query, transaction }: AuthorizationResponse,
  { leftForLogin }: TabState,
): boolean {
  if (transaction) return transaction.session === name;
  const iss = query.get('iss');
  const isFromIssuer = !!iss && trimSlash(iss) === settings.issuer;
  if (query.get('state')?.startsWith(STATE_PREFIX) && (isFromIssuer || !iss)) return true;
  // An organization's invitation ends at a URL of its own.
  if (isFromIssuer && query.has('session_state') && !query.has('state')) return true;
  // The tab went to the login form, and this is not the page that it left.
  const isAwaited = !!leftForLogin && leftForLogin.from !== url && hasServerParameters(query);
  return (isAwaited || isFromIssuer) && samePath(url, settings.redirectUri ?? url);
}

/** Handles the callback of a login that this tab began. */
export async function finishLogin(
  context: Context,
  callback: Callback,
  signal: AbortSignal,
): Promise<CallbackResult> {
  const { transaction, query } = callback;
  const { tabState, clock } = context;
  const { returnTo, silent } = transaction;
  const isStaleForm = query.get('error_description') === 'authentication_expired';
  tabState.add({ lastCallback: { stateEnd: transaction.state.slice(STATE_END), returnTo } });
  try {
    if (isExpired(transaction, clock.now()) && !isStaleForm) {
      throw new AuthError('login_expired', 'A login must finish within an hour.');
    }
    const tokenSet = await exchangeCode(context, callback, signal);
    if (!tokenSet) return { outcome: 'declined', returnTo };
    tabState.add({ restarted: undefined, checkedSilently: undefined, askedToUpgrade: undefined });
    return { outcome: 'accepted', returnTo, tokenSet };
  } catch (thrown) {
    const error = thrown as AuthError;
    if (silent && error.code === 'login_required') return { outcome: 'declined', returnTo };
    if (narrowerScope(transaction, error.error)) return { outcome: 'too-wide', returnTo, error };
    return {
      outcome: error.code === 'login_expired' ? 'stale' : 'failed',
      returnTo,
      error,
      isMinor: isStaleForm,
    };
  } finally {
    context.tabStorage.set(exchangeName(context.name));
  }
}

/** Handles a callback that matches no transaction. Its code is never sent, and its error text is never shown. */
export async function classifyUnmatchedCallback(
  { page, navigation, returnUrls }: Context,
  { query, unclaimed }: AuthorizationResponse,
  { lastCallback, leftForLogin }: TabState,
): Promise<CallbackResult> {
  const state = query.get('state');
  navigation.replaceUrl(withoutCallback(page.url()));
  await unclaimed;
  if (lastCallback && state?.endsWith(lastCallback.stateEnd))
    return { outcome: 'repeated', returnTo: lastCallback.returnTo };
  const isInvitation = !state && query.has('code') && query.has('session_state') && !leftForLogin;
  const returnTo = isInvitation ? page.url() : returnUrls.find(state);
  // Keycloak can also send a tab that waits at the form the response that is meant for another.
  if (returnTo) return { outcome: 'elsewhere', returnTo: leftForLogin?.returnTo ?? returnTo };
  return {
    outcome: 'unknown',
    returnTo: leftForLogin?.returnTo,
    error: stateMismatch(),
    isMinor: !leftForLogin,
  };
}

/** The last page was left while it exchanged a code, as when a service worker reloads it. The record is read once. */
export function takeInterruptedExchange({
  name,
  tabStorage,
  page,
  clock,
}: Context): CallbackResult | undefined {
  const record = new JsonRecord<Exchange>(tabStorage, exchangeName(name), {
    returnTo: '',
    redirectUri: '',
    options: {},
  });
  const exchange = record.read();
  if (!exchange) return undefined;
  record.write();
  const { returnTo, redirectUri, options } = exchange;
  if (isExpired(exchange, clock.now()) || !parseUrl(redirectUri)) return undefined;
  return {
    outcome: 'interrupted',
    // The user may have gone on to another page.
    returnTo: samePath(page.url(), redirectUri) ? returnTo : page.url(),
    options: { ...withoutFormOptions(options), redirectUri },
  };
}

/** The app is showing at one of Keycloak's own URLs, so the navigation to the form never reached the server. */
export function detectInterceptedLogin({ settings }: Context, url: string): CallbackResult | undefined {
  const endpoints = `${settings.issuer}/protocol/openid-connect/`;
  if (!url.startsWith(endpoints)) return undefined;
  const hint = `The app was loaded in place of Keycloak's page. Make the service worker, or the host's fallback to index.html, leave ${new URL(endpoints).pathname.replace(/realms\/.*/, 'realms/')} alone.`;
  return { outcome: 'dropped', error: new AuthError('invalid_setting', hint) };
}

/** The tab went to the form and is back without a response. Either the user gave up, or the app's host dropped the query in a redirect. */
export async function detectDroppedCallback(
  { settings, network }: Context,
  from: string,
): Promise<CallbackResult> {
  const { origin, pathname } = new URL(from);
  const redirectUri = settings.redirectUri ?? origin + pathname;
  const ended = (await network.head(withQuery(redirectUri, { state: 'probe' })))?.url;
  if (!ended || new URL(ended).searchParams.has('state')) return { outcome: 'none' };
  const hint = `The host redirects ${redirectUri} to ${ended} and drops the query, which holds the server's answer. Use that address as redirect-uri, or have the redirect keep the query.`;
  return { outcome: 'dropped', error: new AuthError('redirect_uri_mismatch', hint) };
}
