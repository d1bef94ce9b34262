import { stateMismatch, withoutCallback } from '../../oidc/authorization-response.js';
import { AuthError } from '../../oidc/errors.js';
import { withQuery } from '../../oidc/url.js';
import type { Grant } from '../core/token-set.js';
import type { Facts } from './decide.js';
import { isExpired, narrowerScope, type Landing, type Pending } from '../login/transaction.js';
import type { Notes } from '../core/tab-state.js';
import { exchange, type ExchangeUses } from '../login/code-grant.js';
import type { Uses } from '../deps.js';

const STATE_END = -8;

/** What became of the callback that a page was opened with. */
export interface Callback {
  outcome: Facts['callback'];
  returnTo?: string;
  error?: AuthError;
  /** The error is not worth a word if the login starts over, or if someone is signed in anyway. */
  isMinor?: boolean;
  grant?: Grant;
}

export type CallbackUses = ExchangeUses & Uses<'notes' | 'page' | 'navigation'>;

/** A callback for a login that this tab began. */
export async function finishLogin(
  uses: CallbackUses,
  pending: Pending,
  query: URLSearchParams,
  signal: AbortSignal,
): Promise<Callback> {
  const { notes, clock } = uses;
  const { returnTo, silent } = pending;
  const isStaleForm = query.get('error_description') === 'authentication_expired';
  notes.add({ lastCallback: { stateEnd: pending.state.slice(STATE_END), returnTo } });
  try {
    if (isExpired(pending, clock.now()) && !isStaleForm) {
      throw new AuthError('login_expired', 'A login must finish within an hour.');
    }
    const grant = await exchange(uses, pending, query, signal);
    if (!grant) return { outcome: 'declined', returnTo };
    notes.add({ restarted: undefined, checkedSilently: undefined, askedToUpgrade: undefined });
    return { outcome: 'accepted', returnTo, grant };
  } catch (thrown) {
    const error = thrown as AuthError;
    if (silent && error.code === 'login_required') return { outcome: 'declined', returnTo };
    if (narrowerScope(pending, error.error)) return { outcome: 'too-wide', returnTo, error };
    return {
      outcome: error.code === 'login_expired' ? 'stale' : 'failed',
      returnTo,
      error,
      isMinor: isStaleForm,
    };
  }
}

/** A callback that matches no pending login. Its code is never sent, and its words are never shown. */
export async function sortStray(
  { page, navigation }: CallbackUses,
  { query, unclaimed }: Landing,
  notes: Notes,
): Promise<Callback> {
  const { lastCallback, leftForLogin } = notes;
  navigation.replaceAddress(withoutCallback(page.address()));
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

/** The tab went to the form and is here with no answer. Either the person gave up, or the host lost it: ask the host. */
export async function findDropped({ settings, network }: CallbackUses, from: string): Promise<Callback> {
  const { origin, pathname } = new URL(from);
  const redirectUri = settings().redirectUri ?? origin + pathname;
  const ended = (await network.head(withQuery(redirectUri, { state: 'probe' })))?.url;
  if (!ended || new URL(ended).searchParams.has('state')) return { outcome: 'none' };
  const hint = `The host redirects ${redirectUri} to ${ended} and drops the query, which holds the server's answer. Use that address as redirect-uri, or have the redirect keep the query.`;
  return { outcome: 'dropped', error: new AuthError('redirect_uri_mismatch', hint) };
}
