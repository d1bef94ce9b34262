import { tokenSetIn } from '../core/token-set.js';
import { classifyArrival } from './arrival.js';
import { decide, type Facts } from './decide.js';
import type { FirstStage } from '../first-stage/first-stage.js';
import type { InitialUrl } from '../first-stage/initial-url.js';
import { factsOf, isSuperseded, type Progress, type StartupDeps } from './progress.js';
import { returnToPage } from './return-to-page.js';

import { STEPS } from './steps.js';
import { readStore } from './stored-session.js';

/** How long after a first answer, or a new `mode`, startup may still send the page to Keycloak. */
const CORRECTION_SECONDS = 4;

const describe = (facts: Facts): string =>
  Object.entries(facts)
    .flatMap(([name, value]) => (value === true ? name : value ? `${name}=${value}` : []))
    .join(', ');

/** Runs once per page load: gathers the facts, takes the step that `decide()` names, and repeats. */
export class Startup {
  readonly #deps: StartupDeps;
  /** Resolves to the last progress of the latest run. */
  #running?: Promise<Progress>;

  constructor(deps: StartupDeps) {
    this.#deps = deps;
  }

  start(initialUrl: InitialUrl, firstStage: FirstStage): void {
    const { name, store, log, cookies, tabSync, logoutQueue, tokenStore } = this.#deps;
    const { answeredAt = Infinity, key, snapshot } = firstStage;
    if (snapshot.status !== 'loading')
      log.write('decision', `The first stage has answered ${snapshot.status}.`);
    if (snapshot.user) tabSync.checkFirstStage(cookies.get(name) === key);
    this.#running = this.#load(initialUrl, answeredAt + CORRECTION_SECONDS).finally(() => {
      if (store.state.phase === 'loading') store.apply({ type: 'settled' });
      logoutQueue.flushInBackground();
      // If the first stage could not answer, the cache does not know this page's settings yet.
      void tokenStore.syncCache({ force: !snapshot.user && !!firstStage.settingsText });
    });
  }

  /** For a `mode` that is set after the page has loaded. A user who was signed out since then is left alone. */
  reconsider(): void {
    const { store, clock, login } = this.#deps;
    const lateAfter = clock.now() + CORRECTION_SECONDS;
    this.#running = this.#running?.then((last) => {
      const hasEnded = !!tokenSetIn(last.stored) && !store.state.tokenSet;
      if (last.callback.outcome !== 'none' || hasEnded || login.lastFailure) return last;
      const stored = store.state.tokenSet ?? 'empty';
      return this.#takeSteps({ ...last, stored, revision: store.revision, refreshed: {}, lateAfter }, true);
    });
  }

  async #load(initialUrl: InitialUrl, lateAfter: number): Promise<Progress> {
    const { store, logoutMarker, tabState, tabSync, clock, login } = this.#deps;
    const initial: Progress = {
      ...{ tabState: tabState.read(), callback: { outcome: 'none' }, stored: 'empty', server: 'unknown' },
      ...{ revision: store.revision, signal: store.logoutSignal, lateAfter },
    };
    const { leftForLogin, returning } = initial.tabState;
    if (leftForLogin || returning) tabState.add({ leftForLogin: undefined, returning: undefined });
    if (returning?.failed) login.recordFailure();
    // The first event comes in a later task, when the app's listeners are in place.
    const listenersAdded = clock.nextTask();

    const arrival = await classifyArrival(this.#deps, initialUrl, initial.tabState);
    if (arrival === 'leaving') return initial;
    const progress = { ...initial, ...arrival };
    if (progress.callback.outcome === 'awaited') return this.#takeSteps(progress);

    // In this order, because reading a cookie blocks for as long as the browser is busy with the navigation.
    await listenersAdded;
    tabSync.dismissLogout(logoutMarker.read()?.id);
    return this.#takeSteps(await readStore(this.#deps, progress));
  }

  async #takeSteps(progress: Progress, isShown = false): Promise<Progress> {
    const { log, tabSync } = this.#deps;
    const facts = factsOf(this.#deps, progress);
    const step = decide(facts);
    // A code is exchanged even after a logout, because its tokens are needed to end its session.
    if (step !== 'exchange' && !progress.callback.tokenSet) {
      tabSync.followLogout();
      if (isSuperseded(this.#deps, progress)) return this.#stop(progress);
    }
    if (isShown && step.startsWith('show')) return progress;
    log.write('decision', `${step}, because ${describe(facts)}`);
    const next = await STEPS[step](this.#deps, progress);
    return next === 'done' ? progress : this.#takeSteps(next, isShown);
  }

  /** Something else has set the state, or has sent the user away. */
  #stop(progress: Progress): Progress {
    const { store, log, tabSync, logout } = this.#deps;
    const { callback, response } = progress;
    log.write('decision', 'stop, because a login, a logout or another tab came first');
    if (store.state.phase === 'redirecting') return progress;
    void tabSync.reloadFromStore();
    if (callback.returnTo && response && !logout.isUnderWay)
      returnToPage(this.#deps, callback.returnTo, response.url);
    return progress;
  }
}
