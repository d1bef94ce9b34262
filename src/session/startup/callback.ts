import { stateMismatch, withoutCallback } from '../../oidc/authorization-response.js';
import { AuthError } from '../../oidc/errors.js';
import { withQuery } from '../../oidc/url.js';
import type { TokenSet } from '../core/token-set.js';
import type { Facts } from './decide.js';
import {
  isExpired,
  narrowerScope,
  type AuthorizationResponse,
  type Transaction,
} from '../login/transaction.js';
import type { TabState } from '../core/tab-state.js';
import { exchange, type CodeGrantDeps } from '../login/code-grant.js';
import type { Deps } from '../deps.js';

const STATE_END = -8;

/** What became of the callback that a page was opened with. */
export interface CallbackResult {
  outcome: Facts['callback'];
  returnTo?: string;
  error?: AuthError;
  /** The error is not worth a word if the login starts over, or if someone is signed in anyway. */
  isMinor?: boolean;
  tokenSet?: TokenSet;
}

export type CallbackDeps = CodeGrantDeps & Deps<'tabState' | 'page' | 'navigation'>;

/** A callback for a login that this tab began. */
export async function finishLogin(
  deps: CallbackDeps,
  transaction: Transaction,
  query: URLSearchParams,
  signal: AbortSignal,
): Promise<CallbackResult> {
  const { tabState, clock } = deps;
  const { returnTo, silent } = transaction;
  const isStaleForm = query.get('error_description') === 'authentication_expired';
  tabState.add({ lastCallback: { stateEnd: transaction.state.slice(STATE_END), returnTo } });
  try {
    if (isExpired(transaction, clock.now()) && !isStaleForm) {
      throw new AuthError('login_expired', 'A login must finish within an hour.');
    }
    const tokenSet = await exchange(deps, transaction, query, signal);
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
  }
}

/** A callback that matches no pending login. Its code is never sent, and its words are never shown. */
export async function classifyUnmatchedCallback(
  { page, navigation }: CallbackDeps,
  { query, unclaimed }: AuthorizationResponse,
  tabState: TabState,
): Promise<CallbackResult> {
  const { lastCallback, leftForLogin } = tabState;
  navigation.replaceUrl(withoutCallback(page.url()));
  await unclaimed;
  return lastCallback && query.get('state')?.endsWith(lastCallback.stateEnd)
    ? { outcome: 'repeated', returnTo: lastCallback.returnTo }
    : {
        outcome: 'unknown',
        returnTo: leftForLogin?.returnTo,
        error: stateMismatch(),
        isMinor: !leftForLogin,
      };
}

/** The tab went to the form and is here with no answer. Either the user gave up, or the host lost it: ask the host. */
export async function detectDroppedCallback(
  { settings, network }: CallbackDeps,
  from: string,
): Promise<CallbackResult> {
  const { origin, pathname } = new URL(from);
  const redirectUri = settings().redirectUri ?? origin + pathname;
  const ended = (await network.head(withQuery(redirectUri, { state: 'probe' })))?.url;
  if (!ended || new URL(ended).searchParams.has('state')) return { outcome: 'none' };
  const hint = `The host redirects ${redirectUri} to ${ended} and drops the query, which holds the server's answer. Use that address as redirect-uri, or have the redirect keep the query.`;
  return { outcome: 'dropped', error: new AuthError('redirect_uri_mismatch', hint) };
}
