// Keycloak with rotation on, as far as a browser client can tell.
import { jwt } from '../support/generated.mjs';

export const ISSUER = 'https://id.example.com/realms/test';
export const TOKEN_SECONDS = 60;

const answer = (status, body) => ({
  status,
  headers: { get: () => null },
  text: body ? JSON.stringify(body) : '',
});
const refused = answer(400, { error: 'invalid_grant' });

export class Server {
  /** The browser's SSO session. */
  cookie;
  /** Every token, and every code, with the login that it is from. */
  logins = new Map();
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
    const isKnown = this.cookie?.alive;
    if (!isKnown && query.get('prompt') === 'none') return `${callback}&error=login_required`;
    const askedPassword = !isKnown || query.get('prompt') === 'login';
    if (!isKnown) this.cookie = { sid: `sid${++this.#count}`, sub: world.user, alive: true };
    world.rules.letIn(this.cookie, askedPassword, page);
    const code = `code${++this.#count}`;
    this.logins.set(code, {
      session: this.cookie,
      nonce: query.get('nonce'),
      current: code,
      askedPassword,
      silent: query.get('prompt') === 'none',
    });
    return `${callback}&code=${code}`;
  }

  handle({ url, form = {}, headers }) {
    const login = this.logins.get(tokenIn({ form, headers }));
    const isLive = login?.session.alive && !login.revoked;
    switch (url.split('/').at(-1)) {
      case 'token':
        // A code or a refresh token that comes twice kills what its first use gave.
        if (login && login.current !== (form.code ?? form.refresh_token)) login.revoked = true;
        return isLive && !login.revoked ? answer(200, this.#issue(login, form.code && login.nonce)) : refused;
      case 'logout':
        login.session.alive = false;
        return answer(204);
      case 'revoke':
        login.revoked = true;
        return answer(200);
      case 'openid-configuration':
        return answer(200, {});
      default:
        return isLive && !login.rejectsOnce ? answer(200, { sub: login.session.sub }) : answer(401);
    }
  }

  #issue(login, nonce) {
    const { sub, sid } = login.session;
    const iat = Math.floor(this.#world.now);
    const number = ++this.#count;
    const tokens = {
      access_token: `access${number}`,
      refresh_token: (login.current = `refresh${number}`),
      id_token: jwt(
        { alg: 'RS256' },
        { iss: ISSUER, aud: 'app', sub, sid, nonce, iat, exp: iat + TOKEN_SECONDS, number },
      ),
    };
    for (const token of Object.values(tokens)) this.logins.set(token, login);
    login.rejectsOnce = false;
    return { ...tokens, token_type: 'Bearer', expires_in: TOKEN_SECONDS };
  }
}

export const tokenIn = ({ form = {}, headers }) =>
  form.code ??
  form.refresh_token ??
  form.access_token ??
  form.token ??
  form.id_token_hint ??
  headers?.Authorization?.split(' ')[1];
