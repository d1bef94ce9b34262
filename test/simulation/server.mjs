// Keycloak with rotation on and PKCE enforced, as far as a browser client can tell.
import { createHash } from 'node:crypto';
import { jwt } from '../support/generated.mjs';
import { Organizations } from './organizations.mjs';

export const ISSUER = 'https://id.example.com/realms/test';
export const TOKEN_SECONDS = 60;

export const respond = (status, body) => ({
  status,
  headers: { get: () => null },
  text: body ? JSON.stringify(body) : '',
});
const refusal = (error_description) => respond(400, { error: 'invalid_grant', error_description });

/** A refusal without CORS headers. */
const HIDDEN = { ...respond(400), isHidden: true };

const stepUp = (parameters) => ({
  ...respond(401),
  headers: new Headers({
    'WWW-Authenticate': `Bearer error="insufficient_user_authentication", ${parameters}`,
  }),
});

const challengeOf = (verifier) => createHash('sha256').update(verifier).digest('base64url');

export class Server {
  /** The browser's SSO session. */
  cookie;
  /** Every token, and every code, with the login that it is from. */
  logins = new Map();
  /** The access tokens that name one organization because a page has selected it. */
  narrowed = new Set();
  /** When each access token expires. */
  expiries = new Map();
  organizations;
  /** The grant type or the endpoint of each request, and `auth` for each visit to the login form. */
  requests = [];
  loginCount = 0;
  #count = 0;
  #world;
  /** SSO Session Idle, if the realm has such a limit. */
  #idleSeconds;

  constructor(world, options) {
    this.#world = world;
    this.organizations = new Organizations(options);
    this.#idleSeconds = options?.idleSeconds;
  }

  /** A top-level visit. Returns the url that it redirects to, if it does. */
  visit(url) {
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
    const scope = query.get('scope');
    if (this.organizations.isUnknown(scope)) return `${callback}&error=invalid_scope`;
    const isKnown = this.cookie?.alive;
    // Keycloak takes a level that it does not know for the lowest.
    const level = Number(query.get('acr_values')) || 1;
    const askedPassword =
      !isKnown ||
      query.get('prompt') === 'login' ||
      this.organizations.excludes(scope) ||
      level > this.cookie.level ||
      world.now - this.cookie.authTime > (query.get('max_age') ?? Infinity);
    if (askedPassword && query.get('prompt') === 'none') return `${callback}&error=login_required`;
    if (!isKnown) this.cookie = { sid: `sid${++this.#count}`, sub: world.user, alive: true, level };
    this.cookie.level = Math.max(level, this.cookie.level);
    if (askedPassword) this.cookie.authTime = Math.floor(world.now);
    world.rules.letIn(this.cookie, askedPassword, url);
    this.loginCount++;
    const code = `code${++this.#count}`;
    this.logins.set(code, {
      session: this.cookie,
      nonce: query.get('nonce'),
      challenge: query.get('code_challenge'),
      isOffline: scope.includes('offline_access'),
      level,
      current: code,
      authTime: this.cookie.authTime,
      key: query.get('dpop_jkt'),
      issuedAt: this.#world.now,
      ...this.organizations.grant(scope, this.cookie),
      askedPassword,
      silent: query.get('prompt') === 'none',
    });
    const { sid } = this.cookie;
    // A first login with offline_access leaves no SSO session.
    if (!isKnown && scope.includes('offline_access')) this.cookie = undefined;
    return `${callback}&session_state=${sid}&iss=${encodeURIComponent(ISSUER)}&code=${code}`;
  }

  handle({ url, form = {}, headers }) {
    const login = this.logins.get(tokenIn({ form, headers }));
    this.requests.push(form.grant_type ?? url.split('?')[0].split('/').at(-1));
    const hasProof = !login?.key || login.key === headers?.DPoP;
    const isLive = (login?.session.alive || login?.isOffline) && !login.revoked && hasProof;
    switch (url.split('/').at(-1)) {
      case 'token':
        if (!hasProof) return refusal('DPoP confirmation does not match');
        if (form.code && login?.challenge !== challengeOf(form.code_verifier ?? ''))
          return refusal('PKCE verification failed: Code mismatch');
        // A code or a refresh token that comes twice kills what its first use gave.
        if (login && login.current !== (form.code ?? form.refresh_token)) login.revoked = true;
        if (this.#world.now - login?.issuedLastAt > this.#idleSeconds) return refusal('Token is not active');
        if (isLive && !login.revoked) {
          if (this.organizations.isUnknown(form.scope)) return respond(400, { error: 'invalid_scope' });
          if (this.organizations.refuses(login)) return HIDDEN;
          return respond(200, this.#issue(login, form));
        }
        return refusal(
          login?.revoked ? 'Maximum allowed refresh token reuse exceeded' : 'Session not active',
        );
      case 'logout':
        if (form.refresh_token && login.revoked) return refusal('Session not active');
        login.session.alive = false;
        return respond(204);
      case 'revoke':
        // It ends the client's part of the session, with every login that belongs to that.
        for (const each of this.logins.values())
          if (each === login || (each.session === login.session && each.isOffline && login.isOffline))
            each.revoked = true;
        return respond(200);
      case 'openid-configuration':
        return respond(200, {});
      case 'organizations':
        return isLive && this.organizations.hasAccountApi ? respond(200, this.organizations.list()) : HIDDEN;
      default:
        // As an API does that wants another audience.
        if (url.includes('?refuses')) return respond(401);
        if (isLive && login.level < new URL(url).searchParams.get('level')) return stepUp('acr_values="2"');
        if (isLive && url.includes('recent') && this.#world.now - login.authTime > 2)
          return stepUp('acr_values="1", max_age="2"');
        return isLive && !login.rejectsOnce ? respond(200, { sub: login.session.sub }) : respond(401);
    }
  }

  #issue(login, { code, scope }) {
    const nonce = code && login.nonce;
    const { named, granted } = this.organizations.claim(login, scope);
    const organization = named.length ? named : undefined;
    const { sub, sid } = login.session;
    const iat = Math.floor(this.#world.now);
    const number = ++this.#count;
    const tokens = {
      access_token: `access${number}-for-${named.join('+')}`,
      refresh_token: (login.current = login.isOffline
        ? jwt({}, { typ: 'Offline', number })
        : `refresh${number}`),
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
          jti: `${number}`,
        },
      ),
    };
    for (const token of Object.values(tokens)) this.logins.set(token, login);
    if (named.length === 1 && (login.alias || named.length < this.organizations.claimable(login).length))
      this.narrowed.add(tokens.access_token);
    this.expiries.set(tokens.access_token, this.#world.now + TOKEN_SECONDS);
    login.rejectsOnce = false;
    login.issuedLastAt = this.#world.now;
    return {
      ...tokens,
      scope: granted,
      token_type: login.key ? 'DPoP' : 'Bearer',
      expires_in: TOKEN_SECONDS,
      refresh_expires_in: this.#idleSeconds,
    };
  }
}

export const tokenIn = ({ form = {}, headers }) =>
  form.code ??
  form.refresh_token ??
  form.access_token ??
  form.token ??
  form.id_token_hint ??
  headers?.Authorization?.split(' ')[1];
