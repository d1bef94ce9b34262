import { AuthError, sessionOver } from '../../../oidc/errors.js';
import { unlessAborted, withTimeout } from '../../../platform/timers.js';
import { parseTokenOptions } from '../../rules/method-inputs.js';
import type { TokenSet } from '../../shared/startup-cache.js';
import type { GetTokenOptions } from '../../shared/types.js';
import type { Context } from '../context.js';
import { isAlive, isFresh, isRefreshable, secondsLeft } from '../core/token-set.js';

/** How long a call waits for a refresh before it returns a token that is about to expire. */
const REFRESH_TIMEOUT_SECONDS = 1;

/** Hands out valid access tokens. A call fails if the session in which it began has ended, and waits while that may be resumed. */
export class AccessTokens {
  readonly #context: Context;

  constructor(context: Context) {
    this.#context = context;
  }

  async getToken(options?: GetTokenOptions | null): Promise<string> {
    const { store, gate, tabSync, clock } = this.#context;
    const signal = store.callSignal;
    const isPlain = !options?.force && options?.minValidity == null && !tabSync.catchingUp;
    if (gate.enforce() > clock.now() && isPlain) return (store.state.tokenSet as TokenSet).access_token;
    const { access_token } = await this.validTokenSet(signal, options ?? {});
    if (gate.allows(signal) && store.state.kept) return this.getToken();
    gate.require(signal);
    return access_token;
  }

  /** Waits while the page keeps the content of an expired session. Resolves to false if it gave that up. */
  async outlastExpiry(): Promise<boolean> {
    const { store } = this.#context;
    const signal = store.callSignal;
    while (store.state.kept && !signal.aborted) await store.nextChange();
    return !signal.aborted;
  }

  /** Waits until it is known who is signed in. */
  async settled(): Promise<TokenSet | undefined> {
    const { store, gate, tabSync } = this.#context;
    do {
      await store.ready;
      await tabSync.catchingUp;
      gate.enforce();
    } while (store.state.phase === 'loading');
    return store.state.tokenSet;
  }

  /** `settled()`, and throws if nobody is. */
  async signedInTokenSet(): Promise<TokenSet> {
    const tokenSet = await this.settled();
    if (tokenSet) return tokenSet;
    throw new AuthError('not_signed_in', 'Wait for the token event, or call login().');
  }

  /** A token set whose access token can be used, after a refresh if it needs one. */
  async validTokenSet(call: AbortSignal, given: GetTokenOptions = {}, follows401 = false): Promise<TokenSet> {
    const { store } = this.#context;
    const options = parseTokenOptions(given);
    if (store.state.kept && (call.aborted || !(await this.outlastExpiry()))) throw sessionOver();
    const signal = call.aborted ? call : store.sessionSignal;
    try {
      return await this.#renewed(signal, options, follows401);
    } catch (error) {
      if (call.aborted || !(signal.aborted || store.state.kept)) throw error;
      // The session has expired, and the login that resumes it brings new tokens.
      return this.validTokenSet(call);
    }
  }

  async #renewed(
    signal: AbortSignal,
    { force, minValidity }: Required<GetTokenOptions>,
    follows401: boolean,
  ): Promise<TokenSet> {
    const { log, gate, refreshScheduler, clock } = this.#context;
    await this.signedInTokenSet();
    const before = gate.require(signal);
    if (before.isRefused) throw gate.whyNoToken(before);

    const left = secondsLeft(before, clock.now());
    if (!isRefreshable(before) && isAlive(before, clock.now()) && left < minValidity) {
      const hint = `The token has ${Math.floor(left)} s left, and the provider gave no refresh token. Call login(), or add offline_access to scope.`;
      throw new AuthError('session_expired', hint);
    }
    const refresh = (tokenSet: TokenSet): Promise<void> =>
      unlessAborted(signal, refreshScheduler.run(tokenSet, { insist: !!force, follows401 }), sessionOver);
    const isDemanded = force || (minValidity > 0 && left < minValidity);
    if (isDemanded || !isFresh(before, clock.now())) {
      const refreshed = refresh(before);
      // A token with a few seconds left is better than none.
      if (!isDemanded && isAlive(before, clock.now()))
        await withTimeout(clock, REFRESH_TIMEOUT_SECONDS, refreshed.catch(log.swallow('A refresh')));
      if (isDemanded || !isAlive(before, clock.now())) await refreshed;
    }
    const hasExpired = (tokenSet: TokenSet): boolean => secondsLeft(tokenSet, clock.now()) <= 0;
    const arrived = gate.require(signal);
    if (arrived.isRefused || (arrived.needsLogin && isDemanded)) throw gate.whyNoToken(arrived);
    if (!hasExpired(arrived)) return arrived;
    // If the machine slept during the refresh, the new token has expired but the session has not.
    await refresh(arrived);
    const tokenSet = gate.require(signal);
    if (hasExpired(tokenSet))
      throw new AuthError('timeout', 'The new token had expired by the time that it arrived.');
    return tokenSet;
  }
}
