import { AuthError, sessionOver } from '../../../oidc/errors.js';
import { unlessAborted, withTimeout } from '../../../platform/timers.js';
import { parseTokenOptions } from '../../rules/method-inputs.js';
import type { Call } from '../../shared/engine.js';
import type { TokenSet } from '../../shared/token-sets.js';
import type { GetTokenOptions } from '../../shared/types.js';
import type { Context } from '../context.js';
import { isAlive, isFresh, isRefreshable, secondsLeft } from '../core/token-set.js';

/** How long a call waits for a refresh before it returns a token that is about to expire. */
const REFRESH_TIMEOUT_SECONDS = 1;

/** What a call needs beyond a token that is valid. */
export interface Demand extends GetTokenOptions {
  /** An API has answered 401 to the present token. */
  follows401?: boolean;
}

/** Hands out valid access tokens. */
export class AccessTokens {
  readonly #context: Context;

  constructor(context: Context) {
    this.#context = context;
  }

  async getToken(call: Call, options?: GetTokenOptions | null): Promise<string> {
    const { store, gate, tabSync, clock, refreshScheduler } = this.#context;
    refreshScheduler.use.noteCall();
    const isPlain = !options?.force && options?.minValidity == null && !tabSync.catchingUp;
    if (gate.enforce() > clock.now() && isPlain) return (store.state.tokenSet as TokenSet).access_token;
    return (await this.validTokenSet(call, parseTokenOptions(options ?? {}))).access_token;
  }

  /** Waits until it is known who is signed in, and for as long as the page keeps the content of an expired session. */
  async settled(): Promise<void> {
    const { store, gate, tabSync } = this.#context;
    const isOpen = (): boolean => store.state.phase === 'loading' || !!store.state.kept;
    do {
      while (isOpen()) await store.nextChange();
      await tabSync.catchingUp;
      gate.enforce();
    } while (isOpen());
  }

  /** `settled()`, and throws if nobody is signed in or the call has ended. */
  async signedInTokenSet(call?: Call): Promise<TokenSet> {
    await this.settled();
    call?.signal.throwIfAborted();
    const { tokenSet } = this.#context.store.state;
    if (tokenSet) return tokenSet;
    throw new AuthError('not_signed_in', 'Wait for the token event, or call login().');
  }

  /** A token set whose access token can be used, after a refresh if it needs one. */
  async validTokenSet(call: Call, demand: Demand = {}): Promise<TokenSet> {
    await this.signedInTokenSet(call);
    this.#context.refreshScheduler.use.noteCall();
    const signal = this.#context.store.sessionSignal;
    try {
      return await this.#renewed(signal, demand);
    } catch (error) {
      if (!signal.aborted) throw error;
      // The identity may outlast these tokens, as under `reauth`. Those that follow are new, so nothing has to be forced.
      return this.validTokenSet(call, { minValidity: demand.minValidity });
    }
  }

  async #renewed(signal: AbortSignal, { force, minValidity = 0, follows401 }: Demand): Promise<TokenSet> {
    const { log, gate, refreshScheduler, clock } = this.#context;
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
