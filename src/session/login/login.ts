import { AuthError } from '../../oidc/errors.js';
import { narrowerScope, type Silent } from './transaction.js';
import { ignore, type Popup } from '../../platform/ports.js';
import type { LoginOptions } from '../core/types.js';
import { savePending } from './transaction-store.js';
import { exchange, type ExchangeUses } from './code-grant.js';
import { prepare, understand, type RequestUses, type Wish } from './login-request.js';
import type { Logout } from '../logout/logout.js';
import type { Uses } from '../deps.js';
import type { Presses } from '../core/user-gestures.js';
import { unlessAborted, within } from '../../platform/timers.js';

const MAX_REDIRECTS = 3;
const REDIRECT_WINDOW_MS = 60_000;
/** How long a login waits for an open logout to be paid, before it goes on and asks for the password. */
const PAYMENT_PATIENCE_SECONDS = 12;

/** How a login came about, where the app did not simply call for it. */
export interface Cause {
  /** The page began it as it loaded. */
  onLoad?: boolean;
  silent?: Silent;
  narrowedScope?: string;
  /** The present history entry is one that Back should not come to. */
  replace?: boolean;
}

type LoginUses = RequestUses &
  ExchangeUses &
  Uses<'notes' | 'tabStorage' | 'locks' | 'navigation'> & { logout: Logout; presses: Presses };

/** Sends the person to Keycloak, in this tab or in a popup. */
export class Login {
  /** A login has just failed or was abandoned. `presses` is their count at that moment. */
  setback?: { presses: number };
  /** Where a failed login was heading, for the next try from the callback page. */
  retry?: { from: string; returnTo: string };
  readonly #uses: LoginUses;
  /** The latest login. An earlier one has no say in the status any more. */
  #attempt?: { popup?: Popup };

  constructor(uses: LoginUses) {
    this.#uses = uses;
  }

  get hasJustFailed(): boolean {
    return this.setback?.presses === this.#uses.presses.count;
  }

  noteSetback(): void {
    this.setback = { presses: this.#uses.presses.count };
  }

  /** The person came back from Keycloak with no answer. A wrong `url` or `realm` can be told only now. */
  cameBack(): void {
    const { owner, notes, server } = this.#uses;
    notes.add({ leftForLogin: undefined });
    this.noteSetback();
    server
      .probe()
      .catch((error: AuthError) => owner.ready.then(() => owner.apply({ type: 'failed', error })));
  }

  async start(options: LoginOptions, cause: Cause = {}): Promise<void> {
    const { owner, page, navigation, logout, tabs } = this.#uses;
    tabs.noticeLogout();
    // One click pays for one try.
    const isClicked = !cause.onLoad && page.hasActivation() && !this.hasJustFailed;
    const isRepeat = owner.state.phase === 'redirecting' && !isClicked;
    if (logout.isUnderWay || isRepeat) return;

    const signal = owner.logoutSignal;
    this.#attempt?.popup?.close();
    const attempt: { popup?: Popup } = (this.#attempt = {});
    try {
      const here = page.address();
      const wish = {
        ...understand(this.#uses, options, this.retry?.from === here ? this.retry.returnTo : here),
        ...cause,
      };
      this.#countRedirect(isClicked);
      // Keycloak's form refuses to be framed.
      const needsPopup = page.isFramed() && !wish.settings.flow && !cause.silent;
      wish.inPopup = needsPopup || (wish.settings.flow === 'popup' && !cause.onLoad);
      const popup = wish.inPopup ? (attempt.popup = navigation.openPopup()) : undefined;
      if (wish.inPopup && !popup) {
        const hint = 'Call login() straight from a click, or allow popups.';
        throw new AuthError(
          'popup_blocked',
          needsPopup ? `In a frame, sign-in needs a popup. ${hint}` : hint,
        );
      }

      if (!popup || !owner.state.grant) owner.apply({ type: 'redirecting' });
      await unlessAborted(signal, this.#awaitLogouts());
      await unlessAborted(
        signal,
        popup ? this.#inPopup(wish, popup, signal) : this.#redirect(wish, cause, signal),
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
    const { notes, clock } = this.#uses;
    if (isClicked) return notes.add({ redirects: undefined, restarted: undefined });
    const now = clock.now() * 1000;
    const recent = (notes.read().redirects ?? []).filter((time) => now - time < REDIRECT_WINDOW_MS);
    if (recent.length >= MAX_REDIRECTS) {
      throw new AuthError(
        'redirect_loop',
        'Check session.error before login(), and give every page the same settings.',
      );
    }
    notes.add({ redirects: [...recent, now] });
  }

  #report(error: AuthError, isClicked: boolean): void {
    const { owner } = this.#uses;
    // These fail before the loop guard can count them, so a listener that tries again would never stop.
    const isEcho =
      !isClicked &&
      ['redirect_loop', 'invalid_setting'].includes(error.code) &&
      owner.state.error?.hint === error.hint;
    this.noteSetback();
    if (!isEcho) owner.apply({ type: 'failed', error }, { type: 'settled' });
  }

  /** A logout has to reach Keycloak first, or its session would sign this tab back in. */
  async #awaitLogouts(): Promise<void> {
    const { name, locks, marks, clock, payment } = this.#uses;
    const finished = async (): Promise<void> => {
      await locks.run(`logout ${name}`, ignore);
      if (marks.read()) await payment.settle().catch(ignore);
    };
    await within(clock, PAYMENT_PATIENCE_SECONDS, finished());
  }

  async #redirect(wish: Wish, { onLoad, replace = onLoad }: Cause, signal: AbortSignal): Promise<void> {
    const { owner, notes, tabStorage, page, navigation, tabs } = this.#uses;
    const attempt = this.#attempt;
    const { pending, address } = await prepare(this.#uses, wish);
    tabs.noticeLogout();
    if (signal.aborted || attempt !== this.#attempt) return;

    savePending(tabStorage, pending);
    notes.add({ leftForLogin: { from: page.address(), returnTo: pending.returnTo } });
    if (pending.silent) notes.add({ checkedSilently: true });
    void navigation.leave({ address, replace }).then((outcome) => {
      if (attempt !== this.#attempt) return;
      if (outcome === 'returned') this.cameBack();
      else this.noteSetback();
      owner.apply({ type: 'settled' });
    });
  }

  /** Settles when the login is done or the window is out of reach, whichever is first. */
  #inPopup(wish: Wish, popup: Popup, signal: AbortSignal): Promise<void> {
    const { owner } = this.#uses;
    const attempt = this.#attempt;
    return new Promise((resolve, reject) => {
      let isAnswered = false;
      const onClosed = (): void => {
        isAnswered = true;
        if (attempt === this.#attempt && !signal.aborted) owner.apply({ type: 'settled' });
        resolve();
      };
      const visit = async (narrowedScope?: string): Promise<void> => {
        const { pending, address } = await prepare(this.#uses, { ...wish, narrowedScope });
        const query = await popup.visit(address, pending.state, onClosed);
        const narrower = narrowerScope(pending, query.get('error'));
        if (narrower) return visit(narrower);
        popup.close();
        if (await exchange(this.#uses, pending, query, signal))
          this.#uses.notes.add({ redirects: undefined });
        onClosed();
      };
      // A caller that was answered early hears of a failure only by the event.
      visit().catch((error: AuthError) =>
        isAnswered && !signal.aborted ? this.#report(error, true) : reject(error),
      );
    });
  }
}
