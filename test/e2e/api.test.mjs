import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startApp } from '../support/app.mjs';
import { cleanUp } from '../support/clean-up.mjs';
import { chooseStay, getToken, rejection, until } from '../support/page.mjs';
import { holdAnswers, withJson } from '../support/proxy.mjs';
import { uniqueName } from '../support/realm.mjs';
import { stage } from '../support/stage.mjs';

test('fetch() sends the token to api-origins and nowhere else', async (t) => {
  const { signIn, page, app } = await stage(t);
  const other = await startApp();
  cleanUp(t, other.close);
  other.api = () => [
    200,
    {},
    { 'Access-Control-Allow-Origin': '*', 'Access-Control-Allow-Headers': 'authorization' },
  ];
  const { access_token } = await signIn();

  await page.evaluate(() => el.fetch('/api', { headers: { 'X-Own': '1' } }));
  assert.equal(app.apiCalls[0].headers.authorization, `Bearer ${access_token}`);
  assert.equal(app.apiCalls[0].headers['x-own'], '1');
  const sameServer = app.origin.replace('localhost', '127.0.0.1');
  for (const origin of [other.origin, other.origin.slice('http:'.length), sameServer]) {
    assert.equal(await rejection(page, 'fetch', `${origin}/api`), 'origin_not_allowed');
  }
  assert.deepEqual([other.apiCalls.length, app.apiCalls.length], [0, 1]);

  await page.evaluate((origin) => el.setAttribute('api-origins', ` ${origin.toUpperCase()}/ `), other.origin);
  assert.equal(await rejection(page, 'fetch', `${other.origin}/api`), 'no error');
  assert.equal(other.apiCalls.at(-1).headers.authorization, `Bearer ${access_token}`);
  assert.equal(await rejection(page, 'fetch', '/api'), 'origin_not_allowed');
});

test('twenty calls that get 401 share one renewal, and are repeated once with their bodies', async (t) => {
  const { signIn, page, app, proxy } = await stage(t);
  const { access_token } = await signIn();
  app.api = ({ headers, body }) => (headers.authorization.endsWith(access_token) ? [401, {}] : [200, body]);
  const bodies = Array.from({ length: 20 }, (_, index) => `body ${index}`);
  const echoed = await page.evaluate((texts) => {
    const call = (body, index) =>
      index % 2
        ? el.fetch('/api', { method: 'POST', body })
        : el.fetch(new Request('/api', { method: 'PUT', body }));
    return Promise.all(texts.map(async (body, index) => (await call(body, index)).json()));
  }, bodies);
  assert.deepEqual([echoed, proxy.of('refresh').length, app.apiCalls.length], [bodies, 1, 40]);

  app.api = () => [401, {}];
  assert.equal(await page.evaluate(async () => (await el.fetch('/api')).status), 401);
  assert.deepEqual(
    { requests: app.apiCalls.length, refreshes: proxy.of('refresh').length },
    { requests: 41, refreshes: 1 },
  );
});

test('fetch() honours its signal while it waits for a renewal, which goes on', async (t) => {
  const { signIn, page, app, proxy, hears } = await stage(t);
  await signIn();
  app.api = () => [401, {}];
  const release = holdAnswers(proxy, 'refresh');
  await page.evaluate(() => {
    window.abort = new AbortController();
    window.call = el.fetch('/api', { signal: window.abort.signal }).catch(({ name }) => name);
  });
  await until(() => proxy.of('refresh').length);
  assert.equal(await page.evaluate('abort.abort(), call'), 'AbortError');
  release();
  await hears('token', 2);
  assert.equal(app.apiCalls.length, 1);
});

test('roles and their states follow a refresh, and an opaque token has none', async (t) => {
  const { signIn, page, realm, client, user, proxy } = await stage(t);
  const name = uniqueName('editor');
  await realm.api('POST', '/roles', { name });
  await realm.mapRoles(client);
  const roles = () =>
    page.evaluate(async (role) => {
      await el.updateComplete;
      const ofClient = [el.hasRole('view-profile', 'account'), el.hasRole('view-profile')];
      return [el.hasRole(role), el.matches(`:state(role-${role})`), ...ofClient];
    }, name);
  await signIn();
  assert.deepEqual(await roles(), [false, false, true, false]);

  await realm.api('POST', `/users/${user.id}/role-mappings/realm`, [
    await realm.api('GET', `/roles/${name}`),
  ]);
  await getToken(page, { force: true });
  assert.deepEqual(await roles(), [true, true, true, false]);

  proxy.on('refresh', async (call, pass) => withJson(await pass(), { access_token: 'opaque' }));
  assert.equal(await getToken(page, { force: true }), 'opaque');
  assert.deepEqual(await roles(), [false, false, false, false]);
});

test('loadUserInfo() gives the answer, and refuses one about someone else', async (t) => {
  const { signIn, page, user, proxy } = await stage(t);
  await signIn();
  assert.equal((await page.evaluate(() => el.loadUserInfo())).email, user.email);
  proxy.on('userinfo', async (call, pass) => withJson(await pass(), { sub: 'someone-else' }));
  assert.equal(await rejection(page, 'loadUserInfo'), 'invalid_response');
});

test('a 401 that asks for a stronger login is returned, with no refresh and no second request', async (t) => {
  const { signIn, page, app, proxy } = await stage(t);
  await signIn();
  app.api = () => [
    401,
    {},
    { 'WWW-Authenticate': 'Bearer error="insufficient_user_authentication", acr_values="gold"' },
  ];
  const status = await page.evaluate(async () => (await el.fetch('/api/pay', { method: 'POST' })).status);
  assert.deepEqual([status, app.apiCalls.length, proxy.of('refresh').length], [401, 1, 0]);
});

test('getHeaders() gives the token for api-origins only', async (t) => {
  const { signIn, page } = await stage(t);
  const { access_token } = await signIn();
  assert.deepEqual(await page.evaluate(() => el.getHeaders('/api')), {
    Authorization: `Bearer ${access_token}`,
  });
  assert.deepEqual(
    [
      await rejection(page, 'getHeaders', 'https://other.example/api'),
      await rejection(page, 'getHeaders'),
      await rejection(page, 'getHeaders', '/api', {}),
    ],
    ['origin_not_allowed', 'invalid_setting', 'invalid_setting'],
  );
});

test("a slow response is not given to the next user's page, and its request is not aborted", async (t) => {
  const { signIn, page, app, newTab, switchUser } = await stage(t);
  await signIn();
  let response;
  app.routes['/slow'] = (held) => (response = held);
  await page.evaluate(
    () => void (window.call = el.fetch('/slow').catch(({ code, hint }) => ({ code, hint }))),
  );
  await until(() => response);
  const identity = await page.evaluate(() => el.identity);
  await chooseStay(page);
  await switchUser(await newTab());
  const { code, hint } = await page.evaluate('call');
  assert.match(hint, /may have been carried out/);
  assert.deepEqual(
    {
      code,
      isAborted: response.destroyed,
      isSameIdentity: identity === (await page.evaluate(() => el.identity)),
    },
    { code: 'session_expired', isAborted: false, isSameIdentity: false },
  );
  response.end();
});

test("a tag's call rejects when the tag moves to another client", async (t) => {
  const { signIn, page, app } = await stage(t);
  await signIn();
  let response;
  app.routes['/slow'] = (held) => (response = held);
  await page.evaluate(
    () =>
      void (window.call = el.fetch('/slow').then(
        ({ status }) => status,
        ({ code }) => code,
      )),
  );
  await until(() => response);
  await page.evaluate(() => el.setAttribute('client-id', 'another'));
  response.end();
  assert.equal(await page.evaluate('call'), 'session_expired');
});

test('3,000 calls at once are all sent', async (t) => {
  const { signIn, page, app } = await stage(t);
  await signIn();
  const statuses = await page.evaluate(async () => {
    const call = (_, index) => el.fetch(`/api?${index}`).then(({ status }) => status, String);
    return [...new Set(await Promise.all(Array.from({ length: 3000 }, call)))];
  });
  assert.deepEqual({ statuses, requests: app.apiCalls.length }, { statuses: [200], requests: 3000 });
});

test('fetch() sends its arguments as they were at the call', async (t) => {
  const { signIn, page, app } = await stage(t);
  await signIn();
  await page.evaluate(async () => {
    const options = { method: 'POST', headers: {} };
    const [url, form] = [new URL('/api/form', location.href), new URLSearchParams()];
    const calls = ['ann', 'bob', 'cy'].flatMap((name) => {
      Object.assign(options, { body: `pay ${name}` }).headers['X-For'] = name;
      url.search = name;
      form.set('pay', name);
      return [el.fetch('/api/text', options), el.fetch(url, { ...options, body: form })];
    });
    calls.push(el.fetch('api/relative', Object.create({ method: 'PUT', body: 'inherited' })));
    calls.push(el.fetch('api/relative'));
    history.pushState(null, '', '/elsewhere/');
    await Promise.all(calls);
  });
  assert.deepEqual(
    app.apiCalls.map(({ method, url, headers, body }) => [method, url, headers['x-for'], body].join()).sort(),
    [
      'GET,/api/relative,,',
      ...['ann', 'bob', 'cy'].map((name) => `POST,/api/form?${name},${name},pay=${name}`),
      ...['ann', 'bob', 'cy'].map((name) => `POST,/api/text,${name},pay ${name}`),
      'PUT,/api/relative,,inherited',
    ],
  );
});
