import { withoutCallback } from '../../oidc/authorization-response.js';
import type { AuthError } from '../../oidc/errors.js';
import { samePath } from '../../oidc/url.js';
import { tokenSetIn, isAlive, type TokenSet, type Stored } from '../core/token-set.js';
import { decide, type Facts, type Step } from './decide.js';
import { unmetSettings, unmetLevel } from '../core/requirements.js';
import { narrowerScope, type AuthorizationResponse, type SilentReason } from '../login/transaction.js';
import { noop } from '../../platform/ports.js';
import type { Settings } from '../core/settings.js';
import type { Change } from '../core/state.js';
import type { LoginOptions } from '../core/types.js';
import type { TabState } from '../core/tab-state.js';
import {
  detectDroppedCallback,
  finishLogin,
  classifyUnmatchedCallback,
  type CallbackResult,
  type CallbackDeps,
} from './callback.js';
import { isMeantFor, type InitialUrl } from './initial-url.js';
import type { LoginTrigger, Login } from '../login/login.js';
import type { Logout } from '../logout/logout.js';
import type { UserGestures } from '../core/user-gestures.js';
import { refresh, refreshLock, type RefreshDeps } from '../tokens/refresh.js';
import { withTimeout } from '../../platform/timers.js';

const PROBE_TIMEOUT_SECONDS = 4;
/** How long after a first answer, or a new `mode`, loading may still send the page to Keycloak. */
const CORRECTION_SECONDS = 4;
/** How long a live token is held back while the page finds out whether its last refresh was lost. */
const IN_DOUBT_TIMEOUT_SECONDS = 2;

/** The `mode` that counts for this page, with the own options of whoever set it. */
export interface OnLoadPolicy extends Pick<Settings, 'mode' | 'acrValues' | 'maxAge'> {
  options: LoginOptions;
}

type StartupDeps = CallbackDeps &
  RefreshDeps & { login: Login; logout: Logout; gestures: UserGestures; onLoadPolicy: () => OnLoadPolicy };

/** What a session does once per page load: gathers the facts, and takes the steps that the table names. */
export class Startup {
  /** The token set that a login has just brought to this page. */
  newTokenSet?: TokenSet;
  readonly #deps: StartupDeps;
  /** A logout at any time in this page's life ends what loading may do. */
  readonly #signal: AbortSignal;
  #tabState: TabState = {};
  #response?: AuthorizationResponse;
  #callback: CallbackResult = { outcome: 'none' };
  #stored: Stored = 'empty';
  #revision = 0;
  #server: Facts['server'] = 'unknown';
  #cameBack = false;
  #lateAfter = Infinity;
  /** What the refresh on load found, once it has been tried or was left to another tab. */
  #renewed?: { error?: AuthError };
  #steps: Promise<void> = Promise.resolve();

  constructor(deps: StartupDeps) {
    this.#deps = deps;
    this.#signal = deps.store.logoutSignal;
  }

  start(initialUrl: InitialUrl): void {
    const { store, logoutQueue, tokenStore } = this.#deps;
    this.#steps = this.#arrive(initialUrl).finally(() => {
      if (store.state.phase === 'loading') store.apply({ type: 'settled' });
      logoutQueue.flushInBackground();
      void tokenStore.syncCache();
    });
  }

  /** For a `mode` that is set after the page has loaded. Whoever was signed out since then is left alone. */
  reconsider(): void {
    const { store, clock } = this.#deps;
    const askedAt = clock.now();
    this.#steps = this.#steps.then(async () => {
      const hasEnded = !!tokenSetIn(this.#stored) && !store.state.tokenSet;
      if (this.#callback.outcome !== 'none' || hasEnded || this.#deps.login.lastFailure) return;
      this.#revision = store.revision;
      this.#stored = store.state.tokenSet ?? 'empty';
      this.#renewed = {};
      this.#lateAfter = askedAt + CORRECTION_SECONDS;
      await this.#takeSteps(true);
    });
  }

  async #arrive(initialUrl: InitialUrl): Promise<void> {
    const { name, settings, store, tokenStore, logoutMarker, tabState, tabSync, page, clock, login } =
      this.#deps;
    const { leftForLogin, leftForLogout, returning } = (this.#tabState = tabState.read());
    if (leftForLogin || returning) tabState.add({ leftForLogin: undefined, returning: undefined });
    if (returning?.failed) login.recordFailure();
    // The first event comes in a later task, when the app's listeners are in place.
    const listenersAdded = clock.nextTask();

    const { response } = initialUrl;
    if (response && isMeantFor(name, settings(), response, this.#tabState)) {
      initialUrl.response = null;
      this.#response = response;
      this.#callback = response.transaction
        ? { outcome: 'awaited' }
        : await classifyUnmatchedCallback(this.#deps, response, this.#tabState);
      if (response.transaction) {
        tabSync.dismissLogout(response.transaction.pastLogout);
        return this.#takeSteps();
      }
    } else if (leftForLogout || initialUrl.logoutId) {
      tabSync.dismissLogout(logoutMarker.read()?.id);
      if (await this.#returnFromLogout(initialUrl.logoutId)) return;
    } else if (leftForLogin) {
      this.#cameBack = page.arrival() === 'history';
      if (this.#cameBack) login.cameBack();
      else if (page.arrival() !== 'reload')
        this.#callback = await detectDroppedCallback(this.#deps, leftForLogin.from);
    }

    // In this order, because reading a cookie blocks for as long as the browser is busy with the navigation.
    await listenersAdded;
    tabSync.dismissLogout(logoutMarker.read()?.id);
    const cached = await tokenStore.readCached();
    this.#stored = cached ?? 'empty';
    const facts = this.#facts();
    const isPlain = facts.session === 'usable' || (facts.session === 'none' && facts.mode === 'manual');
    if (cached && isPlain && facts.callback === 'none' && decide(facts) === 'show' && this.#isCurrent()) {
      this.#show();
      this.#lateAfter = clock.now() + CORRECTION_SECONDS;
    }

    this.#revision = store.revision;
    await this.#read();
    await this.#takeSteps();
  }

  /** Tells whether the page is leaving again. */
  async #returnFromLogout(logoutId?: string): Promise<boolean> {
    const { tabState, page, logoutQueue, logout, onLoadPolicy } = this.#deps;
    const { via, returnTo } = this.#tabState.leftForLogout ?? {};
    if (!logoutId) {
      void logout.finishByRequest(page.arrival() === 'history' ? via : undefined);
      return false;
    }
    await logoutQueue.confirm(logoutId);
    // There is no point in asking Keycloak who is there.
    tabState.add({
      leftForLogout: undefined,
      checkedSilently: onLoadPolicy().mode === 'check-sso' || undefined,
    });
    return !!returnTo && this.#goBack(returnTo, page.url());
  }

  async #read(): Promise<void> {
    const { name, store, tokenStore, tabSync, locks, clock } = this.#deps;
    const tokenSet = tokenSetIn((this.#stored = await tokenStore.read()));
    // A refresh that another tab is waiting for is not lost.
    if (tokenSet?.inDoubt && isAlive(tokenSet, clock.now()) && (await locks.isHeld(refreshLock(name))))
      this.#renewed = {};
    // The record overrules the copy at once, whatever step comes next.
    if (!tokenSet && store.state.tokenSet && this.#isCurrent()) {
      store.apply(...tabSync.changesToShow(this.#stored));
      this.#revision = store.revision;
    }
  }

  #isCurrent(): boolean {
    const { store, tabSync } = this.#deps;
    tabSync.noticeLogout();
    return !this.#signal.aborted && store.revision === this.#revision && store.state.phase !== 'redirecting';
  }

  #unmetRequirement(tokenSet: TokenSet): AuthError | undefined {
    const { settings, onLoadPolicy, clock } = this.#deps;
    const level = onLoadPolicy();
    // A login that has just met max-age may be older than that by the time that it is back here.
    const maxAge = this.#tabState.returning && !this.#tabState.returning.failed ? undefined : level.maxAge;
    const tooLow =
      level.mode === 'login-required' ? unmetLevel(tokenSet, { ...level, maxAge }, clock.now()) : undefined;
    return tooLow ?? unmetSettings(tokenSet, settings());
  }

  #session(): Facts['session'] {
    const tokenSet = tokenSetIn(this.#stored);
    if (!tokenSet) return this.#stored === 'empty' ? 'none' : 'lost';
    if (this.#callback.tokenSet) return 'usable';
    if (!this.#renewed && (tokenSet.inDoubt || !isAlive(tokenSet, this.#deps.clock.now()))) return 'spent';
    const unmetRequirement = this.#unmetRequirement(tokenSet);
    return !unmetRequirement ? 'usable' : unmetRequirement.code === 'step_up_failed' ? 'low' : 'weak';
  }

  #facts(): Facts {
    const { logoutMarker, tabState, page, clock, idle, onLoadPolicy } = this.#deps;
    const { outcome, tokenSet } = this.#callback;
    const transaction = this.#response?.transaction;
    const { checkedSilently, askedToUpgrade, restarted } = tabState.read();
    return {
      callback: outcome,
      purpose: transaction && (transaction.silent ? 'silent' : transaction.signedIn ? 'step-up' : 'sign-in'),
      session: this.#session(),
      mode: onLoadPolicy().mode,
      idle: !tokenSet && idle.isOverdue,
      fromServer: this.#cameBack || (!!this.#tabState.returning && !!tokenSetIn(this.#stored)),
      // The exchange looks for itself, and must not wait for a cookie.
      logoutOpen: outcome !== 'awaited' && !!logoutMarker.read()?.owed,
      server: page.isOnline() ? this.#server : 'down',
      late: clock.now() > this.#lateAfter,
      checkedSilently: !!checkedSilently,
      askedToUpgrade: askedToUpgrade === this.#upgradeKey(),
      restarted: !!restarted,
    };
  }

  #upgradeKey(): string {
    const { scope, dpop } = this.#deps.settings();
    return `${scope} ${dpop}`;
  }

  async #takeSteps(onlyToLeave = false): Promise<void> {
    for (let isDone = false; !isDone;) {
      const step = decide(this.#facts());
      // A code is worth exchanging even after a logout: its tokens are what ends its session.
      if (step !== 'exchange' && !this.#callback.tokenSet && !this.#isCurrent()) return this.#stepAside();
      if (onlyToLeave && step.startsWith('show')) return;
      isDone = await this.#take(step);
    }
  }

  /** Something else has said who is there, or has sent the user away. */
  #stepAside(): void {
    const { store, tabSync } = this.#deps;
    const { returnTo } = this.#callback;
    if (store.state.phase === 'redirecting') return;
    void tabSync.reloadFromStore();
    if (returnTo && this.#response && !this.#deps.logout.isUnderWay)
      this.#goBack(returnTo, this.#response.url);
  }

  /** Tells whether loading is done. */
  async #take(step: Step): Promise<boolean> {
    const { tabState, metadata, idle, onLoadPolicy } = this.#deps;
    const { returnTo, isMinor, outcome } = this.#callback;
    const transaction = this.#response?.transaction;
    const asBefore = { ...(transaction?.options ?? onLoadPolicy().options), returnTo };

    switch (step) {
      case 'exchange':
        return this.#exchange();
      case 'renew':
        return this.#renew();
      case 'sign-out-idle':
        idle.signOut();
        return true;
      case 'probe': {
        const isUp = await metadata.isUp(PROBE_TIMEOUT_SECONDS);
        // Once the user has begun to use the page, it stays.
        this.#server = isUp && !this.#deps.gestures.count ? 'up' : 'down';
        return false;
      }
      case 'narrow-scope':
        return this.#leave(asBefore, {
          silent: transaction?.silent,
          narrowedScope: transaction && narrowerScope(transaction, 'invalid_scope'),
        });
      case 'restart':
        if (outcome === 'unknown' || !isMinor) this.#show();
        tabState.add({ restarted: true });
        return this.#leave(asBefore);
      case 'go-to-form':
        return this.#leave(onLoadPolicy().options);
      case 'upgrade':
        tabState.add({ askedToUpgrade: this.#upgradeKey() });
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
    const { store, login } = this.#deps;
    const { transaction, query } = this.#response as Required<AuthorizationResponse>;
    const { tokenSet, error } = (this.#callback = await finishLogin(
      this.#deps,
      transaction,
      query,
      this.#signal,
    ));
    this.#revision = store.revision;
    if (error && !transaction.silent) login.recordFailure();
    if (tokenSet) this.#stored = this.newTokenSet = tokenSet;
    else await this.#read();
    return false;
  }

  async #renew(): Promise<boolean> {
    const { store, tokenStore, clock, tabSync } = this.#deps;
    const tokenSet = this.#stored as TokenSet;
    const refreshing = refresh(this.#deps, tokenSet, store.sessionSignal);
    const result = await (isAlive(tokenSet, clock.now())
      ? withTimeout(clock, IN_DOUBT_TIMEOUT_SECONDS, refreshing)
      : refreshing);
    if (!result) void refreshing.then(() => tabSync.reloadFromStore());
    this.#stored = result?.stored ?? tokenSet;
    this.#renewed = { error: result?.failure?.error };

    // Even a server that is down has said when the session would be over at the latest.
    const kept = tokenSetIn(this.#stored);
    if (result?.failure && kept && (kept.refreshExpiresAt ?? Infinity) < clock.now()) {
      this.#stored = await tokenStore.update((present) =>
        tokenSetIn(present)?.receivedAt === kept.receivedAt ? 'ended' : undefined,
      );
      this.#renewed = {};
    }
    // A client or a realm that is refused here gets an error page at the form too.
    if (result?.failure && !tokenSetIn(this.#stored)) this.#server = 'down';
    if (result?.failure?.kind === 'configuration' && this.#stored === 'ended') await this.#forgetLost();
    return false;
  }

  /** Clearing the record makes a recovery happen once. */
  async #forgetLost(): Promise<void> {
    if (this.#stored === 'empty' || tokenSetIn(this.#stored)) return;
    this.#stored = await this.#deps.tokenStore.update((present) =>
      tokenSetIn(present) ? undefined : 'empty',
    );
  }

  #askSilently(silent: SilentReason): Promise<boolean> {
    const { settings, site, onLoadPolicy } = this.#deps;
    const last = site.lastLogin.read();
    const { scope, redirectUri } = settings();
    const options: LoginOptions = {
      ...(silent === 'check' && onLoadPolicy().mode === 'check-sso' && onLoadPolicy().options),
      ...(last?.idpHint && { idpHint: last.idpHint }),
      params: last?.params,
      scope: [scope, last?.scope].join(' ').trim() || undefined,
      redirectUri: redirectUri ?? last?.redirectUri,
      returnTo: this.#callback.returnTo,
    };
    return this.#leave(options, { silent });
  }

  async #leave(options: LoginOptions, cause?: LoginTrigger): Promise<boolean> {
    const { store, login } = this.#deps;
    const wasLost = !tokenSetIn(this.#stored);
    await this.#forgetLost();
    this.#deps.tabSync.noticeLogout();
    // Another tab has signed in or out meanwhile, or this one was frozen.
    if ((wasLost && tokenSetIn(this.#stored)) || this.#signal.aborted || this.#facts().late) return false;
    this.#revision = store.revision;
    this.#server = 'down';
    await login.start(options, { ...cause, onLoad: true }).catch(noop);
    // Should the page stay after all, it shows whoever is stored.
    const hasStayed = (): boolean => store.state.phase === 'settled';
    if (hasStayed()) void this.#deps.tabSync.reloadFromStore();
    return true;
  }

  #show(): void {
    const { store, tabSync } = this.#deps;
    const { outcome, isMinor } = this.#callback;
    const tokenSet = tokenSetIn(this.#stored);
    const changes: Change[] = tabSync.changesToShow(this.#stored);
    if (outcome === 'declined' && !tokenSet && this.#response?.transaction?.silent === 'recover') {
      changes.push({ type: 'ended', reason: 'expired', announce: true });
    }
    const callbackError = outcome === 'unknown' && isMinor && tokenSet ? undefined : this.#callback.error;
    const error = callbackError ?? this.#renewed?.error ?? (tokenSet && this.#unmetRequirement(tokenSet));
    if (error) changes.push({ type: 'failed', error });
    store.apply(...changes, { type: 'settled' });
    this.#revision = store.revision;
  }

  #finish(shouldReturn: boolean): boolean {
    const { store, tokenStore, site, tabState, page, login, logout } = this.#deps;
    const { outcome, returnTo, tokenSet } = this.#callback;
    if (!tokenSet) this.#show();
    if (this.#stored === 'empty' && tokenStore.isShared) {
      // A logout by a release of format 1 leaves these behind.
      if (!this.#response) site.forgetLogin();
      // Idle time counts on until Keycloak says that nobody is there: another tab may be asking it.
      if (outcome === 'declined') site.activity.write();
    }
    if (this.#tabState.returning?.failed === false) this.newTokenSet = tokenSetIn(this.#stored);

    let isLeaving = false;
    // A listener may have begun a login or a logout of its own.
    const isFree = store.state.phase !== 'redirecting' && !logout.isUnderWay;
    if (returnTo && this.#response && outcome !== 'unknown' && isFree) {
      const { url } = this.#response;
      if (shouldReturn || samePath(returnTo, url)) isLeaving = this.#goBack(returnTo, url);
      else login.retry = { from: page.url(), returnTo };
    }
    if (isLeaving) tabState.add({ returning: { failed: login.hasJustFailed } });
    // Redirects keep counting until a page that the user stays on is signed in.
    else if (this.newTokenSet) tabState.add({ redirects: undefined });
    return true;
  }

  /** Goes back to where login or logout began. Tells whether that takes a page load. */
  #goBack(url: string, callbackUrl: string): boolean {
    const { store, tokenStore, page, navigation } = this.#deps;
    const isHandled = !store.offer({ type: 'auth-return', detail: { url } });
    const isSamePage = samePath(url, callbackUrl);
    if (isHandled && !isSamePage) return false;
    // A page load would lose tokens that are only in memory.
    if (!isSamePage && (tokenStore.isShared || !store.state.tokenSet)) {
      void navigation.leave({ url: url, replace: true });
      return true;
    }
    const before = page.url() === url ? withoutCallback(callbackUrl) : page.url();
    if (before !== url) navigation.showUrl(url, before);
    return false;
  }
}
