import { NAVIGATION_TIMEOUT_SECONDS } from '../../../platform/ports.js';
import type { FirstStage } from '../../first-stage/first-stage.js';
import type { InitialUrl } from '../../first-stage/initial-url.js';
import { classifyArrival } from './arrival.js';
import { decide, type Facts } from './decide.js';
import { factsOf, isSuperseded, unmetRequirement, type Progress, type StartupDeps } from './progress.js';
import { returnToPage } from './return-to-page.js';
import { show } from './show.js';
import { STEPS } from './steps.js';
import { readStore } from './stored-session.js';

/** How long after a first answer, or a new `mode`, startup may still send the page to Keycloak. */
const CORRECTION_SECONDS = 4;

const describe = (facts: Facts): string =>
  Object.entries(facts)
    .flatMap(([name, value]) => (value === true ? name : value ? `${name}=${value}` : []))
    .join(', ');

/** Runs when a page loads, and when its requirements change: gathers the facts, takes the step that `decide()` names, and repeats. */
export class Startup {
  readonly #deps: StartupDeps;
  #running?: Promise<unknown>;
  #isLeaving = false;
  /** Where the user was when their session ended or a login came to nothing. Nothing sends them off again until they move on. */
  #leftAlone?: { url: string; gestures: number };

  constructor(deps: StartupDeps) {
    const { store, visit, tabState, onLoadPolicy } = (this.#deps = deps);
    store.observers.add((event) => void (event?.type === 'signed-out' && this.#leaveAlone()));
    visit.onReturnFromOutside = () => {
      if (onLoadPolicy().mode !== 'check-sso' || store.state.phase !== 'settled' || store.state.tokenSet)
        return;
      tabState.add({ checkedSilently: undefined });
      this.#leftAlone = undefined;
      this.reconsider();
    };
  }

  start(initialUrl: InitialUrl, firstStage: FirstStage): void {
    const { name, store, log, cookies, tabSync, tabState, logoutQueue, tokenStore } = this.#deps;
    const { answeredAt = Infinity, key, snapshot, logoutId } = firstStage;
    const { transaction } = tabState.read().carriedCallback ?? initialUrl;
    if (snapshot.status !== 'loading')
      log.write('decision', `The first stage has answered ${snapshot.status}.`);
    if (snapshot.user) tabSync.checkFirstStage(cookies.get(name) === key);
    this.#running = this.#load(initialUrl, answeredAt + CORRECTION_SECONDS).finally(() => {
      if (store.state.phase === 'loading' && !this.#isLeaving) store.apply({ type: 'settled' });
      logoutQueue.flushInBackground();
      // If the first stage could not answer, the cache does not know this page's settings yet.
      void tokenStore.syncCache({ force: !snapshot.user && !!firstStage.settingsText });
    });
    // A logout while the engine was loading cancels the login on this page, though its marker may be gone by now.
    if (logoutId && transaction?.session === name && logoutId !== transaction.pastLogout)
      store.apply({ type: 'ended', reason: 'other-tab' });
  }

  /** Judges the session as a page load would, for a tag or a setting that has arrived since. */
  reconsider(): void {
    const { store, clock, tokenStore, login } = this.#deps;
    if (!this.#running) return;
    const lateAfter = clock.now() + CORRECTION_SECONDS;
    const { tokenSet, phase } = store.state;
    if (tokenSet && phase === 'settled') {
      const isTooLow =
        !login.hasJustFailed &&
        unmetRequirement(this.#deps, { tabState: {} }, tokenSet)?.code === 'step_up_failed';
      // At once, so that the new page's content never shows for these tokens.
      if (isTooLow || !tokenStore.isSelected(tokenSet)) store.apply({ type: 'withheld' });
    }
    this.#running = this.#running.then(() => this.#judgeAgain(lateAfter));
  }

  async #judgeAgain(lateAfter: number): Promise<void> {
    const { store, tabState, page, gestures, login, logout } = this.#deps;
    if (
      this.#isLeaving ||
      tabState.read().returning ||
      store.state.phase === 'redirecting' ||
      logout.isUnderWay
    )
      return;
    const isLeftAlone = this.#leftAlone?.url === page.url() && this.#leftAlone.gestures === gestures.count;
    const progress = { ...this.#initial({}, lateAfter), cameBack: isLeftAlone || login.hasJustFailed };
    const { tokenSet } = store.state;
    await this.#takeSteps(
      tokenSet ? { ...progress, stored: tokenSet, refreshed: {} } : await readStore(this.#deps, progress),
      true,
    );
    if (store.state.phase === 'loading') store.apply({ type: 'settled' });
  }

  #leaveAlone(): void {
    this.#leftAlone = { url: this.#deps.page.url(), gestures: this.#deps.gestures.count };
  }

  #initial(tabState: Progress['tabState'], lateAfter: number): Progress {
    const { store, gestures } = this.#deps;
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
    const { store, logoutMarker, tabState, tabSync, clock, login } = this.#deps;
    const initial = this.#initial(tabState.read(), lateAfter);
    const { leftForLogin, returning, carriedCallback } = initial.tabState;
    if (leftForLogin || returning || carriedCallback)
      tabState.add({ leftForLogin: undefined, returning: undefined, carriedCallback: undefined });
    if (returning?.failed) login.recordFailure();
    // The first event comes in a later task, when the app's listeners are in place.
    const listenersAdded = clock.nextTask();

    const arrival = await classifyArrival(this.#deps, initialUrl, initial.tabState);
    if (arrival === 'leaving') {
      this.#isLeaving = true;
      // In case the page stays after all.
      return void clock.after(NAVIGATION_TIMEOUT_SECONDS, () => store.apply({ type: 'settled' }));
    }
    let progress = { ...initial, ...arrival };
    if (progress.callback.outcome !== 'awaited') {
      // In this order, because reading a cookie blocks for as long as the browser is busy with the navigation.
      await listenersAdded;
      tabSync.dismissLogout(logoutMarker.read()?.id);
      progress = await readStore(this.#deps, progress);
    }
    const { callback, cameBack } = await this.#takeSteps(progress);
    if (cameBack || !['none', 'accepted'].includes(callback.outcome)) this.#leaveAlone();
  }

  /** Resolves to the last progress. `isRepeat` is for a page that has had its first answer. */
  async #takeSteps(progress: Progress, isRepeat = false): Promise<Progress> {
    const { store, log, tabSync } = this.#deps;
    const facts = factsOf(this.#deps, progress);
    const step = decide(facts);
    // A code is exchanged even after a logout, because its tokens are needed to end its session.
    if (step !== 'exchange' && !progress.callback.tokenSet) {
      tabSync.followLogout();
      if (isSuperseded(this.#deps, progress)) return this.#stop(progress);
    }
    log.write('decision', `${step}, because ${describe(facts)}`);
    if (isRepeat && step.startsWith('show')) {
      const { tokenSet, error } = store.state;
      const hasNews = tokenSet ? facts.session !== 'usable' && !error : typeof progress.stored === 'object';
      return hasNews ? show(this.#deps, progress) : progress;
    }
    const next = await STEPS[step](this.#deps, progress);
    return next === 'done' ? progress : this.#takeSteps(next, isRepeat);
  }

  /** Something else has set the state, or has sent the user away. */
  #stop(progress: Progress): Progress {
    const { store, log, tabSync, logout } = this.#deps;
    const { callback, response } = progress;
    log.write('decision', 'stop, because a login, a logout or another tab came first');
    if (store.state.phase === 'redirecting') return progress;
    void tabSync.reloadFromStore();
    if (callback.returnTo && response && !logout.isUnderWay)
      returnToPage(this.#deps, callback.returnTo, response);
    return progress;
  }
}
