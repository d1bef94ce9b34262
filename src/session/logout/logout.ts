import { advise, AuthError, CLIENT_PAGE, isOutage } from '../../oidc/errors.js';
import type { Provider } from '../../oidc/metadata.js';
import { escapeAddress, samePath } from '../../oidc/url.js';
import { challengeIn } from '../../oidc/userinfo.js';
import { RECEIPT_PREFIX } from '../login/transaction.js';
import { ignore, LEAVING_SECONDS } from '../../platform/ports.js';
import { mergeOptions, parseSettings } from '../core/settings.js';
import type { LogoutOptions } from '../core/types.js';
import { sidOf, type Debt } from './pending-logouts.js';
import type { LogoutMark } from './marker.js';
import { sweepPending } from '../login/transaction-store.js';
import type { Uses } from '../deps.js';
import type { Payment } from './logout-queue.js';
import type { Presses } from '../core/user-gestures.js';
import type { Server } from '../core/metadata-service.js';
import type { Tabs } from '../tokens/tab-sync.js';
import { within } from '../../platform/timers.js';

/** How long a logout waits for a lock, a database or a revocation before it goes on. */
const PATIENCE_SECONDS = 3;

/** Keycloak sends the person to `via`, and the page there goes on to `returnTo`. */
interface Route {
  via: string;
  returnTo?: string;
  /** `via` is not the redirect URI, so its server should see the address just as it was set. */
  isOwnPage: boolean;
}

type LogoutUses = Uses<
  | 'name'
  | 'options'
  | 'settings'
  | 'owner'
  | 'debts'
  | 'marks'
  | 'notes'
  | 'site'
  | 'tabStorage'
  | 'locks'
  | 'crypto'
  | 'network'
  | 'clock'
  | 'page'
  | 'navigation'
> & { server: Server; tabs: Tabs; payment: Payment; presses: Presses };

/** Signs every tab out at once, writes down what the server has to end, and then has it do that. */
export class Logout {
  readonly #uses: LogoutUses;
  #current?: { done: Promise<void>; presses?: number };

  constructor(uses: LogoutUses) {
    this.#uses = uses;
  }

  /** Whether this tab is logging out, and the person has asked for nothing else since. */
  get isUnderWay(): boolean {
    return this.#current?.presses === this.#uses.presses.count;
  }

  run(options: LogoutOptions, reason: LogoutMark['reason'] = 'logout'): Promise<void> {
    const { owner, presses } = this.#uses;
    if (this.#current && this.isUnderWay && !owner.state.grant) return this.#current.done;
    // Nobody asked for an idle logout, so it does not stand in the way of a login.
    const current = (this.#current = {
      done: Promise.resolve(),
      presses: reason === 'idle' ? undefined : presses.count,
    });
    return (current.done = new Promise((resolve, reject) => {
      void this.#logOut(options, reason, resolve)
        .finally(() => this.#current === current && (this.#current = undefined))
        .then(resolve, reject);
    }));
  }

  /** This tab left for the logout endpoint, and is here with no receipt. */
  async finishByRequest(cameBackFrom?: string): Promise<void> {
    const { owner, marks, notes, payment } = this.#uses;
    notes.add({ leftForLogout: undefined });
    const refusal =
      cameBackFrom && (await within(this.#uses.clock, PATIENCE_SECONDS, this.#whyRefused(cameBackFrom)));
    marks.amend(marks.read()?.id, { leavingUntil: undefined });
    payment.settleLater();
    await owner.ready;
    if (refusal) owner.apply({ type: 'failed', error: refusal });
  }

  async #logOut(options: LogoutOptions, reason: LogoutMark['reason'], onLeaving: () => void): Promise<void> {
    const { owner, marks, page, clock, server, payment } = this.#uses;
    const { grant, error } = owner.state;
    const owed = options.local ? 'tokens' : 'session';
    const route = this.#route(options);
    const mayLeave = !options.local && reason === 'logout' && page.isOnline();
    const leavesFor = mayLeave && !(route instanceof AuthError) ? route : undefined;

    let debts = grant ? payment.owe(grant, owed) : [];
    const mark = this.#signOutEverywhere(reason, owed, !!leavesFor);
    const { id } = mark;
    // The caller or a listener may go on to clear both cookies and web storage.
    await Promise.resolve();
    if (!marks.read()) marks.write(mark);
    const collected = await within(clock, PATIENCE_SECONDS, payment.collect());
    if (collected?.length) debts = collected;
    if (!grant && debts.length) owner.apply({ type: 'ended', reason, announce: true });
    if (!debts.length && marks.read()?.owed === 'tokens') marks.amend(id, { owed: undefined });

    // After a failed renewal the server may still be down, and the navigation would end on an error page.
    const isDown = leavesFor && grant && isOutage(error) && !(await server.isUp(PATIENCE_SECONDS));
    const provider = leavesFor && !isDown ? await server.provider().catch(ignore) : undefined;
    if (leavesFor && provider?.end_session_endpoint) {
      // After a logout that did not get through, its tokens spare the person Keycloak's question.
      if (!debts.length) debts = (await within(clock, PATIENCE_SECONDS, this.#uses.debts.list())) ?? [];
      return this.#leave(provider, leavesFor, id, debts, onLeaving);
    }
    marks.amend(id, { leavingUntil: undefined });
    // A logout that was asked to end the session goes on trying. A local one is told that it could not revoke.
    await payment
      .settle()
      .catch((failure: AuthError) => options.local && owner.apply({ type: 'failed', error: failure }));
    if (route instanceof AuthError) throw route;
  }

  #route({ postLogoutRedirectUri }: LogoutOptions): Route | AuthError {
    const { options, owner, page, site } = this.#uses;
    try {
      const settings = parseSettings(mergeOptions(options(), { postLogoutRedirectUri }), page);
      const here = new URL(page.address());
      const redirectUri =
        settings.redirectUri ?? site.registeredAddress(owner.state.grant) ?? here.origin + here.pathname;
      const via = escapeAddress(settings.postLogoutRedirectUri ?? redirectUri);
      const isDetour = !settings.postLogoutRedirectUri && !settings.redirectUri && !samePath(via, here.href);
      return {
        via,
        returnTo: isDetour ? here.href : undefined,
        isOwnPage: via !== escapeAddress(redirectUri),
      };
    } catch (error) {
      return error as AuthError;
    }
  }

  /** All of this happens before the first `await`, so it holds even if the page is left at once. */
  #signOutEverywhere(reason: LogoutMark['reason'], owed: LogoutMark['owed'], isLeaving: boolean): LogoutMark {
    const { name, owner, marks, notes, site, tabs, tabStorage, crypto, clock } = this.#uses;
    const { grant } = owner.state;
    const now = clock.now();
    const open = marks.read();
    const id = RECEIPT_PREFIX + crypto.randomText(16);
    sweepPending(tabStorage, now, name);
    notes.clear();
    site.clear();
    const mark: LogoutMark = {
      ...{ id, reason, since: open?.owed ? Math.min(open.since, now) : now },
      owed: open?.owed === 'session' ? open.owed : owed,
      leavingUntil: isLeaving ? now + LEAVING_SECONDS : open?.leavingUntil,
      sid: grant ? sidOf(grant) : open?.sid,
    };
    tabs.beginLogout(mark);
    return mark;
  }

  /** @see https://openid.net/specs/openid-connect-rpinitiated-1_0.html#RPLogout */
  async #leave(
    provider: Provider,
    route: Route,
    id: string,
    debts: Debt[],
    onLeaving: () => void,
  ): Promise<void> {
    const { name, settings, marks, notes, locks, clock, page, navigation, payment } = this.#uses;
    const session = debts.find(({ owed }) => owed === 'session');
    const offline = debts.find(({ owed }) => owed === 'tokens');
    // Keycloak's logout kills every token but an offline one, and revoking any other first would
    // end the session before Keycloak could tell a brokered provider. Other providers promise less.
    const revoked = offline
      ? payment.pay(offline)
      : session && !provider.keycloak && payment.request(session, 'tokens');
    if (revoked) await within<unknown>(clock, PATIENCE_SECONDS, revoked.catch(ignore));

    const { via, returnTo, isOwnPage } = route;
    marks.amend(id, { leavingUntil: clock.now() + LEAVING_SECONDS, sid: session?.sid });
    notes.add({ leftForLogout: { via, returnTo } });
    // The mark's ID comes back as a receipt. A fragment outlasts redirects, and reaches no server.
    const left = navigation.leave({
      address: `${provider.end_session_endpoint}${isOwnPage ? `#${id}` : ''}`,
      fields: {
        client_id: settings().clientId,
        id_token_hint: session?.id_token,
        post_logout_redirect_uri: via,
        state: isOwnPage ? undefined : id,
      },
      onDiverted: () => session && void payment.request(session).catch(ignore),
    });
    // Tabs of format 1 hold back a login for as long as this lock is held.
    const hidden = new Promise<void>((resolve) => void left.then(page.on('hide', resolve)).then(resolve));
    void locks.run(`logout ${name}`, () => hidden);
    onLeaving();
    await this.finishByRequest((await left) === 'returned' ? via : undefined);
  }

  /** Keycloak refuses a return address on a page of its own, which leaves one trace: the session still lives. */
  async #whyRefused(via: string): Promise<AuthError | undefined> {
    const { debts, server, network } = this.#uses;
    const debt = (await debts.list()).find(({ owed }) => owed === 'session');
    const provider = debt && (await server.provider().catch(ignore));
    const url = provider?.userinfo_endpoint;
    const reply =
      url && debt && (await network.send({ url, form: { access_token: debt.access_token } }).catch(ignore));
    if (!reply || (reply.status !== 200 && !/dpop|lightweight|token type/i.test(challengeIn(reply))))
      return undefined;

    const cause = `The server did not finish the logout, so it is ended by request. If it showed an error page, ${via} is not registered as a post-logout-redirect-uri.`;
    const fix = `Add it to "Valid post logout redirect URIs" in ${CLIENT_PAGE}Settings.`;
    return new AuthError('redirect_uri_mismatch', advise(provider.keycloak, cause, fix));
  }
}
