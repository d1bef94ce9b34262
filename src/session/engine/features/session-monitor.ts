import { challengeIn } from '../../../oidc/challenge.js';
import { refusesLightweight } from '../../../oidc/userinfo.js';
import { STORAGE_LAG_SECONDS, type Stop } from '../../../platform/ports.js';
import { pause, Timer } from '../../../platform/timers.js';
import { JsonRecord } from '../../rules/json-record.js';
import type { Context } from '../context.js';
import { isAlive, isSameTokenSet } from '../core/token-set.js';
import { askUserInfo } from '../tokens/userinfo.js';

/** The least time between two rechecks, for all tabs together. */
const GAP_SECONDS = 10;
/** A token this new proves that the session exists, so the check is delayed until it is older. */
const YOUNG_SECONDS = 2;

/** Notices a logout in another app. It asks userinfo, which unlike a refresh does not keep the session alive. */
export class SessionMonitor {
  readonly #context: Context;
  /** The time of the last check in any tab. */
  readonly #lastCheck: JsonRecord<{ at: number }>;
  readonly #timer: Timer;
  readonly #openedAt: number;
  /** When the user returned to the page. A check or refresh after that time makes another check unnecessary. */
  #wantedAt?: number;

  constructor(context: Context) {
    this.#context = context;
    this.#lastCheck = new JsonRecord(context.siteStorage, `recheck ${context.name}`, { at: 0 });
    context.lifecycle.on(['logout', 'nothing-stored'], () => this.#lastCheck.write());
    this.#timer = new Timer(context.clock);
    this.#openedAt = context.clock.now();
    // The user arrived when the page started. A code that the first stage has redeemed since then counts as a check.
    if (context.outsideArrival.isFromOutside || ['afresh', 'history'].includes(context.page.arrival()))
      this.#wantedAt = context.page.startedAt();
  }

  schedule(): void {
    this.#timer.set(
      this.#dueTime(),
      () => void this.#check().catch(this.#context.log.swallow('The recheck')),
    );
  }

  listen(): Stop[] {
    const { page, clock } = this.#context;
    const onFocus = (): void => {
      this.#wantedAt = clock.now();
      this.schedule();
    };
    return [page.on('focus', onFocus)];
  }

  #dueTime(): number {
    const { configuration, settings, store, page, clock } = this.#context;
    const { recheck } = settings;
    const { tokenSet } = store.state;
    if (!configuration.callers.size || !tokenSet || recheck === 'never') return Infinity;
    if (recheck === 'focus' && this.#wantedAt === undefined) return Infinity;

    // A time in the future is from a clock that was put back since.
    const checkedAt = [this.#lastCheck.read()?.at ?? 0, 0].find((time) => time <= clock.now()) ?? 0;
    const heardAt = Math.max(checkedAt, tokenSet.receivedAt);
    const wantedAt = this.#wantedAt !== undefined && this.#wantedAt > heardAt ? this.#wantedAt : Infinity;
    const routineAt =
      recheck !== 'focus' && page.isVisible() ? Math.max(heardAt, this.#openedAt) + recheck : Infinity;
    return Math.max(
      Math.min(wantedAt, routineAt),
      checkedAt + GAP_SECONDS,
      tokenSet.receivedAt + YOUNG_SECONDS,
    );
  }

  #check(): Promise<void> {
    const { name, store, log, locks, clock, page } = this.#context;
    return locks.run(`recheck ${name}`, async () => {
      const { tokenSet } = store.state;
      if (!tokenSet || this.#dueTime() > clock.now()) return this.schedule();
      // An expired token is left to the refresh scheduler. The next token or focus event schedules the check again.
      if (!isAlive(tokenSet, clock.now()) || !page.isOnline()) return;
      this.#lastCheck.write({ at: clock.now() });
      this.schedule();
      this.ask().catch(log.swallow('The recheck'));
      // The lock would reach the next tab before that write does.
      await pause(clock, STORAGE_LAG_SECONDS);
    });
  }

  async ask(): Promise<void> {
    const { store, metadata, gate, refreshScheduler } = this.#context;
    const provider = await metadata.provider();
    const signal = store.sessionSignal;
    const { tokenSet } = store.state;
    if (!gate.allows(signal) || !tokenSet?.access_token) return;
    const response = await askUserInfo(this.#context, provider, tokenSet, () => gate.require(signal));
    const isRefused =
      response.status === 401 &&
      !refusesLightweight(response) &&
      !/use_dpop_nonce/.test(challengeIn(response));
    // A 401 alone does not end the session. A refused refresh does.
    if (isRefused && isSameTokenSet(store.state.tokenSet, tokenSet))
      await refreshScheduler.run(tokenSet, { quiet: true, insist: false });
  }
}
