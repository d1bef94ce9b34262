import { AuthError } from '../../../oidc/errors.js';
import { NAVIGATION_TIMEOUT_SECONDS, REQUEST_TIMEOUT_SECONDS } from '../../../platform/ports.js';
import { describeError } from '../../rules/log.js';
import { CORRECTION_SECONDS } from '../../rules/logins.js';
import { UntilGesture } from '../../rules/user-gestures.js';
import type { Handover, InitialUrl } from '../../shared/engine.js';
import type { Context } from '../context.js';
import { tokenSetIn } from '../core/token-set.js';
import { classifyArrival } from './arrival.js';
import { decide, type Facts } from './decide.js';
import { factsOf, isSuperseded, type Progress } from './progress.js';
import { returnToPage } from './return-to-page.js';
import { show } from './show.js';
import { STEPS } from './steps.js';
import { readStore } from './stored-session.js';

const describe = (facts: Facts): string =>
  Object.entries(facts)
    .flatMap(([name, value]) => (value === true ? name : value ? `${name}=${value}` : []))
    .join(', ');

/** Runs when a page loads, and when its requirements change: gathers the facts, takes the step that `decide()` names, and repeats. */
export class Startup {
  readonly #context: Context;
  /** The latest run. Each waits for the one before. */
  #running?: Promise<unknown>;
  #isLeaving = false;
  /** After this time the page stays at the redirect URI. */
  #returnBy = Infinity;
  /** The URL at which the user's session ended or a login failed. No login starts there by itself until they move on. */
  readonly #stayAt: UntilGesture<string>;

  constructor(context: Context) {
    const { store, outsideArrival, tabState, gate, clock } = context;
    this.#context = context;
    this.#stayAt = new UntilGesture(context.gestures);
    store.observers.add((event) => {
      if (event?.type === 'signed-out') this.#stayAt.set(context.page.url());
      if (store.state.phase === 'settled')
        this.#returnBy = Math.min(this.#returnBy, clock.now() + CORRECTION_SECONDS);
    });
    outsideArrival.onReturnFromOutside = () => {
      if (gate.leadingPolicy.mode !== 'check-sso' || store.state.phase !== 'settled' || store.state.tokenSet)
        return;
      tabState.add({ checkedSilently: undefined });
      this.#stayAt.set(undefined);
      this.reconsider();
    };
  }

  /** False once the page has looked loaded to the user, who may be at work in it. */
  get mayReturn(): boolean {
    return this.#context.clock.now() <= this.#returnBy;
  }

  start({ initialUrl, firstAnswer }: Handover): void {
    const { name, store, log, clock, gate, tabState, logoutQueue } = this.#context;
    const { settledAt = Infinity, lastLogout } = firstAnswer;
    const { carriedCallback, carriedTokens } = tabState.read();
    const { transaction } = carriedCallback ?? initialUrl;
    const login = transaction?.session === name ? transaction : carriedTokens;
    const lateAfter = settledAt + CORRECTION_SECONDS;
    // The first stage's own time limit may have stood still with the page's timers.
    const isOverdue =
      clock.now() > (initialUrl.readAt ?? Infinity) + REQUEST_TIMEOUT_SECONDS + CORRECTION_SECONDS;
    this.#returnBy = isOverdue ? 0 : lateAfter;
    if (store.state.phase !== 'loading')
      log.write('decision', `The first stage has answered ${store.snapshot.status}.`);
    gate.enforce();
    this.#track(this.#load(initialUrl, lateAfter).finally(() => logoutQueue.flushInBackground()));
    // A logout while the engine was loading cancels the login on this page, though its marker may be gone by now.
    if (lastLogout && login && lastLogout.id !== login.pastLogout)
      store.apply({ type: 'ended', reason: store.state.lastEnd?.reason ?? 'other-tab' });
  }

  /** Judges the session as a page load would, for a tag or a setting that has arrived since. */
  reconsider({ mayNavigate = true } = {}): void {
    const { gate, clock } = this.#context;
    if (!this.#running) return;
    const lateAfter = mayNavigate ? clock.now() + CORRECTION_SECONDS : 0;
    this.#track(this.#running.then(() => this.#judgeAgain(lateAfter)));
    // At once, so that the new page's content never shows for these tokens.
    gate.enforce();
  }

  /** The page is on its way to another, and stays `loading` unless that does not come. */
  leave(): void {
    const { store, clock } = this.#context;
    this.#isLeaving = true;
    clock.after(NAVIGATION_TIMEOUT_SECONDS, () => {
      this.#isLeaving = false;
      store.apply({ type: 'settled' });
    });
  }

  /** Whatever happens in a run, the page does not stay `loading` after the last one. */
  #track(run: Promise<void>): void {
    const { store, log, tokenStore } = this.#context;
    const tracked = run
      .catch((error: unknown) => {
        const hint = `Startup failed with ${describeError(error)}. Clear this site's data if it happens again.`;
        store.apply({
          type: 'failed',
          error: error instanceof AuthError ? error : new AuthError('storage_unavailable', hint),
        });
      })
      .then(() => {
        if (tracked !== this.#running) return;
        if (store.state.phase === 'loading' && !this.#isLeaving) store.apply({ type: 'settled' });
        tokenStore.syncCache().catch(log.swallow('Updating the startup cache'));
      });
    this.#running = tracked;
  }

  async #judgeAgain(lateAfter: number): Promise<void> {
    const { store, tabState, page, failures, logout } = this.#context;
    if (this.#isLeaving || store.state.phase === 'redirecting' || logout.isUnderWay) return;
    // Leaving would lose the content that the page keeps.
    if (store.state.kept) return;
    const cameBack = this.#stayAt.value === page.url() || !!failures.recent || !!tabState.read().returning;
    // A page whose answer a new requirement has withdrawn is loading again, however slow the server is.
    const isLoadingAgain = lateAfter > 0 && store.state.phase === 'loading';
    const progress = { ...this.#initial({}, isLoadingAgain ? Infinity : lateAfter), cameBack };
    const { tokenSet } = store.state;
    await this.#takeSteps(
      tokenSet ? { ...progress, stored: tokenSet, refreshed: {} } : await readStore(this.#context, progress),
      true,
    );
  }

  #initial(tabState: Progress['tabState'], lateAfter: number): Progress {
    const { store, gestures } = this.#context;
    return {
      tabState,
      lateAfter,
      callback: { outcome: 'none' },
      stored: 'empty',
      server: 'unknown',
      revision: store.revision,
      signal: store.logoutSignal,
      gestures: gestures.count,
    };
  }

  async #load(initialUrl: InitialUrl, lateAfter: number): Promise<void> {
    const { logoutMarker, tabState, gate, clock, page, failures } = this.#context;
    const initial = this.#initial(tabState.read(), lateAfter);
    const { leftForLogin, returning, carriedCallback, carriedTokens } = initial.tabState;
    if (leftForLogin || returning || carriedCallback || carriedTokens)
      tabState.add({
        leftForLogin: undefined,
        returning: undefined,
        carriedCallback: undefined,
        carriedTokens: undefined,
      });
    if (returning?.failed) failures.record();
    // The first event comes in a later task, when the app's listeners are in place.
    const listenersAdded = clock.nextTask();
    if (carriedTokens) await this.#context.nextDocument.takeTokens(carriedTokens, initial.signal);

    const arrival = await classifyArrival(this.#context, initialUrl, initial.tabState);
    if (arrival === 'leaving') return this.leave();
    let progress = { ...initial, ...arrival };
    if (progress.callback.outcome !== 'awaited') {
      // In this order, because reading a cookie blocks for as long as the browser is busy with the navigation.
      await listenersAdded;
      gate.dismissLogout(logoutMarker.read()?.id);
      progress = await readStore(this.#context, progress);
    }
    const { callback, cameBack } = await this.#takeSteps(progress);
    if (cameBack || !['none', 'accepted'].includes(callback.outcome)) this.#stayAt.set(page.url());
  }

  /** Resolves to the last progress. `isRepeat` is for a page that has had its first answer. */
  async #takeSteps(progress: Progress, isRepeat = false): Promise<Progress> {
    const { store, log, gate, gestures } = this.#context;
    // A code is exchanged even after a logout, because its tokens are needed to end its session.
    if (progress.callback.outcome !== 'awaited' && !(progress.callback.tokenSet && store.state.tokenSet)) {
      gate.enforce();
      if (isSuperseded(this.#context, progress)) return this.#stop(progress);
    }
    const tokenSet = tokenSetIn(progress.stored);
    const check = tokenSet && gate.check(tokenSet);
    // The page wants other tokens than when the store was read, perhaps after a click.
    if (check?.obstacle === 'other-selection') {
      const anew = {
        refreshed: undefined,
        confirmed: undefined,
        server: 'unknown',
        gestures: gestures.count,
      } as const;
      return this.#takeSteps(await readStore(this.#context, { ...progress, ...anew }), isRepeat);
    }
    const facts = factsOf(this.#context, progress, check);
    const step = decide(facts);
    log.write('decision', `${step}, because ${describe(facts)}`);
    if (isRepeat && step.startsWith('show')) {
      const hasChanges = store.state.tokenSet
        ? facts.session !== 'usable' && !store.state.error
        : !!(tokenSet ?? progress.loss);
      return hasChanges ? show(this.#context, progress) : progress;
    }
    const next = await STEPS[step](this.#context, progress);
    return next === 'done' ? progress : this.#takeSteps(next, isRepeat);
  }

  /** Something else has set the state, or has sent the user away. */
  #stop(progress: Progress): Progress {
    const { store, log, tabSync, logout } = this.#context;
    const { callback, response } = progress;
    log.write('decision', 'stop, because a login, a logout or another tab came first');
    if (store.state.phase === 'redirecting') return progress;
    void tabSync.reloadFromStore();
    if (callback.returnTo && response && !logout.isUnderWay)
      returnToPage(this.#context, callback.returnTo, response);
    return progress;
  }
}
