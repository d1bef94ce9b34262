import { grantIn, isAlive, renewalTime, secondsLeft, type Grant } from '../core/token-set.js';
import { ignore, type Stop } from '../../platform/ports.js';
import type { Uses } from '../deps.js';
import { refresh, type Failure, type RefreshUses } from './refresh.js';
import { backoff, Timer } from '../../platform/timers.js';

const LONGEST_BACKOFF_SECONDS = 30;
/** After a pause this long the machine may have slept, and the timer with it. */
const PAUSE_SECONDS = 5;

/** The renewals of one grant that have failed in a row. */
interface Trouble extends Failure {
  receivedAt: number;
  count: number;
  retryAt: number;
}

type RenewalUses = RefreshUses & Uses<'owner'>;

/** Decides when a tab renews: one timer, one renewal at a time, and backing off in an outage. */
export class Renewal {
  readonly #uses: RenewalUses;
  readonly #timer: Timer;
  #running?: { signal: AbortSignal; done: Promise<Failure | undefined> };
  #trouble?: Trouble;
  #isStarted = false;
  #activeAt: number;

  constructor(uses: RenewalUses) {
    this.#uses = uses;
    this.#timer = new Timer(uses.clock);
    // Opening the page counts as using it.
    this.#activeAt = uses.clock.now();
  }

  /** Renews now, and rejects if that fails. Callers at the same time share one renewal. */
  async run(grant: Grant, { insist = true, quiet = false } = {}): Promise<void> {
    const { owner, clock } = this.#uses;
    const trouble = this.#troubleWith(grant);
    // A busy server that names no time is spared all but the calls that insist.
    if (trouble?.pausedUntil && !insist && clock.now() < trouble.retryAt) throw trouble.error;

    const signal = owner.sessionSignal;
    if (this.#running?.signal !== signal) this.#running = { signal, done: this.#renew(grant, signal) };
    const failure = await this.#running.done;
    if (!failure) return;
    if (!signal.aborted && !(quiet && failure.outlook === 'wait')) this.#report(grant, failure);
    throw failure.error;
  }

  /** Sets the timer anew from the clock, which keeps running while timers sleep. */
  schedule(): void {
    const { owner } = this.#uses;
    const { grant } = owner.state;
    if (!grant || !this.#isStarted || this.#running?.signal === owner.sessionSignal)
      return this.#timer.clear();
    this.#timer.set(this.#dueTime(grant), () => void this.run(owner.state.grant ?? grant).catch(ignore));
  }

  start(): Stop {
    const { owner, page, clock } = this.#uses;
    this.#isStarted = true;
    const stops = [
      page.on('online', () => {
        if (this.#trouble?.outlook === 'wait' && !this.#trouble.pausedUntil) this.#trouble.retryAt = 0;
        this.schedule();
      }),
      page.on('wake', () => this.schedule()),
      page.on('input', () => {
        const wasIdle = this.#activeAt <= (owner.state.grant?.receivedAt ?? 0);
        const hasPaused = clock.now() - this.#activeAt > PAUSE_SECONDS;
        this.#activeAt = clock.now();
        if (wasIdle || hasPaused) this.schedule();
      }),
    ];
    this.schedule();
    return () => {
      this.#isStarted = false;
      this.#timer.clear();
      for (const stop of stops) stop();
    };
  }

  #troubleWith(grant: Grant): Trouble | undefined {
    return this.#trouble?.receivedAt === grant.receivedAt ? this.#trouble : undefined;
  }

  #dueTime(grant: Grant): number {
    const { settings, clock } = this.#uses;
    const { renew } = settings();
    const trouble = this.#troubleWith(grant);
    // One more try as the token dies, which ends the session if the answer is the same.
    if (trouble?.outlook === 'set-up-wrongly') return grant.expiresAt - 1;
    if (renew === 'on-demand') return Infinity;
    if (trouble) return trouble.retryAt;
    // An idle page asks only once its refresh token is over, to hear from the server that it is.
    if (renew === 'active' && this.#activeAt <= grant.receivedAt)
      return (grant.refreshExpiresAt ?? Infinity) + 2;
    return secondsLeft(grant, clock.now()) ? renewalTime(grant) : 0;
  }

  async #renew(grant: Grant, signal: AbortSignal): Promise<Failure | undefined> {
    const { owner, tabs, clock } = this.#uses;
    const { revision } = owner;
    const { stored, failure } = await refresh(this.#uses, grant, signal);
    const knew = owner.state.error?.code === failure?.error.code;
    if (!tabs.show(stored, revision)) await tabs.reloadFromStore();

    if (this.#running?.signal === signal) this.#running = undefined;
    if (failure && stored === 'ended' && !knew && !owner.state.grant)
      owner.apply({ type: 'failed', error: failure.error });
    const kept = grantIn(stored);
    if (failure && kept) {
      const count = (this.#troubleWith(kept)?.count ?? 0) + 1;
      const retryAt = Math.max(
        failure.pausedUntil ?? 0,
        clock.now() + backoff(count, LONGEST_BACKOFF_SECONDS),
      );
      // Keycloak may refuse on the token's last second, and is then not asked in a loop.
      const outlook = isAlive(kept, clock.now()) ? failure.outlook : 'wait';
      this.#trouble = { ...failure, outlook, receivedAt: kept.receivedAt, count, retryAt };
    }
    this.schedule();
    return kept && failure;
  }

  /** One error for an outage, however many tries it takes. */
  #report(grant: Grant, { error, outlook }: Failure): void {
    const { owner } = this.#uses;
    const known = owner.state.error;
    const isRepeat = outlook === 'wait' && (this.#troubleWith(grant)?.count ?? 0) > 1;
    const isCurrent = owner.state.grant?.receivedAt === this.#trouble?.receivedAt;
    if (isCurrent && (!known || (known.code !== error.code && !isRepeat)))
      owner.apply({ type: 'failed', error });
  }
}
