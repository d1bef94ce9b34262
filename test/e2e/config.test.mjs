import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { decodeJwt } from 'jose';
import { AUDIENCE, audienceMapper, protectedApi } from '../../demo/lib/api.mjs';
import { send, sendJson, serve } from '../../demo/lib/http.mjs';
import { root } from '../../demo/lib/project.mjs';
import { BUNDLE, startApp, tag } from '../support/app.mjs';
import { lacks } from '../support/browser-abilities.mjs';
import { cleanUp } from '../support/clean-up.mjs';
import { arrivesAt, clickLogout, getToken, status, storageEmpties, until } from '../support/page.mjs';
import { stage } from '../support/stage.mjs';

const needsCookieBlocking = { skip: await lacks('cookieBlocking') };

test("config reads the file that Keycloak's console exports, attributes win, and a bare tag waits for it", async (t) => {
  const { app, realm, client, proxy, signIn, page } = await stage(t);
  const file = await realm.api(
    'GET',
    `/clients/${client.id}/installation/providers/keycloak-oidc-keycloak-json`,
  );
  app.routes['/keycloak.json'] = (response) =>
    sendJson(response, 200, {
      ...file,
      'auth-server-url': proxy.url,
      scope: 'phone',
      loginHint: 'ann',
      theme: 'dark',
    });
  app.body = `${BUNDLE}${tag({ config: '/keycloak.json', scope: 'address' })}<keycloak-claim name="sub">nobody</keycloak-claim>`;
  const { user } = await signIn();
  const { scope, login_hint } = proxy.of('auth')[0].query;
  assert.deepEqual([scope, login_hint], ['openid address', 'ann']);
  await page.getByText(user.sub).first().waitFor();
});

test('a config that is missing, is not JSON or lacks a setting is named', async (t) => {
  const { app, open, page, hears } = await stage(t);
  app.routes['/missing.json'] = (response) => response.writeHead(404).end();
  app.routes['/empty.json'] = (response) => sendJson(response, 200, {});
  const hints = {
    '/missing.json': /missing\.json.*404/,
    '/fallback.json': /fallback\.json.*not a JSON object/,
    '/empty.json': /empty\.json.*no url/,
  };
  for (const [index, [config, hint]] of Object.entries(hints).entries()) {
    app.body = BUNDLE + tag({ config });
    await open();
    const error = await hears('auth-error', index + 1);
    assert.deepEqual(
      [error.code, hint.test(error.hint), await page.evaluate(() => el.ready.then(() => el.status))],
      ['invalid_setting', true, 'signed-out'],
    );
  }
});

test("the access token's claims and the client roles are in the snapshot, from either stage", async (t) => {
  const { signIn, open, page, hears, client } = await stage(t);
  const read = () =>
    page.evaluate(() => [el.accessTokenClaims.azp, el.snapshot.clientRoles.account.includes('view-profile')]);
  await signIn();
  assert.deepEqual(await read(), [client.clientId, true]);
  await open();
  await hears('token', 2);
  assert.deepEqual(await read(), [client.clientId, true]);
});

test('a logout can end on another origin, with a clean address', async (t) => {
  const site = await startApp();
  cleanUp(t, site.close);
  const client = { attributes: { 'post.logout.redirect.uris': `${site.origin}/` } };
  const { signIn, open, page, sessionEnds, heard } = await stage(t, {
    client,
    attributes: { 'post-logout-redirect-uri': site.origin },
  });
  await signIn();
  await clickLogout(page);
  await arrivesAt(page, `${site.origin}/`);
  await sessionEnds();
  await open();
  await status(page, 'signed-out');
  await storageEmpties(page);
  assert.deepEqual(heard('auth-error'), []);
});

async function frameStage(t, host) {
  const scene = await stage(t, { alsoRegistered: ['/silent.html'] });
  const { app, proxy, retag } = scene;
  app.routes['/silent.html'] = (response) =>
    send(response, 200, 'text/html', readFileSync(join(root, 'dist/silent-check-sso.html')));
  retag({
    url: proxy.url.replace('127.0.0.1', host),
    mode: 'check-sso',
    'silent-redirect-uri': '/silent.html',
    storage: 'memory',
  });
  return scene;
}

test('with silent-redirect-uri a visitor and a returning user see no redirect', async (t) => {
  const { app, open, page, signIn, hears, proxy } = await frameStage(t, 'localhost');
  await open();
  await status(page, 'signed-out');
  assert.deepEqual([app.loads, proxy.of('auth')[0].query.prompt], [['/'], 'none']);
  await signIn();
  app.loads.length = 0;
  await open();
  await hears('token', 2);
  assert.deepEqual([app.loads, page.frames().length], [['/'], 1]);
  await clickLogout(page);
  assert.equal((await until(() => proxy.of('logout')[0])).query.post_logout_redirect_uri, `${app.origin}/`);
});

test("where Keycloak's cookies do not reach a frame, it redirects", needsCookieBlocking, async (t) => {
  const { app, open, signIn, hears } = await frameStage(t, '127.0.0.1');
  await signIn();
  app.loads.length = 0;
  await open();
  await hears('token', 2);
  assert.equal(app.loads.length, 2);
});

test('a message from another window is ignored, and a frame that never answers is given up', async (t) => {
  const { app, open, page, proxy } = await frameStage(t, 'localhost');
  app.routes['/silent.html'] = (response) => send(response, 200, 'text/html', '');
  await open();
  const { query } = await until(() => proxy.of('auth')[0]);
  await page.evaluate(
    (state) => postMessage(`${location.origin}/silent.html?state=${state}&code=forged`),
    query.state,
  );
  await until(() => app.loads.length === 2);
  await status(page, 'signed-out');
  assert.deepEqual(proxy.of('code'), []);
});

test("the demo's API checks signature, audience and role, and answers 401 and 403", async (t) => {
  const { signIn, issuer, realm, client, page } = await stage(t);
  const api = await serve(protectedApi(issuer));
  cleanUp(t, api.close);
  const ask = async (path, token) => {
    const { status: code, headers } = await fetch(`http://127.0.0.1:${api.port}${path}`, {
      headers: token && { Authorization: `Bearer ${token}` },
    });
    return [code, headers.get('WWW-Authenticate')];
  };
  const { access_token: withoutAudience } = await signIn();
  const invalid = [401, 'Bearer error="invalid_token"'];
  assert.deepEqual(
    [await ask('/api/hello'), await ask('/api/hello', withoutAudience)],
    [[401, 'Bearer'], invalid],
  );
  await realm.api('POST', `/clients/${client.id}/protocol-mappers/models`, audienceMapper);
  const token = await getToken(page, { force: true });
  assert.ok(decodeJwt(token).aud.includes(AUDIENCE));
  assert.deepEqual(
    [await ask('/api/hello', token), await ask('/api/admin', token)],
    [
      [200, null],
      [403, 'Bearer error="insufficient_scope"'],
    ],
  );
  assert.deepEqual(
    [await ask('/api/hello', `${token.slice(0, -8)}AAAAAAAA`), await ask('/api/hello', 'junk')],
    [invalid, invalid],
  );
});
