import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { text } from 'node:stream/consumers';
import Provider from 'oidc-provider';
import { AUDIENCE } from './api.mjs';
import { requireToken } from './require-token.mjs';
import { CLIENT_ID, DEMO_USER, REALM } from './demo-realm.mjs';
import { send, sendJson, serve } from './http.mjs';
import { errorPage, loginPage, logoutPage } from './provider-pages.mjs';

const BASE = `/realms/${REALM}`;
const PROTOCOL = '/protocol/openid-connect';
const SCOPES = 'openid profile email';
const DAY = 86_400;

const claims = {
  sub: DEMO_USER.username,
  name: `${DEMO_USER.firstName} ${DEMO_USER.lastName}`,
  preferred_username: DEMO_USER.username,
  email: `${DEMO_USER.username}@example.com`,
};

/** Grants every scope with no consent page, as Keycloak does by default. */
async function grantEverything({ oidc }) {
  const { Grant } = oidc.provider;
  const known = oidc.session.grantIdFor(CLIENT_ID);
  const grant =
    (known && (await Grant.find(known))) || new Grant({ clientId: CLIENT_ID, accountId: claims.sub });
  grant.addOIDCScope(SCOPES);
  grant.addResourceScope(`urn:${AUDIENCE}`, SCOPES);
  await grant.save();
  return grant;
}

const configuration = (redirectUri, bare) => ({
  clients: [
    {
      client_id: CLIENT_ID,
      token_endpoint_auth_method: 'none',
      grant_types: ['authorization_code', 'refresh_token'],
      redirect_uris: [redirectUri],
      post_logout_redirect_uris: [redirectUri],
    },
  ],
  routes: {
    authorization: `${PROTOCOL}/auth`,
    token: `${PROTOCOL}/token`,
    userinfo: `${PROTOCOL}/userinfo`,
    end_session: `${PROTOCOL}/logout`,
    revocation: `${PROTOCOL}/revoke`,
    jwks: `${PROTOCOL}/certs`,
    pushed_authorization_request: `${PROTOCOL}/ext/par/request`,
  },
  features: {
    devInteractions: { enabled: false },
    revocation: { enabled: !bare, allowedPolicy: () => true },
    rpInitiatedLogout: { enabled: !bare, logoutSource: (context, form) => (context.body = logoutPage(form)) },
    dPoP: { enabled: true, nonceSecret: Buffer.from(randomUUID().slice(0, 32)), requireNonce: () => bare },
    resourceIndicators: {
      enabled: !bare,
      defaultResource: () => `urn:${AUDIENCE}`,
      useGrantedResource: () => true,
      getResourceServerInfo: () => ({ scope: SCOPES, audience: AUDIENCE, accessTokenFormat: 'jwt' }),
    },
  },
  pkce: { required: () => true },
  claims: { openid: ['sub'], profile: ['name', 'preferred_username'], email: ['email'] },
  conformIdTokenClaims: false,
  extraTokenClaims: () => ({ preferred_username: claims.sub, realm_access: { roles: DEMO_USER.roles } }),
  findAccount: (_, accountId) => ({ accountId, claims: () => claims }),
  loadExistingGrant: grantEverything,
  issueRefreshToken: () => true,
  clientBasedCORS: (_, origin) => origin === new URL(redirectUri).origin,
  interactions: { url: (_, { uid }) => `${BASE}/login/${uid}` },
  renderError: (context, error) => Object.assign(context, { type: 'html', body: errorPage(error) }),
  ttl: { AccessToken: 300, IdToken: 300, RefreshToken: DAY, Interaction: 1800, Session: DAY, Grant: DAY },
  cookies: { keys: [randomUUID()] },
  jwks: { keys: [generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({ format: 'jwk' })] },
});

async function login(provider, request, response) {
  await provider.interactionDetails(request, response);
  const { username, password } = Object.fromEntries(new URLSearchParams(await text(request)));
  if (username === DEMO_USER.username && password === DEMO_USER.password) {
    return provider.interactionFinished(request, response, {
      login: { accountId: claims.sub, remember: false },
    });
  }
  send(response, 200, 'text/html', loginPage(DEMO_USER, request.method === 'POST'));
}

/** oidc-provider refuses a token that is meant for an API here, and Keycloak does not. */
async function userinfo(authorize, origin, request, response) {
  const cors = {
    'Access-Control-Allow-Origin': origin,
    'Access-Control-Allow-Headers': 'Authorization, DPoP',
  };
  if (request.method === 'OPTIONS') return response.writeHead(204, cors).end();
  response.setHeaders(new Headers(cors));
  if (await authorize(request, response)) sendJson(response, 200, claims);
}

/**
 * An OpenID provider on loopback at Keycloak's paths. A `bare` one is as unlike Keycloak as the
 * standards allow: opaque access tokens, no logout, no revocation, and DPoP nonces.
 */
export async function startEmbeddedProvider(redirectUri, { bare = false } = {}) {
  const paths = [];
  const server = await serve((request, response) => {
    const path = request.url.split('?')[0];
    paths.push(path);
    if (path.startsWith(`${BASE}/login/`)) {
      return login(provider, request, response).catch((error) =>
        send(response, 400, 'text/html', errorPage(error)),
      );
    }
    if (!bare && path === `${BASE}${PROTOCOL}/userinfo`) {
      return userinfo(authorize, new URL(redirectUri).origin, request, response);
    }
    if (!path.startsWith(`${BASE}/`)) return response.writeHead(404).end();
    handle(
      Object.assign(request, { originalUrl: request.url, url: request.url.slice(BASE.length) }),
      response,
    );
  });
  const url = `http://127.0.0.1:${server.port}`;
  const provider = new Provider(url + BASE, configuration(redirectUri, bare));
  const handle = provider.callback();
  const authorize = requireToken({ issuer: url + BASE, audience: AUDIENCE });
  return { url, paths, stop: server.close };
}
