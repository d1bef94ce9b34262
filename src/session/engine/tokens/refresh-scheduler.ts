import type { Stop } from '../../../platform/ports.js';
import { backoff, Timer } from '../../../platform/timers.js';
import type { TokenSet } from '../../shared/token-sets.js';
import type { Context } from '../context.js';
import { isAlive, isRefreshable, refreshTime, secondsLeft, tokenSetIn } from '../core/token-set.js';
import { RecentUse } from './recent-use.js';
import { refresh, type Refreshed, type RefreshFailure } from './refresh.js';

const LONGEST_BACKOFF_SECONDS = 30;

/** The consecutive failed refreshes of one token set. */
interface FailureStreak extends RefreshFailure {
  receivedAt: number;
  count: number;
  retryAt: number;
}

/** Decides when a tab refreshes: one timer, one refresh at a time, and backoff during an outage. */
export class RefreshScheduler {
  readonly use: RecentUse;
  readonly #context: Context;
  readonly #timer: Timer;
  #running?: { signal: AbortSignal; done: Promise<RefreshFailure | undefined> };
  #streak?: FailureStreak;

  constructor(context: Context) {
    this.#context = context;
    this.#timer = new Timer(context.clock);
    this.use = new RecentUse(context, () => this.schedule());
  }

  /** Refreshes now, and rejects if that fails. Concurrent callers share one refresh. */
  async run(tokenSet: TokenSet, { insist = true, quiet = false, follows401 = false } = {}): Promise<void> {
    const { store, clock } = this.#context;
    const streak = this.#streakOf(tokenSet);
    // After a 429, only forced refreshes are sent before the backoff ends.
    if (streak?.pausedUntil && !insist && clock.now() < streak.retryAt) throw streak.error;

    const signal = store.sessionSignal;
    if (this.#running?.signal !== signal)
      this.#running = { signal, done: this.#refresh(tokenSet, signal, follows401) };
    const failure = await this.#running.done;
    if (!failure) return;
    if (!signal.aborted && !(quiet && failure.kind === 'transient')) this.#report(tokenSet, failure);
    throw failure.error;
  }

  /** Sets the timer from the clock, which keeps running while timers are suspended. */
  schedule(): void {
    const { store, configuration, clock } = this.#context;
    const { tokenSet } = store.state;
    if (!tokenSet || !configuration.callers.size || this.#running?.signal === store.sessionSignal)
      return this.#timer.clear();
    // Use in a frame or in another tab sends no signal, so an unused page looks once more before its refresh token expires.
    const lastChance = refreshTime({ ...tokenSet, expiresAt: Infinity });
    const next = Math.min(this.#dueTime(tokenSet), lastChance > clock.now() ? lastChance : Infinity);
    this.#timer.set(next, () => this.#onDue());
  }

  listen(): Stop[] {
    const { page } = this.#context;
    return [
      page.on('online', () => {
        if (this.#streak?.kind === 'transient' && !this.#streak.pausedUntil) this.#streak.retryAt = 0;
        this.schedule();
      }),
      page.on('wake', () => this.schedule()),
      ...this.use.listen(),
    ];
  }

  /** The due time is worked out again, because the app may have fallen out of use since the timer was set. */
  #onDue(): void {
    const { store, clock, log } = this.#context;
    const { tokenSet } = store.state;
    if (!tokenSet) return;
    if (this.#dueTime(tokenSet) > clock.now()) this.schedule();
    else this.run(tokenSet).catch(log.swallow('The scheduled refresh'));
  }

  #streakOf(tokenSet: TokenSet): FailureStreak | undefined {
    return this.#streak?.receivedAt === tokenSet.receivedAt ? this.#streak : undefined;
  }

  #dueTime(tokenSet: TokenSet): number {
    const { settings, clock } = this.#context;
    const { renew } = settings;
    const streak = this.#streakOf(tokenSet);
    if (tokenSet.isRefused) return Infinity;
    // The page has to notice that its last token has expired.
    if (tokenSet.needsLogin) return tokenSet.expiresAt - 1;
    // One more attempt as the token expires. The same refusal then ends the session.
    if (streak?.kind === 'configuration') return tokenSet.expiresAt - 1;
    // A selection that has no access token yet needs one to be shown.
    if (renew === 'on-demand' && tokenSet.access_token) return Infinity;
    if (streak) return streak.retryAt;
    // An unused page refreshes only after its refresh token has expired, so that the server confirms the end.
    if (
      renew === 'active' &&
      tokenSet.access_token &&
      isRefreshable(tokenSet) &&
      !this.use.justifies(tokenSet)
    )
      return (tokenSet.refreshExpiresAt ?? Infinity) + 2;
    return secondsLeft(tokenSet, clock.now()) ? refreshTime(tokenSet) : 0;
  }

  async #refresh(
    tokenSet: TokenSet,
    signal: AbortSignal,
    follows401: boolean,
  ): Promise<RefreshFailure | undefined> {
    const { store, tabSync, clock } = this.#context;
    const { revision } = store;
    const { stored, failure } = await this.#renew(tokenSet, signal, follows401);
    const knew = store.state.error?.code === failure?.error.code;
    if (tabSync.show(stored, revision) === 'outdated') await tabSync.reloadFromStore();

    if (this.#running?.signal === signal) this.#running = undefined;
    if (failure && stored === 'ended' && !knew && !store.state.tokenSet)
      store.apply({ type: 'failed', error: failure.error });
    const kept = tokenSetIn(stored);
    if (failure && kept) {
      const count = (this.#streakOf(kept)?.count ?? 0) + 1;
      const retryAt = Math.max(
        failure.pausedUntil ?? 0,
        clock.now() + backoff(count, LONGEST_BACKOFF_SECONDS),
      );
      // After the token has expired, the failure counts as transient, so that retries back off and do not loop.
      const kind = isAlive(kept, clock.now()) ? failure.kind : 'transient';
      this.#streak = { ...failure, kind, receivedAt: kept.receivedAt, count, retryAt };
    }
    this.schedule();
    return kept && failure;
  }

  /** Where a refresh turns out to be of no use, a login in a frame may be. */
  async #renew(tokenSet: TokenSet, signal: AbortSignal, follows401: boolean): Promise<Refreshed> {
    const { store, tokenStore, lastLogin, frameLogin } = this.#context;
    const refreshed = await refresh(this.#context, tokenSet, signal, follows401);
    const { settings } = this.#context;
    const isNewlyNeeded = tokenSetIn(refreshed.stored)?.needsLogin && !tokenSet.needsLogin;
    if (!isNewlyNeeded || !settings.silentRedirectUri || signal.aborted) return refreshed;
    await frameLogin(lastLogin.options(settings), store.logoutSignal, tokenSet);
    return { stored: await tokenStore.read(tokenSet) };
  }

  /** Emits one error per outage, however many attempts fail. */
  #report(tokenSet: TokenSet, { error, kind }: RefreshFailure): void {
    const { store } = this.#context;
    const known = store.state.error;
    const isRepeat = kind === 'transient' && (this.#streakOf(tokenSet)?.count ?? 0) > 1;
    const isCurrent = store.state.tokenSet?.receivedAt === this.#streak?.receivedAt;
    if (isCurrent && (!known || (known.code !== error.code && !isRepeat)))
      store.apply({ type: 'failed', error });
  }
}
