import { AuthError } from '../../../oidc/errors.js';
import { notAMember } from '../../../oidc/organizations.js';
import { unlessAborted, withTimeout } from '../../../platform/timers.js';
import type { GetTokenOptions } from '../../shared/types.js';
import { parseTokenOptions } from '../core/method-inputs.js';
import { isAlive, isFresh, isRefreshable, secondsLeft, type TokenSet } from '../core/token-set.js';
import type { Deps } from '../deps.js';
import type { RefreshScheduler } from './refresh-scheduler.js';
import type { TabSync } from './tab-sync.js';

/** How long a call waits for a refresh before it returns a token that is about to expire. */
const REFRESH_TIMEOUT_SECONDS = 1;

export const sessionOver = (): AuthError =>
  new AuthError('session_expired', 'The session that this call began in is over. Call login().');

type AccessTokensDeps = Deps<'store' | 'log' | 'timeLimit' | 'clock'> & {
  tabSync: TabSync;
  refreshScheduler: RefreshScheduler;
};

/** Hands out valid access tokens. A call fails if the session in which it began has ended. */
export class AccessTokens {
  readonly #deps: AccessTokensDeps;

  constructor(deps: AccessTokensDeps) {
    this.#deps = deps;
  }

  /** Ends the session here if any tab has begun a logout or the time limit has passed. Call it before a token is used. */
  endSessionIfOver(): void {
    const { store, tabSync, timeLimit } = this.#deps;
    tabSync.followLogout();
    if (store.state.tokenSet && timeLimit.isOverdue) void timeLimit.signOut();
  }

  async getToken(options?: GetTokenOptions | null): Promise<string> {
    const { store, tabSync, clock } = this.#deps;
    const signal = store.sessionSignal;
    this.endSessionIfOver();
    const { tokenSet } = store.state;
    const isPlain = !options?.force && options?.minValidity == null && !tabSync.catchingUp;
    if (tokenSet && isPlain && isFresh(tokenSet, clock.now())) return tokenSet.access_token;
    const { access_token } = await this.validTokenSet(signal, options ?? {});
    this.requireSession(signal);
    return access_token;
  }

  /** Returns the current token set, or throws if the session of `signal` is over. */
  requireSession(signal: AbortSignal): TokenSet {
    this.endSessionIfOver();
    const { tokenSet } = this.#deps.store.state;
    if (!tokenSet || signal.aborted) throw sessionOver();
    return tokenSet;
  }

  /** Waits until it is known who is signed in, and throws if nobody is. */
  async signedInTokenSet(): Promise<TokenSet> {
    const { store, tabSync } = this.#deps;
    await store.ready;
    await tabSync.catchingUp;
    this.endSessionIfOver();
    if (store.state.tokenSet) return store.state.tokenSet;
    throw new AuthError('not_signed_in', 'Wait for the token event, or call login().');
  }

  /** A token set whose access token can be used, after a refresh if it needs one. */
  async validTokenSet(signal: AbortSignal, options: GetTokenOptions = {}): Promise<TokenSet> {
    const { log, refreshScheduler, clock } = this.#deps;
    const { force, minValidity } = parseTokenOptions(options);
    await this.signedInTokenSet();
    const before = this.requireSession(signal);
    if (before.isRefused) throw notAMember(before.organization);

    const left = secondsLeft(before, clock.now());
    if (!isRefreshable(before) && isAlive(before, clock.now()) && left < minValidity) {
      const hint = `The token has ${Math.floor(left)} s left, and the provider gave no refresh token. Call login(), or add offline_access to scope.`;
      throw new AuthError('session_expired', hint);
    }
    const refresh = (tokenSet: TokenSet): Promise<void> =>
      unlessAborted(signal, refreshScheduler.run(tokenSet, { insist: !!force }), sessionOver);
    const isDemanded = force || (minValidity > 0 && left < minValidity);
    if (isDemanded || !isFresh(before, clock.now())) {
      const refreshed = refresh(before);
      // A token with a few seconds left is better than none.
      if (!isDemanded && isAlive(before, clock.now()))
        await withTimeout(clock, REFRESH_TIMEOUT_SECONDS, refreshed.catch(log.swallow('A refresh')));
      if (isDemanded || !isAlive(before, clock.now())) await refreshed;
    }
    const hasExpired = (tokenSet: TokenSet): boolean => secondsLeft(tokenSet, clock.now()) <= 0;
    const arrived = this.requireSession(signal);
    if (!hasExpired(arrived)) return arrived;
    if (arrived.isRefused) throw notAMember(arrived.organization);
    // If the machine slept during the refresh, the new token has expired but the session has not.
    await refresh(arrived);
    const tokenSet = this.requireSession(signal);
    if (hasExpired(tokenSet))
      throw new AuthError('timeout', 'The new token had expired by the time that it arrived.');
    return tokenSet;
  }
}
