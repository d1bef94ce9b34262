import { AuthError, isOutage } from '../../../oidc/errors.js';
import { withTimeout } from '../../../platform/timers.js';
import { UntilGesture } from '../../rules/user-gestures.js';
import type { LogoutScope, Marker } from '../../shared/logout-marker.js';
import type { TokenSet } from '../../shared/token-sets.js';
import type { LogoutOptions } from '../../shared/types.js';
import type { Context } from '../context.js';
import { removeTransactions } from '../login/transactions.js';
import {
  detectRefusedLogout,
  logoutRoute,
  redirectToLogout,
  STEP_TIMEOUT_SECONDS,
} from './logout-redirect.js';
import { sidOf } from './pending-logouts.js';

interface LogoutRequest extends LogoutOptions {
  /** Where the page goes, in place of the logout endpoint. */
  url?: string;
}

/** Signs every tab out at once, stores what the server has to end, and then asks the server to end it. */
export class Logout {
  readonly #context: Context;
  readonly #current: UntilGesture<{ done: Promise<void>; isLocal: boolean }>;
  /** The tokens of the last local logout. A full one that follows needs them to name Keycloak's session. */
  #locallyEnded?: TokenSet;

  constructor(context: Context) {
    this.#context = context;
    this.#current = new UntilGesture(context.gestures);
    context.store.observers.add((event) => {
      if (event?.type === 'token') this.#locallyEnded = undefined;
    });
  }

  /** Whether this tab is logging out, and the user has not clicked or typed since. */
  get isUnderWay(): boolean {
    return !!this.#current.value;
  }

  /** Resolves once the page is leaving for the logout endpoint, or the logout has been tried by request. */
  run(options: LogoutRequest, reason: Marker['reason'] = 'logout'): Promise<void> {
    const isLocal = !!options.local;
    const earlier = this.#current.value;
    if (earlier && !this.#context.store.state.tokenSet && (isLocal || !earlier.isLocal)) return earlier.done;
    const current = { done: Promise.resolve(), isLocal };
    // The user did not ask for an idle logout, so it does not block a login.
    this.#current.set(reason === 'idle' ? undefined : current);
    current.done = new Promise((resolve, reject) => {
      void this.#logOut(options, reason, resolve)
        .finally(() => this.#current.value === current && this.#current.set(undefined))
        .then(resolve, reject);
    });
    return current.done;
  }

  /** For a tab that left for the logout endpoint and is back without the logout ID. `refusedUri` is set if the user pressed Back. */
  async finishByRequest(refusedUri?: string): Promise<void> {
    const { store, logoutMarker, tabState, logoutQueue, clock } = this.#context;
    tabState.add({ leftForLogout: undefined });
    const error =
      refusedUri &&
      (await withTimeout(clock, STEP_TIMEOUT_SECONDS, detectRefusedLogout(this.#context, refusedUri)));
    logoutMarker.finish(logoutMarker.read()?.id, 'redirecting');
    logoutQueue.flushInBackground();
    await store.ready;
    if (error) store.apply({ type: 'failed', error });
  }

  async #logOut(options: LogoutRequest, reason: Marker['reason'], onLeaving: () => void): Promise<void> {
    const { store, log, logoutMarker, pendingLogouts, page, clock, metadata, logoutQueue } = this.#context;
    const { error, lastEnd } = store.state;
    // Keycloak's session can outlive this client's, and then the ID token that `reauth` has kept still ends it.
    const tokenSet = store.content;
    const scope = options.local ? 'tokens' : 'session';
    const route = logoutRoute(this.#context, options);
    const redirects =
      !options.local && reason === 'logout' && page.isOnline() && !(route instanceof AuthError);

    const ending = tokenSet ?? (options.local ? undefined : this.#locallyEnded);
    this.#locallyEnded = options.local ? (tokenSet ?? this.#locallyEnded) : undefined;
    let logouts = ending ? logoutQueue.enqueue(ending, scope) : [];
    const marker = this.#signOutEverywhere(reason, scope, redirects);
    // The caller or a listener may go on to clear both cookies and web storage.
    await Promise.resolve();
    if (!logoutMarker.read()) logoutMarker.write(marker);
    const erased = await withTimeout(clock, STEP_TIMEOUT_SECONDS, logoutQueue.eraseTokens());
    if (erased?.length) logouts = erased;
    // The tab showed nobody while a user was stored. If the first stage began this logout, it has announced it.
    if (!ending && logouts.length && lastEnd?.reason !== reason)
      store.apply({ type: 'ended', reason, announce: true });
    if (!logouts.length && logoutMarker.read()?.owed === 'tokens') await logoutQueue.confirmIfAllSent(marker);

    // After a failed refresh the server may still be down, and the navigation would end on an error page.
    const isDown = redirects && tokenSet && isOutage(error) && !(await metadata.isUp(STEP_TIMEOUT_SECONDS));
    const provider = redirects && !isDown && (await metadata.provider().catch(log.swallow('Discovery')));
    if (provider && provider.end_session_endpoint) {
      // The ID token of an earlier logout that did not get through avoids Keycloak's confirmation page.
      if (!logouts.length)
        logouts = (await withTimeout(clock, STEP_TIMEOUT_SECONDS, pendingLogouts.list())) ?? [];
      const outcome = await redirectToLogout(this.#context, {
        provider,
        route,
        url: options.url,
        id: marker.id,
        logouts,
        onLeaving,
      });
      return this.finishByRequest(outcome === 'returned' ? route.via : undefined);
    }
    logoutMarker.finish(marker.id, 'redirecting');
    // The queue retries both kinds, but only the caller of a local logout expects to hear that revoking failed.
    const report = (failure: AuthError): void => store.apply({ type: 'failed', error: failure });
    await logoutQueue.flush().catch(options.local ? report : log.swallow('The logout request'));
    if (route instanceof AuthError) throw route;
  }

  /** All of this happens before the first `await`, so it holds even if the page is left at once. */
  #signOutEverywhere(reason: Marker['reason'], scope: LogoutScope, redirects: boolean): Marker {
    const { name, logoutMarker, tabState, lifecycle, gate, tabStorage, clock } = this.#context;
    const tokenSet = this.#context.store.content;
    removeTransactions(tabStorage, clock.now(), name);
    tabState.clear();
    lifecycle.emit('logout');
    const marker = logoutMarker.begin(reason, scope, { sid: tokenSet && sidOf(tokenSet), redirects });
    gate.signOut({ type: 'ended', reason }, marker.id);
    return marker;
  }
}
