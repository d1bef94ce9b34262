import assert from 'node:assert/strict';
import { request as forward } from 'node:http';
import express from 'express';
import { AUDIENCE, protectedApi } from '../../demo/lib/api.mjs';
import { newSecret, startOauth2Proxy, startRedis } from '../../demo/lib/backend.mjs';
import { freePort, serve } from '../../demo/lib/http.mjs';
import { plainBackend } from '../../demo/lib/plain-backend.mjs';
import { FORWARDED } from '../../dist/lib/cli/oauth2-proxy.js';
import { clientConfig, realmConfig } from '../../dist/lib/cli/realm.js';
import { SPLIT, startApp, tag } from './app.mjs';
import { cleanUp } from './clean-up.mjs';
import { storedData, submitForm } from './page.mjs';
import { createRealm, keycloakUrl } from './realm.mjs';
import { newProfile } from './stage.mjs';

const JWT = /eyJ[\w-]+\.eyJ/;

/** Passes a request on to a server on loopback. The connection is cut if that is down. */
function passOn(port, request, response) {
  const { method, url: path, headers } = request;
  const upstream = forward({ host: '127.0.0.1', port, method, path, headers }, (answer) =>
    answer.pipe(response.writeHead(answer.statusCode, answer.rawHeaders)),
  );
  request.pipe(upstream.on('error', () => response.destroy()));
}

/** Each starts a backend in front of the app, and resolves to the ports of its instances and to the tag's settings. */
const BACKENDS = {
  async 'oauth2-proxy'(t, { issuer, origin, secret, appPort, edit }) {
    const [redis, cookieSecret] = [await startRedis(), newSecret()];
    cleanUp(t, redis.stop);
    const ports = [];
    for (let count = 0; count < 2; count++) {
      const port = await freePort();
      const shared = {
        issuer,
        clientId: 'app',
        redirectUri: `${origin}/oauth2/callback`,
        secret,
        cookieSecret,
        edit,
      };
      const env = { OAUTH2_PROXY_COOKIE_REFRESH: '2s' };
      cleanUp(
        t,
        await startOauth2Proxy({
          ...shared,
          port,
          env,
          redisUrl: redis.url,
          upstream: `http://127.0.0.1:${appPort}`,
        }),
      );
      ports.push(port);
    }
    return {
      ports,
      settings: { backend: '/oauth2', 'backend-type': 'oauth2-proxy', 'backend-params': FORWARDED.join(' ') },
    };
  },

  async plain(t, { issuer, origin, secret, appPort }) {
    const sessions = new Map();
    const store = {
      get: (id, done) => done(null, structuredClone(sessions.get(id))),
      set: (id, session, done) => done(null, void sessions.set(id, structuredClone(session))),
      destroy: (id, done) => done(null, void sessions.delete(id)),
    };
    const backend = plainBackend({
      issuer,
      origin,
      clientId: 'app',
      clientSecret: secret,
      cookieSecret: newSecret(),
      store,
    });
    const server = await serve(
      express().use(backend, (request, response) => {
        if (request.accessToken) request.headers.authorization = `Bearer ${request.accessToken}`;
        passOn(appPort, request, response);
      }),
    );
    cleanUp(t, server.close);
    return {
      ports: [server.port],
      settings: { backend: '/auth', 'backend-params': 'max_age acr_values prompt' },
    };
  },
};

/** An app behind a real backend on real Keycloak. Requests take turns among the backend's instances, unless `front.fault` answers. */
export async function backendStage(
  t,
  kind,
  { attributes, realm: realmChanges, user: userChanges, edit, app: given } = {},
) {
  const front = { fault: undefined, paths: [] };
  const server = await serve((request, response) => {
    front.paths.push(request.url.split('?')[0]);
    if (!front.fault?.(request, response))
      passOn(ports[front.paths.length % ports.length], request, response);
  });
  const [origin, secret] = [`http://localhost:${server.port}`, newSecret()];
  const client = {
    clientId: 'app',
    secret,
    redirectUris: ['/oauth2', '/auth'].map((path) => `${origin}${path}/callback`),
    logoutUris: [`${origin}/*`],
  };
  const [app, profile, realm] = await Promise.all([
    given ?? startApp(),
    newProfile(t),
    createRealm({
      revokeRefreshToken: realmConfig('', client).revokeRefreshToken,
      accessTokenLifespan: 9,
      clients: [clientConfig({ ...client, audiences: [AUDIENCE] })],
      roles: { realm: [{ name: 'admin' }] },
      ...realmChanges,
    }),
  ]);
  cleanUp(t, () => Promise.all([server.close(), app.close(), realm.remove()]));
  const issuer = `${keycloakUrl}/realms/${realm.name}`;
  const { ports, settings } = await BACKENDS[kind](t, {
    issuer,
    origin,
    secret,
    appPort: new URL(app.origin).port,
    edit,
  });
  const [user, page] = await Promise.all([realm.addUser(userChanges), profile.context.newPage()]);
  const retag = (changes, content = '') =>
    (app.body = SPLIT + tag({ ...settings, ...attributes, ...changes }) + content);
  const api = protectedApi(issuer);
  if (!given) retag();
  if (!given) app.routes['/api/hello'] = (response) => api(response.req, response);

  // Everything that reaches a script: what it fetches, and the URLs and the markup of the app's pages.
  const readable = [];
  profile.context.on('response', (response) => {
    const isOwn =
      response.url().startsWith(origin) && response.status() === 200 && !response.url().endsWith('.js');
    if (isOwn)
      readable.push(response.text().then((body) => [response.url(), response.headers(), body], String));
  });
  const open = (path = '/') => page.goto(origin + path, { waitUntil: 'commit' });
  return {
    ...profile,
    app,
    front,
    realm,
    user,
    page,
    origin,
    issuer,
    settings,
    retag,
    open,
    submit: () => submitForm(page, user),
    sessions: () => realm.api('GET', `/users/${user.id}/sessions`),
    async assertNoToken() {
      const seen = [
        await Promise.all(readable),
        await storedData(page),
        await page.evaluate(() => [el.snapshot, window.events]),
      ];
      assert.doesNotMatch(JSON.stringify(seen), JWT);
    },
  };
}
