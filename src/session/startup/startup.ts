import { withoutCallback } from '../../oidc/authorization-response.js';
import type { AuthError } from '../../oidc/errors.js';
import { samePath } from '../../oidc/url.js';
import { grantIn, isAlive, type Grant, type Stored } from '../core/token-set.js';
import { decide, type Facts, type Step } from './decide.js';
import { grantShortfall, levelShortfall } from '../core/requirements.js';
import { narrowerScope, type Landing, type Silent } from '../login/transaction.js';
import { ignore } from '../../platform/ports.js';
import type { Settings } from '../core/settings.js';
import type { Change } from '../core/state.js';
import type { LoginOptions } from '../core/types.js';
import type { Notes } from '../core/tab-state.js';
import { findDropped, finishLogin, sortStray, type Callback, type CallbackUses } from './callback.js';
import { isMeantFor, type Doorstep } from './initial-url.js';
import type { Cause, Login } from '../login/login.js';
import type { Logout } from '../logout/logout.js';
import type { Presses } from '../core/user-gestures.js';
import { refresh, refreshLock, type RefreshUses } from '../tokens/refresh.js';
import { within } from '../../platform/timers.js';

const PROBE_PATIENCE_SECONDS = 4;
/** How long after a first answer, or a new `mode`, loading may still send the page to Keycloak. */
const CORRECTION_SECONDS = 4;
/** How long a live token is held back while the page finds out whether its last refresh was lost. */
const DOUBT_PATIENCE_SECONDS = 2;

/** The `mode` that counts for this page, with the own options of whoever set it. */
export interface Entrance extends Pick<Settings, 'mode' | 'acrValues' | 'maxAge'> {
  options: LoginOptions;
}

type LoadUses = CallbackUses &
  RefreshUses & { login: Login; logout: Logout; presses: Presses; entrance: () => Entrance };

/** What a session does once per page load: gathers the facts, and takes the steps that the table names. */
export class Load {
  /** The grant that a login has just brought to this page. */
  newGrant?: Grant;
  readonly #uses: LoadUses;
  /** A logout at any time in this page's life ends what loading may do. */
  readonly #signal: AbortSignal;
  #notes: Notes = {};
  #landing?: Landing;
  #callback: Callback = { outcome: 'none' };
  #stored: Stored = 'empty';
  #revision = 0;
  #server: Facts['server'] = 'unknown';
  #cameBack = false;
  #lateAfter = Infinity;
  /** What the refresh on load found, once it has been tried or was left to another tab. */
  #renewed?: { error?: AuthError };
  #steps: Promise<void> = Promise.resolve();

  constructor(uses: LoadUses) {
    this.#uses = uses;
    this.#signal = uses.owner.logoutSignal;
  }

  start(doorstep: Doorstep): void {
    const { owner, payment, vault } = this.#uses;
    this.#steps = this.#arrive(doorstep).finally(() => {
      if (owner.state.phase === 'loading') owner.apply({ type: 'settled' });
      payment.settleLater();
      void vault.mendCopy();
    });
  }

  /** For a `mode` that is set after the page has loaded. Whoever was signed out since then is left alone. */
  reconsider(): void {
    const { owner, clock } = this.#uses;
    const askedAt = clock.now();
    this.#steps = this.#steps.then(async () => {
      const hasEnded = !!grantIn(this.#stored) && !owner.state.grant;
      if (this.#callback.outcome !== 'none' || hasEnded || this.#uses.login.setback) return;
      this.#revision = owner.revision;
      this.#stored = owner.state.grant ?? 'empty';
      this.#renewed = {};
      this.#lateAfter = askedAt + CORRECTION_SECONDS;
      await this.#takeSteps(true);
    });
  }

  async #arrive(doorstep: Doorstep): Promise<void> {
    const { name, settings, owner, vault, marks, notes, tabs, page, clock, login } = this.#uses;
    const { leftForLogin, leftForLogout, returning } = (this.#notes = notes.read());
    if (leftForLogin || returning) notes.add({ leftForLogin: undefined, returning: undefined });
    if (returning?.failed) login.noteSetback();
    // The first event comes in a later task, when the app's listeners are in place.
    const listenersAdded = clock.nextTask();

    const { landing } = doorstep;
    if (landing && isMeantFor(name, settings(), landing, this.#notes)) {
      doorstep.landing = null;
      this.#landing = landing;
      this.#callback = landing.pending
        ? { outcome: 'awaited' }
        : await sortStray(this.#uses, landing, this.#notes);
      if (landing.pending) {
        tabs.dismissLogout(landing.pending.pastLogout);
        return this.#takeSteps();
      }
    } else if (leftForLogout || doorstep.receipt) {
      tabs.dismissLogout(marks.read()?.id);
      if (await this.#returnFromLogout(doorstep.receipt)) return;
    } else if (leftForLogin) {
      this.#cameBack = page.arrival() === 'history';
      if (this.#cameBack) login.cameBack();
      else if (page.arrival() !== 'reload') this.#callback = await findDropped(this.#uses, leftForLogin.from);
    }

    // In this order, because reading a cookie blocks for as long as the browser is busy with the navigation.
    await listenersAdded;
    tabs.dismissLogout(marks.read()?.id);
    const glimpse = await vault.glance();
    this.#stored = glimpse ?? 'empty';
    const facts = this.#facts();
    const isPlain = facts.session === 'usable' || (facts.session === 'none' && facts.mode === 'manual');
    if (glimpse && isPlain && facts.callback === 'none' && decide(facts) === 'show' && this.#isCurrent()) {
      this.#show();
      this.#lateAfter = clock.now() + CORRECTION_SECONDS;
    }

    this.#revision = owner.revision;
    await this.#read();
    await this.#takeSteps();
  }

  /** Tells whether the page is leaving again. */
  async #returnFromLogout(receipt?: string): Promise<boolean> {
    const { notes, page, payment, logout, entrance } = this.#uses;
    const { via, returnTo } = this.#notes.leftForLogout ?? {};
    if (!receipt) {
      void logout.finishByRequest(page.arrival() === 'history' ? via : undefined);
      return false;
    }
    await payment.strikeOut(receipt);
    // There is no point in asking Keycloak who is there.
    notes.add({ leftForLogout: undefined, checkedSilently: entrance().mode === 'check-sso' || undefined });
    return !!returnTo && this.#goBack(returnTo, page.address());
  }

  async #read(): Promise<void> {
    const { name, owner, vault, tabs, locks, clock } = this.#uses;
    const grant = grantIn((this.#stored = await vault.read()));
    // A refresh that another tab is waiting for is not lost.
    if (grant?.inDoubt && isAlive(grant, clock.now()) && (await locks.isHeld(refreshLock(name))))
      this.#renewed = {};
    // The record overrules the copy at once, whatever step comes next.
    if (!grant && owner.state.grant && this.#isCurrent()) {
      owner.apply(...tabs.changesToShow(this.#stored));
      this.#revision = owner.revision;
    }
  }

  #isCurrent(): boolean {
    const { owner, tabs } = this.#uses;
    tabs.noticeLogout();
    return !this.#signal.aborted && owner.revision === this.#revision && owner.state.phase !== 'redirecting';
  }

  #shortfall(grant: Grant): AuthError | undefined {
    const { settings, entrance, clock } = this.#uses;
    const level = entrance();
    // A login that has just met max-age may be older than that by the time that it is back here.
    const maxAge = this.#notes.returning && !this.#notes.returning.failed ? undefined : level.maxAge;
    const tooLow =
      level.mode === 'login-required' ? levelShortfall(grant, { ...level, maxAge }, clock.now()) : undefined;
    return tooLow ?? grantShortfall(grant, settings());
  }

  #session(): Facts['session'] {
    const grant = grantIn(this.#stored);
    if (!grant) return this.#stored === 'empty' ? 'none' : 'lost';
    if (this.#callback.grant) return 'usable';
    if (!this.#renewed && (grant.inDoubt || !isAlive(grant, this.#uses.clock.now()))) return 'spent';
    const shortfall = this.#shortfall(grant);
    return !shortfall ? 'usable' : shortfall.code === 'step_up_failed' ? 'low' : 'weak';
  }

  #facts(): Facts {
    const { marks, notes, page, clock, idle, entrance } = this.#uses;
    const { outcome, grant } = this.#callback;
    const pending = this.#landing?.pending;
    const { checkedSilently, askedToUpgrade, restarted } = notes.read();
    return {
      callback: outcome,
      purpose: pending && (pending.silent ? 'silent' : pending.signedIn ? 'step-up' : 'sign-in'),
      session: this.#session(),
      mode: entrance().mode,
      idle: !grant && idle.isOverdue,
      fromServer: this.#cameBack || (!!this.#notes.returning && !!grantIn(this.#stored)),
      // The exchange looks for itself, and must not wait for a cookie.
      logoutOpen: outcome !== 'awaited' && !!marks.read()?.owed,
      server: page.isOnline() ? this.#server : 'down',
      late: clock.now() > this.#lateAfter,
      checkedSilently: !!checkedSilently,
      askedToUpgrade: askedToUpgrade === this.#upgradeKey(),
      restarted: !!restarted,
    };
  }

  #upgradeKey(): string {
    const { scope, dpop } = this.#uses.settings();
    return `${scope} ${dpop}`;
  }

  async #takeSteps(onlyToLeave = false): Promise<void> {
    for (let isDone = false; !isDone;) {
      const step = decide(this.#facts());
      // A code is worth exchanging even after a logout: its tokens are what ends its session.
      if (step !== 'exchange' && !this.#callback.grant && !this.#isCurrent()) return this.#stepAside();
      if (onlyToLeave && step.startsWith('show')) return;
      isDone = await this.#take(step);
    }
  }

  /** Something else has said who is there, or has sent the person away. */
  #stepAside(): void {
    const { owner, tabs } = this.#uses;
    const { returnTo } = this.#callback;
    if (owner.state.phase === 'redirecting') return;
    void tabs.reloadFromStore();
    if (returnTo && this.#landing && !this.#uses.logout.isUnderWay)
      this.#goBack(returnTo, this.#landing.address);
  }

  /** Tells whether loading is done. */
  async #take(step: Step): Promise<boolean> {
    const { notes, server, idle, entrance } = this.#uses;
    const { returnTo, isMinor, outcome } = this.#callback;
    const pending = this.#landing?.pending;
    const asBefore = { ...(pending?.options ?? entrance().options), returnTo };

    switch (step) {
      case 'exchange':
        return this.#exchange();
      case 'renew':
        return this.#renew();
      case 'sign-out-idle':
        idle.signOut();
        return true;
      case 'probe': {
        const isUp = await server.isUp(PROBE_PATIENCE_SECONDS);
        // Once the person has begun to use the page, it stays.
        this.#server = isUp && !this.#uses.presses.count ? 'up' : 'down';
        return false;
      }
      case 'narrow-scope':
        return this.#leave(asBefore, {
          silent: pending?.silent,
          narrowedScope: pending && narrowerScope(pending, 'invalid_scope'),
        });
      case 'restart':
        if (outcome === 'unknown' || !isMinor) this.#show();
        notes.add({ restarted: true });
        return this.#leave(asBefore);
      case 'go-to-form':
        return this.#leave(entrance().options);
      case 'upgrade':
        notes.add({ askedToUpgrade: this.#upgradeKey() });
        return this.#askSilently(step);
      case 'recover':
        return this.#askSilently(this.#renewed ? step : 'check');
      case 'check':
        return this.#askSilently(step);
      default:
        return this.#finish(step === 'show-and-return');
    }
  }

  async #exchange(): Promise<boolean> {
    const { owner, login } = this.#uses;
    const { pending, query } = this.#landing as Required<Landing>;
    const { grant, error } = (this.#callback = await finishLogin(this.#uses, pending, query, this.#signal));
    this.#revision = owner.revision;
    if (error && !pending.silent) login.noteSetback();
    if (grant) this.#stored = this.newGrant = grant;
    else await this.#read();
    return false;
  }

  async #renew(): Promise<boolean> {
    const { owner, vault, clock, tabs } = this.#uses;
    const grant = this.#stored as Grant;
    const refreshing = refresh(this.#uses, grant, owner.sessionSignal);
    const result = await (isAlive(grant, clock.now())
      ? within(clock, DOUBT_PATIENCE_SECONDS, refreshing)
      : refreshing);
    if (!result) void refreshing.then(() => tabs.reloadFromStore());
    this.#stored = result?.stored ?? grant;
    this.#renewed = { error: result?.failure?.error };

    // Even a server that is down has said when the session would be over at the latest.
    const kept = grantIn(this.#stored);
    if (result?.failure && kept && (kept.refreshExpiresAt ?? Infinity) < clock.now()) {
      this.#stored = await vault.update((present) =>
        grantIn(present)?.receivedAt === kept.receivedAt ? 'ended' : undefined,
      );
      this.#renewed = {};
    }
    // A client or a realm that is refused here gets an error page at the form too.
    if (result?.failure && !grantIn(this.#stored)) this.#server = 'down';
    if (result?.failure?.outlook === 'set-up-wrongly' && this.#stored === 'ended') await this.#forgetLost();
    return false;
  }

  /** Clearing the record makes a recovery happen once. */
  async #forgetLost(): Promise<void> {
    if (this.#stored === 'empty' || grantIn(this.#stored)) return;
    this.#stored = await this.#uses.vault.update((present) => (grantIn(present) ? undefined : 'empty'));
  }

  #askSilently(silent: Silent): Promise<boolean> {
    const { settings, site, entrance } = this.#uses;
    const last = site.lastLogin.read();
    const { scope, redirectUri } = settings();
    const options: LoginOptions = {
      ...(silent === 'check' && entrance().mode === 'check-sso' && entrance().options),
      ...(last?.idpHint && { idpHint: last.idpHint }),
      params: last?.params,
      scope: [scope, last?.scope].join(' ').trim() || undefined,
      redirectUri: redirectUri ?? last?.redirectUri,
      returnTo: this.#callback.returnTo,
    };
    return this.#leave(options, { silent });
  }

  async #leave(options: LoginOptions, cause?: Cause): Promise<boolean> {
    const { owner, login } = this.#uses;
    const wasLost = !grantIn(this.#stored);
    await this.#forgetLost();
    this.#uses.tabs.noticeLogout();
    // Another tab has signed in or out meanwhile, or this one was frozen.
    if ((wasLost && grantIn(this.#stored)) || this.#signal.aborted || this.#facts().late) return false;
    this.#revision = owner.revision;
    this.#server = 'down';
    await login.start(options, { ...cause, onLoad: true }).catch(ignore);
    // Should the page stay after all, it shows whoever is stored.
    const hasStayed = (): boolean => owner.state.phase === 'settled';
    if (hasStayed()) void this.#uses.tabs.reloadFromStore();
    return true;
  }

  #show(): void {
    const { owner, tabs } = this.#uses;
    const { outcome, isMinor } = this.#callback;
    const grant = grantIn(this.#stored);
    const changes: Change[] = tabs.changesToShow(this.#stored);
    if (outcome === 'declined' && !grant && this.#landing?.pending?.silent === 'recover') {
      changes.push({ type: 'ended', reason: 'expired', announce: true });
    }
    const callbackError = outcome === 'unknown' && isMinor && grant ? undefined : this.#callback.error;
    const error = callbackError ?? this.#renewed?.error ?? (grant && this.#shortfall(grant));
    if (error) changes.push({ type: 'failed', error });
    owner.apply(...changes, { type: 'settled' });
    this.#revision = owner.revision;
  }

  #finish(shouldReturn: boolean): boolean {
    const { owner, vault, site, notes, page, login, logout } = this.#uses;
    const { outcome, returnTo, grant } = this.#callback;
    if (!grant) this.#show();
    if (this.#stored === 'empty' && vault.isShared) {
      // A logout by a release of format 1 leaves these behind.
      if (!this.#landing) site.forgetLogin();
      // Idle time counts on until Keycloak says that nobody is there: another tab may be asking it.
      if (outcome === 'declined') site.activity.write();
    }
    if (this.#notes.returning?.failed === false) this.newGrant = grantIn(this.#stored);

    let isLeaving = false;
    // A listener may have begun a login or a logout of its own.
    const isFree = owner.state.phase !== 'redirecting' && !logout.isUnderWay;
    if (returnTo && this.#landing && outcome !== 'unknown' && isFree) {
      const { address } = this.#landing;
      if (shouldReturn || samePath(returnTo, address)) isLeaving = this.#goBack(returnTo, address);
      else login.retry = { from: page.address(), returnTo };
    }
    if (isLeaving) notes.add({ returning: { failed: login.hasJustFailed } });
    // Redirects keep counting until a page that the person stays on is signed in.
    else if (this.newGrant) notes.add({ redirects: undefined });
    return true;
  }

  /** Goes back to where login or logout began. Tells whether that takes a page load. */
  #goBack(url: string, landedAt: string): boolean {
    const { owner, vault, page, navigation } = this.#uses;
    const isHandled = !owner.offer({ type: 'auth-return', detail: { url } });
    const isSamePage = samePath(url, landedAt);
    if (isHandled && !isSamePage) return false;
    // A page load would lose tokens that are only in memory.
    if (!isSamePage && (vault.isShared || !owner.state.grant)) {
      void navigation.leave({ address: url, replace: true });
      return true;
    }
    const before = page.address() === url ? withoutCallback(landedAt) : page.address();
    if (before !== url) navigation.showAddress(url, before);
    return false;
  }
}
