import { AuthError } from '../../oidc/errors.js';
import { narrowerScope, type SilentReason } from './transaction.js';
import { noop, type Popup } from '../../platform/ports.js';
import type { LoginOptions } from '../core/types.js';
import { saveTransaction } from './transaction-store.js';
import { exchange, type CodeGrantDeps } from './code-grant.js';
import {
  createTransaction,
  resolveLoginOptions,
  type LoginRequestDeps,
  type LoginRequest,
} from './login-request.js';
import type { Logout } from '../logout/logout.js';
import type { Deps } from '../deps.js';
import type { UserGestures } from '../core/user-gestures.js';
import { unlessAborted, withTimeout } from '../../platform/timers.js';

const MAX_REDIRECTS = 3;
const REDIRECT_WINDOW_MS = 60_000;
/** How long a login waits for an open logout to be paid, before it goes on and asks for the password. */
const LOGOUT_TIMEOUT_SECONDS = 12;

/** How a login came about, where the app did not simply call for it. */
export interface LoginTrigger {
  /** The page began it as it loaded. */
  onLoad?: boolean;
  silent?: SilentReason;
  narrowedScope?: string;
  /** The present history entry is one that Back should not come to. */
  replace?: boolean;
}

type LoginDeps = LoginRequestDeps &
  CodeGrantDeps &
  Deps<'tabState' | 'tabStorage' | 'locks' | 'navigation'> & { logout: Logout; gestures: UserGestures };

/** Sends the user to Keycloak, in this tab or in a popup. */
export class Login {
  /** A login has just failed or was abandoned. `presses` is their count at that moment. */
  lastFailure?: { gestures: number };
  /** Where a failed login was heading, for the next try from the callback page. */
  retry?: { from: string; returnTo: string };
  readonly #deps: LoginDeps;
  /** The latest login. An earlier one has no say in the status any more. */
  #attempt?: { popup?: Popup };

  constructor(deps: LoginDeps) {
    this.#deps = deps;
  }

  get hasJustFailed(): boolean {
    return this.lastFailure?.gestures === this.#deps.gestures.count;
  }

  recordFailure(): void {
    this.lastFailure = { gestures: this.#deps.gestures.count };
  }

  /** The user came back from Keycloak with no answer. A wrong `url` or `realm` can be told only now. */
  cameBack(): void {
    const { store, tabState, metadata } = this.#deps;
    tabState.add({ leftForLogin: undefined });
    this.recordFailure();
    metadata
      .probe()
      .catch((error: AuthError) => store.ready.then(() => store.apply({ type: 'failed', error })));
  }

  async start(options: LoginOptions, trigger: LoginTrigger = {}): Promise<void> {
    const { store, page, navigation, logout, tabSync } = this.#deps;
    tabSync.noticeLogout();
    // One click pays for one try.
    const isClicked = !trigger.onLoad && page.hasActivation() && !this.hasJustFailed;
    const isRepeat = store.state.phase === 'redirecting' && !isClicked;
    if (logout.isUnderWay || isRepeat) return;

    const signal = store.logoutSignal;
    this.#attempt?.popup?.close();
    const attempt: { popup?: Popup } = (this.#attempt = {});
    try {
      const here = page.url();
      const loginRequest = {
        ...resolveLoginOptions(this.#deps, options, this.retry?.from === here ? this.retry.returnTo : here),
        ...trigger,
      };
      this.#countRedirect(isClicked);
      // Keycloak's form refuses to be framed.
      const needsPopup = page.isFramed() && !loginRequest.settings.flow && !trigger.silent;
      loginRequest.inPopup = needsPopup || (loginRequest.settings.flow === 'popup' && !trigger.onLoad);
      const popup = loginRequest.inPopup ? (attempt.popup = navigation.openPopup()) : undefined;
      if (loginRequest.inPopup && !popup) {
        const hint = 'Call login() straight from a click, or allow popups.';
        throw new AuthError(
          'popup_blocked',
          needsPopup ? `In a frame, sign-in needs a popup. ${hint}` : hint,
        );
      }

      if (!popup || !store.state.tokenSet) store.apply({ type: 'redirecting' });
      await unlessAborted(signal, this.#awaitLogouts());
      await unlessAborted(
        signal,
        popup ? this.#inPopup(loginRequest, popup, signal) : this.#redirect(loginRequest, trigger, signal),
      );
    } catch (error) {
      attempt.popup?.close();
      if (signal.aborted) return;
      this.#report(error as AuthError, isClicked);
      throw error;
    }
  }

  /** Stops a loop of logins that nobody clicked for, be it ours, a route guard's or a listener's. */
  #countRedirect(isClicked: boolean): void {
    const { tabState, clock } = this.#deps;
    if (isClicked) return tabState.add({ redirects: undefined, restarted: undefined });
    const now = clock.now() * 1000;
    const recent = (tabState.read().redirects ?? []).filter((time) => now - time < REDIRECT_WINDOW_MS);
    if (recent.length >= MAX_REDIRECTS) {
      throw new AuthError(
        'redirect_loop',
        'Check session.error before login(), and give every page the same settings.',
      );
    }
    tabState.add({ redirects: [...recent, now] });
  }

  #report(error: AuthError, isClicked: boolean): void {
    const { store } = this.#deps;
    // These fail before the loop guard can count them, so a listener that tries again would never stop.
    const isEcho =
      !isClicked &&
      ['redirect_loop', 'invalid_setting'].includes(error.code) &&
      store.state.error?.hint === error.hint;
    this.recordFailure();
    if (!isEcho) store.apply({ type: 'failed', error }, { type: 'settled' });
  }

  /** A logout has to reach Keycloak first, or its session would sign this tab back in. */
  async #awaitLogouts(): Promise<void> {
    const { name, locks, logoutMarker, clock, logoutQueue } = this.#deps;
    const finished = async (): Promise<void> => {
      await locks.run(`logout ${name}`, noop);
      if (logoutMarker.read()) await logoutQueue.flush().catch(noop);
    };
    await withTimeout(clock, LOGOUT_TIMEOUT_SECONDS, finished());
  }

  async #redirect(
    loginRequest: LoginRequest,
    { onLoad, replace = onLoad }: LoginTrigger,
    signal: AbortSignal,
  ): Promise<void> {
    const { store, tabState, tabStorage, page, navigation, tabSync } = this.#deps;
    const attempt = this.#attempt;
    const { transaction, url } = await createTransaction(this.#deps, loginRequest);
    tabSync.noticeLogout();
    if (signal.aborted || attempt !== this.#attempt) return;

    saveTransaction(tabStorage, transaction);
    tabState.add({ leftForLogin: { from: page.url(), returnTo: transaction.returnTo } });
    if (transaction.silent) tabState.add({ checkedSilently: true });
    void navigation.leave({ url, replace }).then((outcome) => {
      if (attempt !== this.#attempt) return;
      if (outcome === 'returned') this.cameBack();
      else this.recordFailure();
      store.apply({ type: 'settled' });
    });
  }

  /** Settles when the login is done or the window is out of reach, whichever is first. */
  #inPopup(loginRequest: LoginRequest, popup: Popup, signal: AbortSignal): Promise<void> {
    const { store } = this.#deps;
    const attempt = this.#attempt;
    return new Promise((resolve, reject) => {
      let isAnswered = false;
      const onClosed = (): void => {
        isAnswered = true;
        if (attempt === this.#attempt && !signal.aborted) store.apply({ type: 'settled' });
        resolve();
      };
      const visit = async (narrowedScope?: string): Promise<void> => {
        const { transaction, url } = await createTransaction(this.#deps, { ...loginRequest, narrowedScope });
        const query = await popup.visit(url, transaction.state, onClosed);
        const narrower = narrowerScope(transaction, query.get('error'));
        if (narrower) return visit(narrower);
        popup.close();
        if (await exchange(this.#deps, transaction, query, signal))
          this.#deps.tabState.add({ redirects: undefined });
        onClosed();
      };
      // A caller that was answered early hears of a failure only by the event.
      visit().catch((error: AuthError) =>
        isAnswered && !signal.aborted ? this.#report(error, true) : reject(error),
      );
    });
  }
}
