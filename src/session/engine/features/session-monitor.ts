import { challengeIn } from '../../../oidc/challenge.js';
import { sessionOver } from '../../../oidc/errors.js';
import type { HttpResponse } from '../../../oidc/http.js';
import { refusesLightweight } from '../../../oidc/userinfo.js';
import { STORAGE_LAG_SECONDS, type Stop } from '../../../platform/ports.js';
import { pause, Timer } from '../../../platform/timers.js';
import { RECHECK_GAP_SECONDS } from '../../shared/arrival-recheck.js';
import type { TokenSet } from '../../shared/token-sets.js';
import type { Context } from '../context.js';
import { isAlive, isSameTokenSet } from '../core/token-set.js';
import { askUserInfo } from '../tokens/userinfo.js';

/** A token this new proves that the session exists, so the check is delayed until it is older. */
const YOUNG_SECONDS = 2;

/** Notices a logout in another app. It asks userinfo, which unlike a refresh does not keep the session alive. */
export class SessionMonitor {
  readonly #context: Context;
  readonly #timer: Timer;
  readonly #openedAt: number;
  /** When the user returned to the page. A check or refresh after that time makes another check unnecessary. */
  #wantedAt?: number;
  /** The page has said who is signed in. */
  #hasAnswered = false;

  constructor(context: Context) {
    this.#context = context;
    context.lifecycle.on(['logout', 'nothing-stored'], () => context.arrivalRecheck.write());
    this.#timer = new Timer(context.clock);
    this.#openedAt = context.clock.now();
    // The user arrived when the page started. A code that the first stage has redeemed since then counts as a check.
    if (context.arrivalRecheck.isFromOutside || ['afresh', 'history'].includes(context.page.arrival()))
      this.#wantedAt = context.page.startedAt();
    void context.store.ready.then(() => {
      this.#hasAnswered = true;
      // The answer to the first stage's request may come after its wait.
      const { request } = context.arrivalRecheck;
      if (request && request.token === context.store.state.tokenSet?.access_token)
        this.#ask().catch(context.log.swallow('The recheck'));
    });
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
    const { configuration, settings, store, page, clock, arrivalRecheck } = this.#context;
    const { recheck } = settings;
    const { tokenSet } = store.state;
    if (!configuration.callers.size || !tokenSet || recheck === 'never') return Infinity;
    if (recheck === 'focus' && this.#wantedAt === undefined) return Infinity;

    // A time in the future is from a clock that was put back since.
    const checkedAt = [Number(arrivalRecheck.record?.at ?? 0), 0].find((time) => time <= clock.now()) ?? 0;
    const heardAt = Math.max(checkedAt, tokenSet.receivedAt);
    const wantedAt = this.#wantedAt !== undefined && this.#wantedAt > heardAt ? this.#wantedAt : Infinity;
    const routineAt =
      recheck !== 'focus' && page.isVisible() ? Math.max(heardAt, this.#openedAt) + recheck : Infinity;
    return Math.max(
      Math.min(wantedAt, routineAt),
      checkedAt + RECHECK_GAP_SECONDS,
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
      this.#ask().catch(log.swallow('The recheck'));
      this.schedule();
      // The lock would reach the next tab before that write does.
      await pause(clock, STORAGE_LAG_SECONDS);
    });
  }

  /** Whether a page that is loading has to find out if the session lives, before it shows these tokens. */
  holdsBack(tokenSet: TokenSet): boolean {
    const { store, settings, arrivalRecheck, page } = this.#context;
    if (store.state.phase !== 'loading' || this.#hasAnswered || !page.isOnline()) return false;
    return arrivalRecheck.request?.isRefused || arrivalRecheck.isDue(tokenSet.receivedAt, settings.recheck);
  }

  /** A refusal that comes after the wait is dealt with as that of any recheck. */
  async isRefusedOnArrival(tokenSet: TokenSet): Promise<boolean> {
    const { store, arrivalRecheck, log } = this.#context;
    const hasAnswer = arrivalRecheck.request?.isRefused;
    const asking = this.#isRefused(tokenSet, store.logoutSignal).catch(log.swallow('The recheck'));
    await (hasAnswer ? asking : arrivalRecheck.wait(asking));
    if (await Promise.race([asking, Promise.resolve(false)])) return true;
    Promise.all([asking, store.ready])
      .then(([isRefused]) => (isRefused ? this.#confirm(tokenSet) : undefined))
      .catch(log.swallow('The recheck'));
    return false;
  }

  /** For a caller that needs an answer on every load, which the recheck on arrival may have brought. */
  async askUnlessHeard(): Promise<void> {
    const { arrivalRecheck, page, clock } = this.#context;
    const { heardAt = 0 } = arrivalRecheck.record ?? {};
    if (heardAt < page.startedAt() || heardAt > clock.now()) await this.#ask();
  }

  async #ask(): Promise<void> {
    const { sessionSignal, state } = this.#context.store;
    const { tokenSet } = state;
    if (tokenSet?.access_token && (await this.#isRefused(tokenSet, sessionSignal)))
      await this.#confirm(tokenSet);
  }

  async #isRefused(tokenSet: TokenSet, signal: AbortSignal): Promise<boolean> {
    const { metadata, gate, network, arrivalRecheck } = this.#context;
    const { url = '', token, sent } = arrivalRecheck.request ?? {};
    arrivalRecheck.request = undefined;
    const checkSession = (): void => {
      if (!gate.allows(signal)) throw sessionOver();
    };
    const send = async (): Promise<HttpResponse> => {
      const provider = await metadata.provider();
      checkSession();
      return askUserInfo(this.#context, provider, tokenSet, checkSession);
    };
    const response = await (token === tokenSet.access_token
      ? network.send({ url, sent })
      : arrivalRecheck.track(send()));
    return (
      response.status === 401 &&
      !refusesLightweight(response) &&
      !/use_dpop_nonce/.test(challengeIn(response))
    );
  }

  /** A 401 alone does not end the session. A refused refresh does. */
  async #confirm(tokenSet: TokenSet): Promise<void> {
    const { store, refreshScheduler } = this.#context;
    if (isSameTokenSet(store.state.tokenSet, tokenSet))
      await refreshScheduler.run(tokenSet, { quiet: true, insist: false });
  }
}
