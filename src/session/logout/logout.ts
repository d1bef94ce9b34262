import { advise, AuthError, CLIENT_PAGE, isOutage } from '../../oidc/errors.js';
import type { Provider } from '../../oidc/metadata.js';
import { escapeUrl, samePath } from '../../oidc/url.js';
import { challengeIn } from '../../oidc/userinfo.js';
import { LOGOUT_ID_PREFIX } from '../login/transaction.js';
import { noop, NAVIGATION_TIMEOUT_SECONDS } from '../../platform/ports.js';
import { mergeOptions, parseSettings } from '../core/settings.js';
import type { LogoutOptions } from '../core/types.js';
import { sidOf, type PendingLogout } from './pending-logouts.js';
import type { Marker } from './marker.js';
import { removeTransactions } from '../login/transaction-store.js';
import type { Deps } from '../deps.js';
import type { LogoutQueue } from './logout-queue.js';
import type { UserGestures } from '../core/user-gestures.js';
import type { MetadataService } from '../core/metadata-service.js';
import type { TabSync } from '../tokens/tab-sync.js';
import { withTimeout } from '../../platform/timers.js';

/** How long a logout waits for a lock, a database or a revocation before it goes on. */
const TIMEOUT_SECONDS = 3;

/** Keycloak sends the user to `via`, and the page there goes on to `returnTo`. */
interface Route {
  via: string;
  returnTo?: string;
  /** `via` is not the redirect URI, so its server should see the URL just as it was set. */
  isOwnPage: boolean;
}

type LogoutDeps = Deps<
  | 'name'
  | 'options'
  | 'settings'
  | 'store'
  | 'pendingLogouts'
  | 'logoutMarker'
  | 'tabState'
  | 'site'
  | 'tabStorage'
  | 'locks'
  | 'crypto'
  | 'network'
  | 'clock'
  | 'page'
  | 'navigation'
> & { metadata: MetadataService; tabSync: TabSync; logoutQueue: LogoutQueue; gestures: UserGestures };

/** Signs every tab out at once, writes down what the server has to end, and then has it do that. */
export class Logout {
  readonly #deps: LogoutDeps;
  #current?: { done: Promise<void>; gestures?: number };

  constructor(deps: LogoutDeps) {
    this.#deps = deps;
  }

  /** Whether this tab is logging out, and the user has asked for nothing else since. */
  get isUnderWay(): boolean {
    return this.#current?.gestures === this.#deps.gestures.count;
  }

  run(options: LogoutOptions, reason: Marker['reason'] = 'logout'): Promise<void> {
    const { store, gestures } = this.#deps;
    if (this.#current && this.isUnderWay && !store.state.tokenSet) return this.#current.done;
    // Nobody asked for an idle logout, so it does not stand in the way of a login.
    const current = (this.#current = {
      done: Promise.resolve(),
      gestures: reason === 'idle' ? undefined : gestures.count,
    });
    return (current.done = new Promise((resolve, reject) => {
      void this.#logOut(options, reason, resolve)
        .finally(() => this.#current === current && (this.#current = undefined))
        .then(resolve, reject);
    }));
  }

  /** This tab left for the logout endpoint, and is here with no receipt. */
  async finishByRequest(cameBackFrom?: string): Promise<void> {
    const { store, logoutMarker, tabState, logoutQueue } = this.#deps;
    tabState.add({ leftForLogout: undefined });
    const refusal =
      cameBackFrom && (await withTimeout(this.#deps.clock, TIMEOUT_SECONDS, this.#whyRefused(cameBackFrom)));
    logoutMarker.amend(logoutMarker.read()?.id, { leavingUntil: undefined });
    logoutQueue.flushInBackground();
    await store.ready;
    if (refusal) store.apply({ type: 'failed', error: refusal });
  }

  async #logOut(options: LogoutOptions, reason: Marker['reason'], onLeaving: () => void): Promise<void> {
    const { store, logoutMarker, page, clock, metadata, logoutQueue } = this.#deps;
    const { tokenSet, error } = store.state;
    const owed = options.local ? 'tokens' : 'session';
    const route = this.#route(options);
    const mayLeave = !options.local && reason === 'logout' && page.isOnline();
    const leavesFor = mayLeave && !(route instanceof AuthError) ? route : undefined;

    let pendingLogouts = tokenSet ? logoutQueue.enqueue(tokenSet, owed) : [];
    const marker = this.#signOutEverywhere(reason, owed, !!leavesFor);
    const { id } = marker;
    // The caller or a listener may go on to clear both cookies and web storage.
    await Promise.resolve();
    if (!logoutMarker.read()) logoutMarker.write(marker);
    const erased = await withTimeout(clock, TIMEOUT_SECONDS, logoutQueue.eraseTokens());
    if (erased?.length) pendingLogouts = erased;
    if (!tokenSet && pendingLogouts.length) store.apply({ type: 'ended', reason, announce: true });
    if (!pendingLogouts.length && logoutMarker.read()?.owed === 'tokens')
      logoutMarker.amend(id, { owed: undefined });

    // After a failed refresh the server may still be down, and the navigation would end on an error page.
    const isDown = leavesFor && tokenSet && isOutage(error) && !(await metadata.isUp(TIMEOUT_SECONDS));
    const provider = leavesFor && !isDown ? await metadata.provider().catch(noop) : undefined;
    if (leavesFor && provider?.end_session_endpoint) {
      // After a logout that did not get through, its tokens spare the user Keycloak's question.
      if (!pendingLogouts.length)
        pendingLogouts = (await withTimeout(clock, TIMEOUT_SECONDS, this.#deps.pendingLogouts.list())) ?? [];
      return this.#leave(provider, leavesFor, id, pendingLogouts, onLeaving);
    }
    logoutMarker.amend(id, { leavingUntil: undefined });
    // A logout that was asked to end the session goes on trying. A local one is told that it could not revoke.
    await logoutQueue
      .flush()
      .catch((failure: AuthError) => options.local && store.apply({ type: 'failed', error: failure }));
    if (route instanceof AuthError) throw route;
  }

  #route({ postLogoutRedirectUri }: LogoutOptions): Route | AuthError {
    const { options, store, page, site } = this.#deps;
    try {
      const settings = parseSettings(mergeOptions(options(), { postLogoutRedirectUri }), page);
      const here = new URL(page.url());
      const redirectUri =
        settings.redirectUri ?? site.registeredUrl(store.state.tokenSet) ?? here.origin + here.pathname;
      const via = escapeUrl(settings.postLogoutRedirectUri ?? redirectUri);
      const isDetour = !settings.postLogoutRedirectUri && !settings.redirectUri && !samePath(via, here.href);
      return {
        via,
        returnTo: isDetour ? here.href : undefined,
        isOwnPage: via !== escapeUrl(redirectUri),
      };
    } catch (error) {
      return error as AuthError;
    }
  }

  /** All of this happens before the first `await`, so it holds even if the page is left at once. */
  #signOutEverywhere(reason: Marker['reason'], owed: Marker['owed'], isLeaving: boolean): Marker {
    const { name, store, logoutMarker, tabState, site, tabSync, tabStorage, crypto, clock } = this.#deps;
    const { tokenSet } = store.state;
    const now = clock.now();
    const open = logoutMarker.read();
    const id = LOGOUT_ID_PREFIX + crypto.randomText(16);
    removeTransactions(tabStorage, now, name);
    tabState.clear();
    site.clear();
    const marker: Marker = {
      ...{ id, reason, since: open?.owed ? Math.min(open.since, now) : now },
      owed: open?.owed === 'session' ? open.owed : owed,
      leavingUntil: isLeaving ? now + NAVIGATION_TIMEOUT_SECONDS : open?.leavingUntil,
      sid: tokenSet ? sidOf(tokenSet) : open?.sid,
    };
    tabSync.beginLogout(marker);
    return marker;
  }

  /** @see https://openid.net/specs/openid-connect-rpinitiated-1_0.html#RPLogout */
  async #leave(
    provider: Provider,
    route: Route,
    id: string,
    pendingLogouts: PendingLogout[],
    onLeaving: () => void,
  ): Promise<void> {
    const { name, settings, logoutMarker, tabState, locks, clock, page, navigation, logoutQueue } =
      this.#deps;
    const session = pendingLogouts.find(({ owed }) => owed === 'session');
    const offline = pendingLogouts.find(({ owed }) => owed === 'tokens');
    // Keycloak's logout kills every token but an offline one, and revoking any other first would
    // end the session before Keycloak could tell a brokered provider. Other providers promise less.
    const revoked = offline
      ? logoutQueue.send(offline)
      : session && !provider.keycloak && logoutQueue.request(session, 'tokens');
    if (revoked) await withTimeout<unknown>(clock, TIMEOUT_SECONDS, revoked.catch(noop));

    const { via, returnTo, isOwnPage } = route;
    logoutMarker.amend(id, { leavingUntil: clock.now() + NAVIGATION_TIMEOUT_SECONDS, sid: session?.sid });
    tabState.add({ leftForLogout: { via, returnTo } });
    // The marker's ID comes back as a receipt. A fragment outlasts redirects, and reaches no server.
    const left = navigation.leave({
      url: `${provider.end_session_endpoint}${isOwnPage ? `#${id}` : ''}`,
      fields: {
        client_id: settings().clientId,
        id_token_hint: session?.id_token,
        post_logout_redirect_uri: via,
        state: isOwnPage ? undefined : id,
      },
      onDiverted: () => session && void logoutQueue.request(session).catch(noop),
    });
    // Tabs of format 1 hold back a login for as long as this lock is held.
    const hidden = new Promise<void>((resolve) => void left.then(page.on('hide', resolve)).then(resolve));
    void locks.run(`logout ${name}`, () => hidden);
    onLeaving();
    await this.finishByRequest((await left) === 'returned' ? via : undefined);
  }

  /** Keycloak refuses a return URL on a page of its own, which leaves one trace: the session still lives. */
  async #whyRefused(via: string): Promise<AuthError | undefined> {
    const { pendingLogouts, metadata, network } = this.#deps;
    const pendingLogout = (await pendingLogouts.list()).find(({ owed }) => owed === 'session');
    const provider = pendingLogout && (await metadata.provider().catch(noop));
    const url = provider?.userinfo_endpoint;
    const reply =
      url &&
      pendingLogout &&
      (await network.send({ url, form: { access_token: pendingLogout.access_token } }).catch(noop));
    if (!reply || (reply.status !== 200 && !/dpop|lightweight|token type/i.test(challengeIn(reply))))
      return undefined;

    const cause = `The server did not finish the logout, so it is ended by request. If it showed an error page, ${via} is not registered as a post-logout-redirect-uri.`;
    const fix = `Add it to "Valid post logout redirect URIs" in ${CLIENT_PAGE}Settings.`;
    return new AuthError('redirect_uri_mismatch', advise(provider.keycloak, cause, fix));
  }
}
