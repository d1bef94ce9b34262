// A backend that holds the tokens, with Keycloak behind it, as docs/backend.md describes both kinds.
import { ISSUER, respond } from '../server.mjs';
import { APP } from '../world.mjs';

const ROLES = { ann: { realm: ['admin'], orders: ['read'] }, bob: { realm: [], orders: [] } };

const plain = {
  settings: { backend: '/auth' },
  paths: { session: '/auth/session', login: '/auth/login', logout: '/auth/logout' },
  returnParameter: 'returnTo',
  accepts: (path) => /^\/(?![/\\])/.test(path),
  mayLogOut: (query, session) => query.sid === session?.claims.sid,
  describe: (claims, { realm, orders }) => ({
    ...claims,
    realm_access: { roles: realm },
    resource_access: { orders: { roles: orders } },
  }),
};

const oauth2Proxy = {
  settings: { backend: '/oauth2', backendType: 'oauth2-proxy' },
  paths: { session: '/oauth2/userinfo', login: '/oauth2/start', logout: '/oauth2/sign_out' },
  returnParameter: 'rd',
  // It takes two slashes anywhere for an open redirect.
  accepts: (path) => path.startsWith('/') && !path.includes('//'),
  mayLogOut: () => true,
  describe: ({ sub, email, preferred_username, acr, auth_time }, { realm, orders }) => ({
    user: sub,
    email,
    preferredUsername: preferred_username,
    groups: [
      '/staff',
      ...realm.map((role) => `role:${role}`),
      ...orders.map((role) => `role:orders:${role}`),
    ],
    additionalClaims: { acr, auth_time },
  }),
};

export const CONTRACTS = { plain, 'oauth2-proxy': oauth2Proxy };

export class Backend {
  /** The session that the browser's cookie names. */
  cookie;
  /** Every endpoint answers 502. */
  isDown = false;
  /** The login forwards no parameter to Keycloak. */
  dropsParameters = false;
  /** The browser does not keep the cookie of a login. */
  losesCookie = false;
  /** The logout redirects as usual, and ends nothing. */
  ignoresLogout = false;
  /** The server's clock minus the device's, in seconds. */
  skew = 0;
  /** The query of each visit to the login and to the logout. */
  logins = [];
  logouts = [];
  /** The URL, the headers and the user of each request to the API. */
  apiCalls = [];
  /** How many times a page has asked who is signed in. */
  checks = 0;
  /** Goes up whenever the session is started, changed or ended. */
  revision = 0;
  loginCount = 0;
  #world;

  constructor(world, contract) {
    this.#world = world;
    this.contract = CONTRACTS[contract];
  }

  get session() {
    return this.cookie?.alive ? this.cookie : undefined;
  }

  /** `session`, `login` or `logout`, or undefined for any other URL. */
  endpointOf(url) {
    const { paths } = this.contract;
    return Object.keys(paths).find((name) => paths[name] === new URL(url).pathname);
  }

  serves(url) {
    return !!this.endpointOf(url);
  }

  /** A request has the cookie of the moment when it was sent, however late it arrives. */
  attachCookie(call) {
    call.cookie = this.cookie;
  }

  endSession() {
    if (this.cookie) this.cookie.alive = false;
    this.revision++;
  }

  /** Signs the world's user in, or makes their session as strong as the parameters ask. */
  signIn({ acr_values = 1, max_age = Infinity, prompt } = {}) {
    const { user: sub, now } = this.#world;
    const auth_time = Math.floor(now + this.skew);
    this.loginCount++;
    if (this.session?.claims.sub !== sub) {
      this.endSession();
      const profile = { email: `${sub}@example.com`, preferred_username: sub };
      const claims = { iss: ISSUER, sub, sid: `sid${this.revision}`, acr: '1', auth_time, ...profile };
      this.cookie = { alive: true, claims };
    }
    const { claims } = this.cookie;
    const level = Math.max(acr_values, claims.acr);
    if (prompt === 'login' || level > claims.acr || auth_time - claims.auth_time >= max_age)
      Object.assign(claims, { acr: `${level}`, auth_time });
    this.revision++;
  }

  /** A top-level visit. Returns the URL that it ends at, or undefined for an error page. */
  visit(url, page) {
    const { returnParameter, accepts, mayLogOut } = this.contract;
    const query = Object.fromEntries(new URL(url).searchParams);
    const endpoint = this.endpointOf(url);
    if (this.isDown) return undefined;
    if (endpoint === 'login') {
      this.logins.push(query);
      this.signIn(this.dropsParameters ? {} : query);
      if (this.losesCookie) this.endSession();
    } else {
      this.logouts.push(query);
      if (!mayLogOut(query, this.session)) return undefined;
      if (!this.ignoresLogout) this.endSession();
    }
    this.#world.rules.visited(endpoint, page);
    return new URL(accepts(query[returnParameter]) ? query[returnParameter] : '/', APP).href;
  }

  handle({ url, headers, cookie }) {
    const claims = cookie?.alive ? cookie.claims : undefined;
    const isCheck = this.endpointOf(url) === 'session';
    if (isCheck) this.checks++;
    else this.apiCalls.push({ url, headers, user: claims?.sub });
    const answer = (status, body) => ({
      ...respond(status, body),
      headers: new Headers({ Date: new Date((this.#world.now + this.skew) * 1000).toUTCString() }),
    });
    if (this.isDown) return answer(502);
    if (!new Headers(headers).has('X-CSRF')) return answer(403);
    if (!claims) return answer(401);
    return answer(200, isCheck ? this.contract.describe(claims, ROLES[claims.sub]) : { sub: claims.sub });
  }
}
