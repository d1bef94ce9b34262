// What must always be true of the backend's engine, judged by the session's public members, requests and navigations.
// The numbers are those of the invariants in docs/architecture.md. A tab's `trip` is its last navigation to the backend's
// login or logout.
import { Identities } from '../identities.mjs';

/** A page counts as open this long after its first answer. */
const LOADING_SECONDS = 4;
/** A logout that has not reached the backend in this time counts as failed. */
const LOGOUT_SECONDS = 8;
/** How much older than max-age a tab's own login may be: 60 seconds for its page to load, and 10 after that. */
const OWN_LOGIN_SECONDS = 70;

const withoutFragment = (url) => url.split('#')[0];

export class BackendRules {
  violation;
  /** Calls that have not settled. */
  open = new Set();
  #world;
  /** The calls of `fetch()` that have not been sent, by URL. */
  #unsent = new Map();
  /** The last logout that a tab has announced, until it has failed or a login has overtaken it. */
  #logout;

  constructor(world) {
    this.#world = world;
  }

  expect(holds, rule) {
    if (!holds) this.violation ??= rule;
  }

  check() {
    for (const page of this.#world.pages) this.#meetsRequirements(page);
    if (this.violation) throw new Error(this.violation);
  }

  /** Makes a call of the session's, keeps it in view until it settles, and judges its result. */
  call(page, method, ...args) {
    // These first look for a logout whose message has yet to arrive, and then count as made after it.
    if (['fetch', 'getHeaders', 'loadUserInfo'].includes(method)) page.session.currentScope();
    const call = { page, method, args, ...page.identities.begin(method) };
    this.open.add(call);
    // A new login or logout takes the place of the one that this page is returning from.
    if (['login', 'logout'].includes(method) && page.tab.trip?.page !== page) page.tab.trip = undefined;
    if (method === 'fetch') this.#unsent.set(new URL(args[0], page.url).href, call);
    // A login and a logout change who is signed in, and so does a guard on a page with nobody.
    call.isBound = !['login', 'logout'].includes(method) && (method !== 'guard' || !!call.user);
    const promise = page.session[method](...args);
    promise
      .finally(() => this.open.delete(call))
      .then(
        (result) => this.#resolved(call, result),
        (error) => {
          this.expect(error.name === 'AuthError', `${method}() failed with ${error.stack}`);
          // A logout ends calls as it begins, and the identity only once the backend has answered.
          if (call.isBound && !this.#isCalling(page, 'logout')) call.rejects(error);
        },
      );
    return promise;
  }

  /** Invariant 2. */
  #resolved(call, result) {
    const { method, user } = call;
    // The second limit of that invariant.
    const reportsEnd = result?.status === 401 && (call.page.session.user?.sub ?? user) === user;
    if (call.isBound && !reportsEnd) call.goesOn();
    if (method === 'loadUserInfo')
      this.expect(!user || result.sub === user, "loadUserInfo() gave another user's claims.");
  }

  #isCalling(page, ...methods) {
    return [...this.open].some((call) => call.page === page && methods.includes(call.method));
  }

  sent(request, page) {
    const { url, cookie } = request;
    if (this.#world.server.serves(url)) return request;
    const call = this.#unsent.get(url);
    this.expect(this.#unsent.delete(url), 'A request was repeated.');
    call?.goesOn();
    // A call that was made on a loading page belongs to the first user.
    if (call) call.user ??= page.session.user?.sub;
    // Known limit: the browser adds the cookie, so a request may reach the server as another user whose login the page
    // has not heard of yet. The page has heard of a login once the backend has named that user to it.
    this.expect(
      !call?.user || !cookie?.alive || cookie.claims.sub === call.user || page.lastNamed !== cookie,
      'A request reached the server as another user, whose login the page had heard of.',
    );

    // Other tabs learn of a logout by a message.
    const { session, at } = this.#logout ?? {};
    const isEnding = cookie?.alive && cookie === session && this.#world.now - at < LOGOUT_SECONDS;
    const rule = 'A request was sent after a logout had begun.';
    this.expect(!this.#isCalling(page, 'logout'), rule);
    this.expect(!isEnding || page.unreadMessages, rule);
    return request;
  }

  answered({ url, cookie, lost }, page, { status }) {
    if (lost || !this.#world.server.serves(url)) return;
    page.hasSeenBackendUp = [200, 401].includes(status);
    if (status === 200) page.lastNamed = cookie;
  }

  /** Invariant 8. `max-age` counts when a user enters, and throws nobody out later. */
  #meetsRequirements(page) {
    const { user } = page.session;
    if (!user) return;
    for (const requirement of [page.settings, ...page.tags]) {
      const { mode, acrValues = 0, maxAge = Infinity, addedAt = page.openedAt } = requirement;
      this.expect(maxAge !== 'junk', 'A requirement that cannot be read let a user in.');
      // The time for which the answer to the tab's own login was on its way does not count.
      const age = addedAt - (page.timeOnTheWay ?? 0) + this.#world.server.skew - user.auth_time;
      if (mode !== 'login-required') continue;
      this.expect(Number(user.acr) >= acrValues, 'A user below the required level was shown.');
      this.expect(
        age <= maxAge + 1 + (page.followsLogin ? OWN_LOGIN_SECONDS : 0),
        'A login older than max-age was shown.',
      );
    }
  }

  changed(page) {
    page.identities ??= new Identities(this);
    page.identities.follow(page.session.snapshot, page.session.snapshot);
    page.tab.lastUser = page.session.user?.sub ?? page.tab.lastUser;
    this.#meetsRequirements(page);
  }

  /** A new requirement may send the page to the login, as its loading may. */
  required(page) {
    page.requiredAt = this.#world.now;
    page.tab.trip = undefined;
  }

  heard({ type, detail }, page) {
    this.expect(type !== 'token', 'A page with a backend announced a token.');
    if (type === 'signed-out') this.expect(detail.hint, 'A user was signed out with no hint.');
    if (type === 'status-change') this.#statusChanged(page, detail.status);
  }

  #statusChanged(page, status) {
    const { now, server } = this.#world;
    if (status === 'redirecting') page.redirectingAt = now;
    // A guard's login goes on if the session ends meanwhile, though the call rejects.
    page.isGuardsLogin = status === 'redirecting' && this.#isCalling(page, 'guard');
    if (status.startsWith('signed')) page.settledAt ??= now;
    if (status === 'signed-out' && !server.session) this.#arrived(page, 'logout');
    if (status !== 'signed-in') return;
    if (page.followsLogin && !page.tab.navigation) page.tab.hasShownUserSince = true;
    this.#arrived(page, 'login');
  }

  /** Invariant 10, for the first answer after a login or a logout that has worked. */
  #arrived(page, endpoint) {
    const { tab, session, events } = page;
    const { trip } = tab;
    const isFirstAnswer = events.filter(({ type }) => type === 'status-change').length === 1;
    if (!isFirstAnswer || trip?.endpoint !== endpoint || trip.page === page) return;
    // Another tab may have changed the session meanwhile, and the user may have kept the page from leaving.
    if (session.error || trip.revision !== this.#world.server.revision || page.hasStayed) return;
    // A page that has waited eight seconds to go on shows its content meanwhile. The next page is judged.
    if (tab.navigation) return;
    this.expect(
      page.url === trip.returnTo && withoutFragment(page.loadedUrl) === withoutFragment(page.url),
      `A ${endpoint} did not end where it began.`,
    );
  }

  reloading(page) {
    page.identities.reloads(page, this.#world.server.loginCount, page.tab.lastUser);
  }

  leaving(page, url) {
    const { now, server } = this.#world;
    const { tab, settledAt = Infinity, requiredAt = -Infinity, redirectingAt = now } = page;
    const endpoint = server.endpointOf(url);
    const isAsked = this.#isCalling(page, 'login', 'logout', 'guard') || page.isGuardsLogin;
    // Invariant 7. A login may wait for the backend between its start and its navigation.
    const since = endpoint === 'login' ? redirectingAt : now;
    this.expect(
      isAsked || since - Math.max(settledAt, requiredAt) <= LOADING_SECONDS,
      'An open page navigated unasked.',
    );
    if (endpoint === 'login' && !isAsked) {
      this.expect(page.hasSeenBackendUp, 'A page left unasked for a backend that may be down.');
      // The "once" of invariant 8.
      const isRepeat = tab.trip?.url === url && tab.trip.revision === server.revision && server.session;
      // A login that has taken this long has met its own max_age, and is too old for the page all the same.
      const isOutdated = now - tab.trip?.leftAt > OWN_LOGIN_SECONDS;
      this.expect(!isRepeat || isOutdated, 'A page went to the login twice for one requirement.');
    }
    if (endpoint === 'logout') this.#logout = { session: server.session, at: now, tab };
    if (endpoint === 'login') this.#logout = undefined;
    if (!endpoint) return;
    Object.assign(tab, { lastEndpoint: endpoint, hasShownUserSince: false });
    tab.trip = { endpoint, url, page, leftAt: now, returnTo: this.#namedPage(page) ?? page.url };
  }

  /** The page that the app has named for the login or logout under way. */
  #namedPage(page) {
    const [options] = [...this.open].findLast((call) => call.page === page)?.args ?? [];
    const path = options?.returnTo ?? options?.postLogoutRedirectUri;
    return path && new URL(path, page.url).href;
  }

  visited(endpoint, { tab }) {
    const { now, server } = this.#world;
    if (tab.trip) Object.assign(tab.trip, { visitedAt: now, revision: server.revision });
    if (endpoint === 'logout') this.#logout = undefined;
  }

  /** A load of the user's own ends the tab's login or logout. */
  loadedByUser(tab) {
    tab.trip = undefined;
  }

  opened(page) {
    const { tab } = page;
    if (tab.trip?.visitedAt) page.timeOnTheWay = this.#world.now - tab.trip.visitedAt;
    page.followsLogin = tab.lastEndpoint === 'login' && !tab.hasShownUserSince;
    // The next page of the tab that was signing out finds out whether that has worked.
    if (this.#logout?.tab === tab) this.#logout = undefined;
  }

  closed() {}

  /** Invariant 6, once every disturbance has ended. Then each tab also agrees with the backend. */
  atRest() {
    const { pages, server } = this.#world;
    for (const { page, method } of this.open) this.expect(page.closed, `${method}() never settled.`);
    for (const { session, hasRefusedReload } of pages) {
      const { status, user, error } = session;
      this.expect(status.startsWith('signed'), `The status ${status} never ended.`);
      const isWithheld =
        !user &&
        (hasRefusedReload || ['step_up_failed', 'invalid_setting', 'redirect_loop'].includes(error?.code));
      this.expect(
        isWithheld || user?.sub === server.session?.claims.sub,
        'A tab disagrees with the backend.',
      );
    }
  }
}
