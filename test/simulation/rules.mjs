// What must always be true, judged from outside: by events, requests, navigations and what is stored.
import { withoutCallback } from '../../dist/lib/oidc/url.js';
import { NAVIGATION_TIMEOUT_SECONDS } from '../../dist/lib/platform/ports.js';
import { contentSnapshot } from '../../dist/lib/session/shared/snapshot.js';
import { EXEMPTIONS } from './exemptions.mjs';
import { Identities } from './identities.mjs';
import { ISSUER, tokenIn } from './server.mjs';

const RECHECK_GAP_SECONDS = 10;
/** This long after its first answer a page has loaded, whatever it had to wait for. */
const LOADING_SECONDS = 4;
/** A callback page that has waited this long for its files has loaded too. */
const OVERDUE_SECONDS = 18;
/** How much older than its max-age a login that has just met it may be on its way back. */
const RETURN_SECONDS = 10;
/** The limit of the exemption `slowLoad`. */
const LONGEST_LOAD_SECONDS = 60;

export class Rules {
  violation;
  /** Calls that have not settled. */
  open = new Set();
  /** Server sessions that a logout was to end, with the number of that logout. */
  toBeEnded = new Map();
  /** Those whose tokens a refused refresh or a local logout erased just as the logout began. Their logout may stay pending. */
  unreachable = new Set();
  /** The calls of `fetch()`, by URL. */
  calls = new Map();
  logouts = 0;
  lastInput = 0;
  #world;
  #banned = new Set();
  /** The logins that an idle timeout has ended, unless a user has signed out since. */
  #idledOut = new Set();
  #exchanged = new Set();
  #refreshes = new Map();
  /** How often each of the app's requests has been sent. */
  #sends = new Map();
  #lastRecheck = -Infinity;
  #lastPassedRecheck = -Infinity;
  /** How many of the logouts every page can know of. */
  #knownLogouts = 0;
  /** For each visit to the server, how many logouts its page could know of as it left. */
  #logoutsBefore = new Map();
  #lastMarker;
  /** Keycloak has said that it has no session, so the next login starts the idle count anew, even a silent one. */
  #hasNoServerSession = false;

  constructor(world) {
    this.#world = world;
  }

  expect(holds, rule) {
    if (!holds) this.violation ??= rule;
  }

  /** Whether an exemption applies. A world can be made `without` one. */
  exempts(name, applies) {
    if (!EXEMPTIONS[name]) throw new Error(`There is no exemption ${name}.`);
    return !!applies && this.#world.without !== name;
  }

  check() {
    const { encrypted, siteStorage } = this.#world;
    if (!siteStorage.isLagging) this.#knownLogouts = this.logouts;
    const marker = this.#marker();
    // A loading page begins an idle logout before it emits any event.
    if (marker.reason === 'idle' && marker.id !== this.#lastMarker)
      this.logoutBegins({ tab: {} }, { isIdle: true });
    this.#lastMarker = marker.id;
    for (const session of this.toBeEnded.keys()) {
      if (this.exempts('unannouncedLogin', session.alive && !marker.owed && this.#isLoginUnannounced()))
        this.toBeEnded.delete(session);
      else
        this.expect(
          !session.alive || marker.owed === 'session',
          'Signed out, and the session is not ended and no logout is pending.',
        );
    }
    for (const page of this.#world.pages) if (!page.frozen) this.#shows(page);
    const { label, text } = encrypted.at(-1) ?? {};
    this.expect(
      !label?.startsWith('copy') || !/"refresh_token":"[^"]/.test(text),
      'The copy holds a refresh token.',
    );
    if (this.violation) throw new Error(this.violation);
  }

  /** A page shows no session that falls short of its requirements, and no expired token while it has no engine. */
  #shows(page) {
    const { engine, snapshot } = page.session;
    const { user, tokens } = snapshot;
    if (user) this.#meets(page, user, tokens?.access_token);
    if (page.session.view.kept) this.#keeps(page);
    if (!tokens) page.announced = undefined;
    const isExpired = tokens && this.#world.now > this.#world.server.expiries.get(tokens.access_token) + 1;
    this.expect(
      engine || !isExpired || this.exempts('stoppedTimers', page.wokeAt > this.#world.now - 2),
      'An expired token is shown.',
    );
  }

  #keeps({ session, settings, wokeAt, keptSince, keptAfterLogouts }) {
    const { now } = this.#world;
    this.expect(
      settings.reauth && !session.user && !session.tokens,
      'Kept content came with a user or a token.',
    );
    const isIdle =
      settings.idleTimeout && now > Math.max(this.lastInput, keptSince) + settings.idleTimeout + 1;
    this.expect(
      !isIdle ||
        this.exempts('stoppedTimers', wokeAt > now - 2) ||
        this.exempts('keptPastLogout', keptAfterLogouts < this.logouts),
      'Content was kept after the idle timeout.',
    );
  }

  changed(page) {
    const { kept, snapshot } = page.session.view;
    page.identities ??= new Identities(this);
    page.identities.follow(snapshot, contentSnapshot(page.session.view));
    page.keptSince = kept && (page.keptSince ?? this.#world.now);
    page.keptAfterLogouts = kept ? (page.keptAfterLogouts ?? this.logouts) : undefined;
  }

  #meets(page, { sub, acr, auth_time }, token) {
    const { settings, tags, openedAt, tab } = page;
    // The page still shows its last login while the answer to the next is being redeemed.
    const own = [tab.lastAnswer, page.shownLogin].find(
      (login) => login?.authTime === auth_time && login.session.sub === sub,
    );
    // The load ends on the page that the callback page leads back to, or that the user opens in its place.
    const isOnWayBack = page.arrival === 'within' || page.previous?.login === own;
    if (own && isOnWayBack && page.shownLogin !== own) own.shownAt = this.#world.now;
    page.shownLogin = own;
    const load = own && Math.min((own.shownAt ?? this.#world.now) - own.arrivedAt, LONGEST_LOAD_SECONDS);
    const since =
      auth_time +
      (this.exempts('slowResponse', own) ? own.delay : 0) +
      (this.exempts('slowLoad', own) ? load : 0);
    for (const { acrValues = 0, maxAge = Infinity, addedAt = openedAt } of [settings, ...tags]) {
      this.expect(maxAge !== 'junk', 'A requirement that cannot be read let a user in.');
      const isMet = Number(acr) >= acrValues && addedAt - since <= maxAge + 1 + RETURN_SECONDS;
      this.expect(isMet, 'A session that is weaker than the page requires was used.');
    }
    this.expect(
      !token || !settings.dpop || this.#loginOf(token).key,
      'A page with dpop used an unbound token.',
    );
    if (token && settings.organization !== '*') this.usedFor(token, settings.organization);
    const hasOrganization = [settings, ...tags].some(
      (each) => each.organization ?? /organization:/.test(each.scope),
    );
    this.expect(
      hasOrganization || !this.#world.server.narrowed.has(token),
      "A page with no organization got another page's tenant.",
    );
  }

  /** A new requirement may send the page to Keycloak, as its loading may. */
  required(page) {
    page.settledAt = page.session.status.startsWith('signed') ? this.#world.now : undefined;
    page.redirectingAt &&= this.#world.now;
    page.tab.loginBeganAt = undefined;
  }

  #marker() {
    const key = `logout ${ISSUER} app`;
    const cookie = this.#world.cookies.get(`double ${key}`);
    return JSON.parse(
      this.#world.siteStorage.latest.get(key) ?? (cookie ? Buffer.from(cookie, 'base64url') : '{}'),
    );
  }

  /** Whether a login with a password has been redeemed since the last logout, and has yet to be shown. */
  #isLoginUnannounced() {
    const isRedeemed = (login) => !this.#banned.has(login) && !login.current.startsWith('code');
    return (
      this.#world.organizations &&
      [...this.#exchanged].some((login) => login.askedPassword && !login.wasShown && isRedeemed(login))
    );
  }

  #loginOf(token) {
    return this.#world.server.logins.get(token);
  }

  logoutBegins(page, { isLocal, isIdle }) {
    const shown = this.#loginOf(page.token);
    const { session, wasErased } = shown ?? {};
    if (wasErased || this.#banned.has(shown)) page.hasLastTokensOf = session;
    this.logouts++;
    // A logout cancels the return of its own tab's login.
    page.tab.loginBeganAt = undefined;
    page.tab.logoutBeganAt = this.#world.now;
    this.lastInput = 0;
    this.#lastRecheck = -Infinity;
    this.#lastPassedRecheck = -Infinity;
    if (!isIdle) this.#idledOut.clear();
    for (const login of this.#exchanged) {
      const isCarried = this.#world.settings.storage === 'memory' && login.current.startsWith('code');
      if (this.exempts('carriedCode', isCarried && login.tab !== page.tab)) continue;
      const { storage } = login.tab;
      const isReloading =
        !login.wasShown && storage.keys().some((key) => storage.get(key).includes('carriedTokens'));
      if (this.exempts('carriedTokens', isReloading && login.tab !== page.tab)) continue;
      if (isIdle && login.session === session && !this.#banned.has(login)) this.#idledOut.add(login);
      this.#banned.add(login);
    }

    if (session && !isLocal && !this.exempts('replacedSession', session !== this.#world.server.cookie))
      this.toBeEnded.set(session, this.logouts);
  }

  /** Input in a tab that has yet to learn of a logout starts no idle count. */
  pressed(page) {
    if (this.lastInput || !this.#banned.has(this.#loginOf(page.token))) this.lastInput = this.#world.now;
  }

  tokensRefused() {
    for (const session of this.toBeEnded.keys()) this.unreachable.add(session);
    for (const login of this.#exchanged) login.wasErased ||= login.wasShown;
  }

  closed(page) {
    this.interrupted(page);
    if (page.hasLastTokensOf) this.unreachable.add(page.hasLastTokensOf);
  }

  /** `organization` is the one that the page was pinned to, or showed, when the work began. */
  usedFor(token, organization) {
    this.expect(
      !organization || token.endsWith(`-for-${organization}`),
      "Work begun for one organization got another's token.",
    );
  }

  /** A page that has come to rest shows what its URL names, and a login that worked has ended where it began. */
  atRest({ url, loadedUrl, tab, events }) {
    const content = (each) => withoutCallback(each).split('#')[0];
    this.expect(content(url) === content(loadedUrl), 'A page shows the content of another URL.');
    const isSignedIn = events.some(({ type, reason }) => type === 'token' && reason === 'login');
    if (
      isSignedIn &&
      !this.exempts('userStayed', tab.page.hasStayed) &&
      !this.exempts('lateEngine', tab.page.wasLate)
    )
      this.expect(!tab.loginBeganAt || url === tab.loginBeganAt, 'A login did not end where it began.');
  }

  /** `user` is whom the tab showed when the work began. */
  used(token, user) {
    const login = this.#loginOf(token);
    this.expect(
      !this.#banned.has(login) || this.exempts('storageLag', this.#world.siteStorage.isLagging),
      'A token was used after its logout began.',
    );
    this.expect(!user || login.session.sub === user, 'Work begun for one user finished as another.');
  }

  handedOut(token, user) {
    const { settings, now } = this.#world;
    this.used(token, user);
    this.expect(now < this.#world.server.expiries.get(token), 'An expired token was handed out.');
    // A logout resets the count, and `used` judges the tokens that it ended.
    if (!settings.idleTimeout || this.#banned.has(this.#loginOf(token))) return;
    this.expect(
      now <= this.lastInput + settings.idleTimeout,
      'A token was handed out after the idle timeout.',
    );
  }

  opened(page, url) {
    const isGivenUp = this.#world.now - page.tab.logoutBeganAt >= NAVIGATION_TIMEOUT_SECONDS;
    if (this.exempts('givenUpLogout', url.includes('state=kcl-logout') && isGivenUp))
      page.tab.loginBeganAt = undefined;
    this.#hasNoServerSession ||= url.includes('error=login_required');
    page.login = this.#loginOf(new URL(url).searchParams.get('code'));
    if (!page.login) return;
    this.#exchanged.add(Object.assign(page.login, { tab: page.tab }));
    page.login.delay ??= this.#world.now - page.login.issuedAt;
    page.login.arrivedAt ??= this.#world.now;
    page.tab.lastAnswer = page.login;
  }

  heard(event, page) {
    const { type, detail } = event ?? {};
    const { now } = this.#world;
    if (type === 'status-change' && detail.status.startsWith('signed')) {
      page.settledAt ??= now;
      page.firstSettledAt ??= now;
    }
    if (type === 'status-change') page.redirectingAt = detail.status === 'redirecting' ? now : undefined;
    if (type === 'token') page.identities.serves(this.#loginOf(detail.access_token).session.sub);
    if (type === 'token') this.#signedIn(this.#loginOf(detail.access_token));
    if (type === 'token') this.handedOut((page.token = detail.access_token));
    if (type === 'token') this.#meets(page, detail.user, detail.access_token);
    if (type === 'token' && detail.reason === 'login')
      page.wasLate ||= now - page.firstSettledAt > LOADING_SECONDS || now - page.openedAt > OVERDUE_SECONDS;
    if (type === 'token' && detail.reason !== 'login' && page.events.at(-2)?.type === 'token')
      this.expect(detail.access_token !== page.announced, 'A token was announced twice.');
    if (type === 'token') page.announced = detail.access_token;
    if (type !== 'signed-out') return;
    this.expect(detail.hint, 'A user was signed out with no hint.');
    const blamesLogout =
      detail.reason === 'other-tab' && !/Another user|replaced the session/.test(detail.hint);
    this.expect(!blamesLogout || this.logouts, 'A tab blamed another, though none had signed out.');
    // The tab whose timer began it is the one that writes the marker.
    const { id, reason } = this.#marker();
    if (detail.reason === 'idle' && reason === 'idle' && id !== this.#lastMarker)
      this.logoutBegins(page, { isIdle: true });
    this.expect(
      !blamesLogout || !this.#idledOut.has(this.#loginOf(page.token)),
      'A tab was not told that the reason was the idle timeout.',
    );
    this.#lastMarker = id;
    page.token = undefined;
  }

  #signedIn(login) {
    if (
      login.wasShown ||
      this.exempts('storageLag', this.#banned.has(login) && this.#world.siteStorage.isLagging)
    )
      return;
    login.wasShown = true;
    this.expect(
      login.askedPassword || !this.toBeEnded.has(login.session),
      'A session that a logout was to end signed a tab in.',
    );
    if (!login.silent || !this.lastInput || this.#hasNoServerSession) this.lastInput = this.#world.now;
    this.#hasNoServerSession = false;
    // Whoever has given their password since has taken the browser over.
    this.toBeEnded.clear();
  }

  sent(call, page) {
    const { url, form } = call;
    const token = tokenIn(call);
    const request = { page };
    const { now } = this.#world;
    if (url.includes('/api')) this.handedOut(token, new URL(url).searchParams.get('for'));
    if (url.includes('/api')) this.usedFor(token, new URL(url).searchParams.get('in'));
    if (url.includes('&call=')) {
      page.identities.serves(this.#loginOf(token).session.sub);
      this.calls.get(url)?.goesOn();
      this.#sends.set(url, (this.#sends.get(url) ?? 0) + 1);
      this.expect(this.#sends.get(url) <= 2, 'A request was repeated twice.');
      this.expect(!page.session.view.kept, 'A token was sent while the session was over.');
    }
    if (url.endsWith('/userinfo') && this.#world.settings.recheck !== 'never') {
      this.used(token);
      // A recheck that had to be confirmed asks once more, with the new token.
      const isConfirming = page.recheckedWith && page.recheckedWith !== token;
      // A page that is loading cannot go by a request that has had no answer, or a refusal.
      const lastAt = page.session.status === 'loading' ? this.#lastPassedRecheck : this.#lastRecheck;
      this.expect(
        isConfirming || now - lastAt >= RECHECK_GAP_SECONDS - 0.01,
        'Two rechecks came within ten seconds.',
      );
      if (!isConfirming) this.#lastRecheck = now;
      page.recheckedAt = now;
      page.recheckedWith = isConfirming ? undefined : token;
    }
    // A login restarts a running idle count, though with organizations it is announced a refresh later, or never.
    const login = form?.grant_type && this.#loginOf(token);
    if (this.lastInput && login && !login.wasShown && !login.silent) this.lastInput = now;
    if (form?.grant_type === 'refresh_token' && login) {
      this.used(token);
      const before = this.#refreshes.get(token);
      this.expect(
        !before || before.lost,
        'A refresh token was sent again, though its response was not lost.',
      );
      this.#refreshes.set(token, (page.refresh = request));
    }
    return request;
  }

  answered({ url, isHead }, page, { status, text }) {
    // Keycloak checks the scope before it spends a refresh token.
    if (text?.includes('invalid_scope')) page.refresh.lost = true;
    if (url.endsWith('/userinfo') && status === 200 && page.recheckedAt >= this.#lastRecheck)
      this.#lastPassedRecheck = page.recheckedAt;
    page.hasProbed ||= url.endsWith('openid-configuration') && !isHead && status === 200;
  }

  /** A page that closes or freezes in the middle of a refresh may take the answer with it. */
  interrupted(page) {
    if (page.refresh && this.#world.locks.holds(page, 'refresh')) page.refresh.lost = true;
  }

  reloading(page) {
    page.identities.reloads(page, this.#world.server.loginCount);
  }

  leaving(page, url) {
    const { now, siteStorage } = this.#world;
    const isLoading =
      page.settledAt === undefined || (page.redirectingAt ?? now) - page.settledAt <= LOADING_SECONDS;
    this.expect(isLoading || page.wasAsked, 'A page navigated unasked in the middle of its life.');
    this.expect(
      !url.includes('prompt=none') || page.hasProbed,
      'A silent redirect went to a server that may be down.',
    );
    this.#logoutsBefore.set(url, siteStorage.isLagging ? this.#knownLogouts : this.logouts);
  }

  letIn(session, askedPassword, url) {
    const isPastLogout = this.#logoutsBefore.get(url) >= this.toBeEnded.get(session);
    this.expect(askedPassword || !isPastLogout, 'A login past an open logout needed no password.');
  }
}
