// An app, a fake Keycloak and a fake backend at URLs and a time that never change, because stored records name both.
// The browser reaches them through a proxy on loopback. Codes and tokens carry their grant, so another run accepts them.
import { createHash } from 'node:crypto';
import { text } from 'node:stream/consumers';
import { calculateJwkThumbprint, decodeJwt, decodeProtectedHeader } from 'jose';
import { send, sendJson, serve } from '../../demo/lib/http.mjs';
import { tag } from './app.mjs';
import { jwt } from './generated.mjs';

export const APP = 'http://app.localhost';
export const ISSUER = 'http://id.localhost/realms/fixtures';
export const CLIENT = { url: 'http://id.localhost', realm: 'fixtures', 'client-id': 'app' };

/** The time at which every fixture is captured, in epoch seconds. */
export const CAPTURED_AT = 1_800_000_000;

const ENDPOINTS = `${ISSUER}/protocol/openid-connect`;
const TOKEN_SECONDS = 300;
const USER = { sub: 'ann', sid: 'session-1', name: 'Ann Example' };

const METADATA = {
  issuer: ISSUER,
  authorization_endpoint: `${ENDPOINTS}/auth`,
  token_endpoint: `${ENDPOINTS}/token`,
  userinfo_endpoint: `${ENDPOINTS}/userinfo`,
  end_session_endpoint: `${ENDPOINTS}/logout`,
  revocation_endpoint: `${ENDPOINTS}/revoke`,
  check_session_iframe: `${ENDPOINTS}/login-status-iframe.html`,
};

const CORS = { 'Access-Control-Allow-Origin': APP, 'Access-Control-Allow-Headers': 'authorization, dpop' };

const sign = (claims) => jwt({ alg: 'RS256' }, claims);

function organizationsFor(scope) {
  const [, asked] = /organization:(\S+)/.exec(scope) ?? [];
  return asked && (asked === '*' ? ['acme', 'beta'] : [asked]);
}

/** The token response, or undefined if the verifier or the DPoP key is not the grant's. */
async function exchange(form, proof, now, jti) {
  const grant = decodeJwt(form.code ?? form.refresh_token);
  const jkt = proof && (await calculateJwkThumbprint(decodeProtectedHeader(proof).jwk));
  const challenge = form.code_verifier && createHash('sha256').update(form.code_verifier).digest('base64url');
  if (grant.challenge !== challenge || (grant.jkt && grant.jkt !== jkt)) return undefined;
  const scope = form.scope ?? grant.scope;
  const claims = {
    iss: ISSUER,
    ...USER,
    jti,
    iat: now,
    exp: now + TOKEN_SECONDS,
    organization: organizationsFor(scope),
  };
  return {
    access_token: sign({ ...claims, realm_access: { roles: ['admin'] } }),
    id_token: sign({ ...claims, aud: 'app', nonce: grant.nonce, auth_time: CAPTURED_AT }),
    refresh_token: sign({ typ: 'Refresh', jti, scope: grant.scope, jkt }),
    token_type: jkt ? 'DPoP' : 'Bearer',
    expires_in: TOKEN_SECONDS,
    refresh_expires_in: 1800,
    scope,
  };
}

/** Where a login ends. Keycloak has no session to offer to a silent one. */
function callbackFor({
  redirect_uri,
  state,
  prompt,
  scope,
  nonce,
  code_challenge: challenge,
  dpop_jkt: jkt,
}) {
  const code = sign({ scope, nonce, challenge, jkt });
  const result =
    prompt === 'none'
      ? { error: 'login_required', iss: ISSUER }
      : { session_state: USER.sid, iss: ISSUER, code };
  return `${redirect_uri}?${new URLSearchParams({ state, ...result })}`;
}

/** Opens a new browser profile at `time`. Every page of the app has `bundle`, and one tag with `site.attributes`. */
export async function openFixedSite(browser, { bundle, attributes, time }) {
  const offset = time * 1000 - Date.now();
  const now = () => Math.floor((Date.now() + offset) / 1000);
  /** `requests` has those to Keycloak and the backend's login, and `callback` is where the last login would end. */
  const site = { attributes, requests: [], issued: [], callback: undefined, isDown: false };

  async function keycloak(request, response, { pathname, searchParams }) {
    if (request.method === 'OPTIONS') return response.writeHead(204, CORS).end();
    const endpoint = pathname.split('/').at(-1);
    const form = Object.fromEntries([...searchParams, ...new URLSearchParams(await text(request))]);
    if (site.isDown) return response.destroy();
    site.requests.push({ endpoint, method: request.method, form });
    if (endpoint === 'auth') {
      site.callback = callbackFor(form);
      if (form.prompt === 'none') return response.writeHead(302, { Location: site.callback }).end();
      return send(response, 200, 'text/html', 'The form');
    }
    if (endpoint === 'token') {
      const tokens = await exchange(form, request.headers.dpop, now(), `${time}-${site.issued.length}`);
      if (tokens)
        site.issued.push({ access_token: tokens.access_token, refresh_token: tokens.refresh_token });
      return sendJson(response, tokens ? 200 : 400, tokens ?? { error: 'invalid_grant' }, CORS);
    }
    const body = { 'openid-configuration': METADATA, userinfo: USER }[endpoint];
    return body ? sendJson(response, 200, body, CORS) : response.writeHead(204, CORS).end();
  }

  function app(request, response, { pathname, searchParams }) {
    response.setHeader('Date', new Date(now() * 1000).toUTCString());
    if (pathname === '/bundle.js') return send(response, 200, 'text/javascript', bundle);
    if (pathname === '/blank') return send(response, 200, 'text/html', '');
    if (pathname === '/auth/session') return sendJson(response, site.hasBackendSession ? 200 : 401, USER);
    if (pathname === '/auth/login') {
      site.callback = APP + searchParams.get('returnTo');
      return send(response, 200, 'text/html', 'The form');
    }
    const script = '<script type="module" src="/bundle.js"></script>';
    send(response, 200, 'text/html', `<!doctype html>${script}${tag({ id: 'el', ...site.attributes })}`);
  }

  const server = await serve((request, response) => {
    const url = new URL(request.url);
    return (url.origin === APP ? app : keycloak)(request, response, url);
  });
  const context = await browser.newContext({ proxy: { server: `http://127.0.0.1:${server.port}` } });
  await context.addInitScript((shift) => {
    const { now: realNow } = Date;
    Date.now = () => realNow() + shift;
  }, offset);
  return Object.assign(site, {
    context,
    page: await context.newPage(),
    close: () => context.close().then(server.close),
  });
}
