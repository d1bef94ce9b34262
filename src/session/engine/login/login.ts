import { AuthError, isOutage } from '../../../oidc/errors.js';
import { noop, type Popup, type PopupWindow } from '../../../platform/ports.js';
import { pause, unlessAborted, withTimeout } from '../../../platform/timers.js';
import type { LoginCause } from '../../rules/context.js';
import { usesPopup } from '../../shared/options.js';
import type { TokenSet } from '../../shared/token-sets.js';
import type { Transaction } from '../../shared/transaction.js';
import type { LoginOptions, LoginResult } from '../../shared/types.js';
import type { Context } from '../context.js';
import type { Change } from '../core/state.js';
import type { Selection } from '../core/token-set.js';
import { createTransaction, resolveLoginOptions, type LoginRequest } from './login-request.js';
import { saveTransaction } from './transactions.js';

/** How long a login waits for a pending logout to be sent, before it goes on and asks for the password. */
const LOGOUT_TIMEOUT_SECONDS = 12;

/** How long a login waits for another tab's navigation to the logout endpoint to begin. */
const REDIRECT_START_SECONDS = 1.5;
const PROBE_TIMEOUT_SECONDS = 4;
/** How long an ordinary login waits to see whether the server can be reached. A refused connection shows sooner. */
const QUICK_PROBE_SECONDS = 0.1;

/** What started a login, if it was not a plain call by the app. */
export interface LoginTrigger
  extends LoginCause, Pick<LoginRequest, 'silent' | 'endCause' | 'narrowedScope' | 'selection'> {
  /** Makes the form's URL, and stores its transaction through `createUrl()`. */
  createUrl?: () => Promise<string>;
  /** The first stage began it, and has opened this window if one is needed. */
  resumed?: { popup?: PopupWindow | null };
}

export type PopupLogin = (
  request: LoginRequest,
  attempt: {
    popup: Popup;
    signal: AbortSignal;
    onClosed: () => void;
    onLateFailure: (error: AuthError) => void;
  },
) => Promise<LoginResult>;

/** Asks Keycloak with `prompt=none` in a hidden frame. `unavailable` means that only a redirect can tell. */
export type FrameLogin = (
  options: LoginOptions,
  signal: AbortSignal,
  selection?: Selection,
) => Promise<TokenSet | 'declined' | 'unavailable'>;

interface Attempt {
  popup?: Popup;
  /** Makes its call resolve to `cancelled`. */
  giveUp?: () => void;
}

/** Sends the user to Keycloak, in this tab or in a popup. */
export class Login {
  /** Where a failed login was heading, for the next try from the callback page. */
  retry?: { from: string; returnTo: string };
  readonly #context: Context;
  /** The latest login. An earlier one no longer changes the status. */
  #attempt?: Attempt;

  constructor(context: Context) {
    this.#context = context;
  }

  /** The user came Back from Keycloak with no response. A wrong `url` or `realm` can be reported only now. */
  abandon(): void {
    const { store, tabState, metadata, loopGuard } = this.#context;
    tabState.add({ leftForLogin: undefined });
    loopGuard.reset();
    this.#context.failures.record();
    metadata
      .probe()
      .catch((error: AuthError) => store.ready.then(() => store.apply({ type: 'failed', error })));
  }

  async start(options: LoginOptions, trigger: LoginTrigger = {}): Promise<LoginResult> {
    const { store, page, logout, gate, tabState, loopGuard, popupLogin } = this.#context;
    gate.enforce();
    const isClicked = this.#context.failures.isClicked(trigger);
    const isRepeat = store.state.phase === 'redirecting' && !isClicked && !trigger.resumed;
    if (logout.isUnderWay) return 'cancelled';
    if (isRepeat) return 'pending';

    const signal = store.logoutSignal;
    this.#attempt?.giveUp?.();
    const attempt: Attempt = {};
    this.#attempt = attempt;
    const onClosed = (): void => {
      if (attempt === this.#attempt && !signal.aborted) this.#settle();
    };
    const onLateFailure = (error: AuthError): void => {
      if (!signal.aborted) this.#report(error, true);
    };
    try {
      const request = { ...this.#resolve(options), ...trigger };
      // The user may never open a page that the browser prerenders.
      if (page.isPrerendering()) await unlessAborted(signal, page.activated());
      const isUnasked = trigger.onLoad || (trigger.byGuard && !page.hasActivation());
      if (
        isUnasked &&
        this.#mayAskSilently(request) &&
        (await this.#context.metadata.isUp(PROBE_TIMEOUT_SECONDS))
      )
        request.silent = 'check';
      if (isClicked) {
        loopGuard.reset();
        tabState.add({ restarted: undefined });
      } else loopGuard.count(!trigger.onLoad && !trigger.byGuard);
      const popup = this.#openPopupIfNeeded(request, isUnasked);
      attempt.popup = popup;

      if (!popup || !store.state.tokenSet) store.apply({ type: 'redirecting' });
      const givenUp = new Promise<LoginResult>((resolve) => {
        attempt.giveUp = () => {
          popup?.close();
          resolve('cancelled');
        };
      });
      await unlessAborted(
        signal,
        Promise.all([this.#awaitLogouts(), request.silent ?? this.#requireServer()]),
      );
      const visit = popup
        ? popupLogin({ ...request, inPopup: true }, { popup, signal, onClosed, onLateFailure })
        : this.#redirect(request, signal);
      return await unlessAborted(signal, Promise.race([visit, givenUp]));
    } catch (error) {
      attempt.popup?.close();
      if (signal.aborted || attempt !== this.#attempt) return 'cancelled';
      this.#report(error as AuthError, isClicked);
      throw error;
    }
  }

  /** Closes the popup of a login that nobody waits for any more. */
  closePopup(): void {
    if (!this.#attempt?.popup) return;
    this.#attempt.giveUp?.();
    if (this.#context.store.state.phase === 'redirecting') this.#settle();
  }

  /** The URL of the login form, for a link that the app shows itself. */
  async createUrl(options: LoginOptions): Promise<string> {
    const { transaction, url } = await createTransaction(this.#context, this.#resolve(options));
    this.#save(transaction);
    return url;
  }

  #resolve(options: LoginOptions): LoginRequest {
    const here = this.#context.page.url();
    return resolveLoginOptions(
      this.#context,
      options,
      this.retry?.from === here ? this.retry.returnTo : here,
    );
  }

  #save(transaction: Transaction): void {
    saveTransaction(this.#context.tabStorage, transaction);
    if (!transaction.silent) this.#context.returnUrls.add(transaction);
  }

  /** A frame cannot show the form, and without a click it cannot open a popup. But Keycloak may have a session. */
  #mayAskSilently({ silent, settings }: LoginRequest): boolean {
    const { page, tabState, logoutMarker } = this.#context;
    return (
      page.isFramed() &&
      !silent &&
      settings.flow !== 'redirect' &&
      !tabState.read().checkedSilently &&
      !logoutMarker.during('unconfirmed')
    );
  }

  /** Without a click a popup would be blocked, so such a login redirects. */
  #openPopupIfNeeded(
    { settings: { flow }, silent, resumed }: LoginRequest & LoginTrigger,
    isUnasked?: boolean,
  ): Popup | undefined {
    const { page, navigation } = this.#context;
    const isForced = !flow && !silent && usesPopup(flow, page.isFramed());
    if (!isForced && (flow !== 'popup' || isUnasked)) return undefined;
    const blank = resumed?.popup ?? navigation.openWindow();
    if (blank) return navigation.asPopup(blank);
    const hint = 'Call login() straight from a click, or allow popups.';
    throw new AuthError('popup_blocked', isForced ? `In a frame, sign-in needs a popup. ${hint}` : hint);
  }

  #report(error: AuthError, isClicked: boolean): void {
    const { store } = this.#context;
    // These fail before the loop guard can count them, so a listener that retries would never stop.
    const isRepeat =
      !isClicked &&
      ['redirect_loop', 'invalid_setting'].includes(error.code) &&
      store.state.error?.hint === error.hint;
    this.#context.failures.record();
    if (!isRepeat) this.#settle({ type: 'failed', error });
  }

  /** The page is staying, so it shows whoever is stored, if it has not done so yet. */
  #settle(...changes: Change[]): void {
    const { store, tabSync } = this.#context;
    store.apply(...changes, { type: 'settled' });
    if (!store.state.tokenSet) void tabSync.reloadFromStore();
  }

  /** Throws if the browser would show its own error page in place of the form. After a sign of that, it waits longer to know. */
  #requireServer(): Promise<void> {
    const { store, page, metadata } = this.#context;
    const isDoubtful = !page.isOnline() || isOutage(store.state.error);
    return metadata.requireReachable(isDoubtful ? PROBE_TIMEOUT_SECONDS : QUICK_PROBE_SECONDS);
  }

  /** A logout has to reach Keycloak first, or its session would sign this tab back in. */
  async #awaitLogouts(): Promise<void> {
    const { name, log, locks, logoutMarker, clock, logoutQueue } = this.#context;
    const finished = async (): Promise<void> => {
      await locks.run(`logout ${name}`, noop);
      // A tab holds the lock while it navigates. If it does not take it soon, its navigation is over, and may have failed.
      const redirecting = logoutMarker.during('redirecting');
      if (redirecting) {
        await Promise.race([
          pause(clock, REDIRECT_START_SECONDS),
          logoutQueue.flush().catch(log.swallow('Sending a pending logout')),
        ]);
        await locks.run(`logout ${name}`, () => logoutMarker.finish(redirecting.id, 'redirecting'));
      }
      if (logoutMarker.read()) await logoutQueue.flush().catch(log.swallow('Sending a pending logout'));
    };
    await withTimeout(clock, LOGOUT_TIMEOUT_SECONDS, finished());
  }

  async #redirect(request: LoginRequest & LoginTrigger, signal: AbortSignal): Promise<LoginResult> {
    const { tabState, page, navigation, gate } = this.#context;
    const attempt = this.#attempt;
    const { transaction, url } = request.createUrl
      ? { transaction: undefined, url: await request.createUrl() }
      : await createTransaction(this.#context, request);
    if (!gate.allows(signal) || attempt !== this.#attempt) return 'cancelled';

    if (transaction) this.#save(transaction);
    tabState.add({ leftForLogin: { from: page.url(), returnTo: request.returnTo } });
    if (request.silent) tabState.add({ checkedSilently: true });
    void navigation.leave({ url, replace: request.replace ?? request.onLoad }).then((outcome) => {
      if (attempt !== this.#attempt) return;
      if (outcome === 'returned') this.abandon();
      else this.#context.failures.record();
      this.#settle();
    });
    return 'pending';
  }
}
