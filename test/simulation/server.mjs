// Keycloak with rotation on and PKCE enforced, as far as a browser client can tell.
import { createHash } from 'node:crypto';
import { jwt } from '../support/generated.mjs';

export const ISSUER = 'https://id.example.com/realms/test';
export const TOKEN_SECONDS = 60;

export const respond = (status, body) => ({
  status,
  headers: { get: () => null },
  text: body ? JSON.stringify(body) : '',
});
const refusal = (error_description) => respond(400, { error: 'invalid_grant', error_description });

const challengeOf = (verifier) => createHash('sha256').update(verifier).digest('base64url');

export class Server {
  /** The browser's SSO session. */
  cookie;
  /** Every token, and every code, with the login that it is from. */
  logins = new Map();
  /** When each access token expires. */
  expiries = new Map();
  /** The organizations that every user is a member of. */
  memberships = ['acme', 'beta'];
  /** The grant type or the endpoint of each request, and `auth` for each visit to the login form. */
  requests = [];
  #count = 0;
  #world;

  constructor(world) {
    this.#world = world;
  }

  /** A top-level visit. Returns the url that it redirects to, if it does. */
  visit(url, page) {
    const { pathname, searchParams: query, hash } = new URL(url);
    const world = this.#world;
    if (pathname.endsWith('/logout')) {
      for (const session of [this.cookie, this.logins.get(query.get('id_token_hint'))?.session])
        if (session) session.alive = false;
      return `${query.get('post_logout_redirect_uri')}?state=${query.get('state')}${hash}`;
    }

    const callback = `${query.get('redirect_uri')}?state=${query.get('state')}`;
    this.requests.push('auth');
    if (query.get('code_challenge_method') !== 'S256') return `${callback}&error=invalid_request`;
    const isKnown = this.cookie?.alive;
    // Keycloak takes a level that it does not know for the lowest.
    const level = Number(query.get('acr_values')) || 1;
    const askedPassword =
      !isKnown ||
      query.get('prompt') === 'login' ||
      level > this.cookie.level ||
      world.now - this.cookie.authTime > (query.get('max_age') ?? Infinity);
    if (askedPassword && query.get('prompt') === 'none') return `${callback}&error=login_required`;
    if (!isKnown) this.cookie = { sid: `sid${++this.#count}`, sub: world.user, alive: true, level };
    this.cookie.level = Math.max(level, this.cookie.level);
    if (askedPassword) this.cookie.authTime = Math.floor(world.now);
    world.rules.letIn(this.cookie, askedPassword, page);
    const code = `code${++this.#count}`;
    this.logins.set(code, {
      session: this.cookie,
      nonce: query.get('nonce'),
      challenge: query.get('code_challenge'),
      scope: query.get('scope'),
      level,
      current: code,
      authTime: this.cookie.authTime,
      key: query.get('dpop_jkt'),
      issuedAt: this.#world.now,
      organizations: query.get('scope').includes('organization:*') ? [...this.memberships] : [],
      askedPassword,
      silent: query.get('prompt') === 'none',
    });
    return `${callback}&session_state=${this.cookie.sid}&iss=${encodeURIComponent(ISSUER)}&code=${code}`;
  }

  handle({ url, form = {}, headers }) {
    const login = this.logins.get(tokenIn({ form, headers }));
    this.requests.push(form.grant_type ?? url.split('?')[0].split('/').at(-1));
    const hasProof = !login?.key || login.key === headers?.DPoP;
    const isLive = login?.session.alive && !login.revoked && hasProof;
    switch (url.split('/').at(-1)) {
      case 'token':
        if (!hasProof) return refusal('DPoP confirmation does not match');
        if (form.code && login?.challenge !== challengeOf(form.code_verifier ?? ''))
          return refusal('PKCE verification failed: Code mismatch');
        // A code or a refresh token that comes twice kills what its first use gave.
        if (login && login.current !== (form.code ?? form.refresh_token)) login.revoked = true;
        if (isLive && !login.revoked) return respond(200, this.#issue(login, form));
        return refusal(
          login?.revoked ? 'Maximum allowed refresh token reuse exceeded' : 'Session not active',
        );
      case 'logout':
        login.session.alive = false;
        return respond(204);
      case 'revoke':
        login.revoked = true;
        return respond(200);
      case 'openid-configuration':
        return respond(200, {});
      default:
        return isLive && !login.rejectsOnce ? respond(200, { sub: login.session.sub }) : respond(401);
    }
  }

  #issue(login, { code, scope = '' }) {
    const nonce = code && login.nonce;
    const alias = /organization:(\w+)/.exec(scope)?.[1];
    const named = login.organizations.filter(
      (each) => this.memberships.includes(each) && (alias ?? each) === each,
    );
    const organization = named.length ? named : undefined;
    const { sub, sid } = login.session;
    const iat = Math.floor(this.#world.now);
    const number = ++this.#count;
    const tokens = {
      access_token: `access${number}-for-${named.join('+')}`,
      refresh_token: (login.current = `refresh${number}`),
      id_token: jwt(
        { alg: 'RS256' },
        {
          iss: ISSUER,
          aud: 'app',
          sub,
          sid,
          nonce,
          organization,
          acr: `${login.level}`,
          auth_time: login.authTime,
          iat,
          exp: iat + TOKEN_SECONDS,
          number,
        },
      ),
    };
    for (const token of Object.values(tokens)) this.logins.set(token, login);
    this.expiries.set(tokens.access_token, this.#world.now + TOKEN_SECONDS);
    login.rejectsOnce = false;
    return { ...tokens, token_type: login.key ? 'DPoP' : 'Bearer', expires_in: TOKEN_SECONDS };
  }
}

export const tokenIn = ({ form = {}, headers }) =>
  form.code ??
  form.refresh_token ??
  form.access_token ??
  form.token ??
  form.id_token_hint ??
  headers?.Authorization?.split(' ')[1];
