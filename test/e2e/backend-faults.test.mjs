// What a real backend cannot be made to answer, and the settings that none can honour.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { send, sendJson } from '../../demo/lib/http.mjs';
import { SPLIT, startApp, tag } from '../support/app.mjs';
import { cleanUp } from '../support/clean-up.mjs';
import { arrivesAt, comeBack, rejection, status, until } from '../support/page.mjs';
import { newProfile } from '../support/stage.mjs';

const ANN = { sub: 'ann', sid: 's', realm_access: { roles: ['admin'] } };

async function fakeStage(t, attributes) {
  const [app, profile] = await Promise.all([startApp(), newProfile(t)]);
  cleanUp(t, app.close);
  const page = await profile.context.newPage();
  const answer = (status, body) => {
    app.routes['/auth/session'] = app.routes['/auth/userinfo'] = (response) =>
      typeof body === 'string' ? send(response, status, 'text/html', body) : sendJson(response, status, body);
  };
  const open = (changes, path = '/') => {
    app.body = SPLIT + tag({ backend: '/auth', ...attributes, ...changes });
    return page.goto(app.origin + path, { waitUntil: 'commit' });
  };
  /** The backend sends the user straight back, and changes nothing. */
  const visits = [];
  for (const path of ['/auth/login', '/auth/logout'])
    app.routes[path] = (response) => {
      const query = new URL(response.req.url, app.origin).searchParams;
      visits.push(Object.fromEntries(query));
      response.writeHead(302, { Location: query.get('returnTo') }).end();
    };
  answer(200, ANN);
  return {
    ...profile,
    app,
    page,
    answer,
    open,
    visits,
    errorCode: () => until(() => page.evaluate(() => el.error.code)),
  };
}

test('a response that is malformed, huge or a page signs nobody in, and nobody out', async (t) => {
  const { page, answer, open, visits, errorCode, heard } = await fakeStage(t);
  for (const [code, body, changes] of [
    [200, '<!doctype html>'],
    [200, {}],
    [200, [ANN]],
    [200, { sub: 7 }],
    [200, { ...ANN, padding: 'x'.repeat(2 ** 20) }],
    [201, ANN],
    [403, ANN],
    [200, {}, { 'backend-type': 'oauth2-proxy' }],
  ]) {
    answer(code, body);
    await open({ mode: 'login-required', ...changes });
    assert.deepEqual(
      [await errorCode(), await page.evaluate(() => el.status)],
      ['invalid_response', 'signed-out'],
    );
  }
  answer(200, ANN);
  await open();
  await status(page, 'signed-in');
  answer(200, '<!doctype html>');
  await comeBack(page);
  assert.deepEqual(
    [await errorCode(), await page.evaluate(() => el.user.sub), visits, heard('signed-out')],
    ['invalid_response', 'ann', [], []],
  );
});

test('a setting that a backend cannot honour is an error, and one that restricts access lets nobody in', async (t) => {
  const { app, page, open, errorCode } = await fakeStage(t);
  for (const [name, value, isRestricting] of [
    ['scope', 'phone', true],
    ['dpop', '', true],
    ['organization', 'acme', true],
    ['idle-timeout', '5m', true],
    ['storage', 'session', true],
    ['mode', 'check-sso', true],
    ['par', ''],
    ['renew', 'auto'],
    ['reauth', ''],
    ['flow', 'popup'],
    ['prompt', 'none'],
    ['silent-redirect-uri', '/silent.html'],
    ['client-id', 'app'],
    ['api-origins', 'https://api.example.com'],
    ['backend', 'https://other.example/auth', true],
  ]) {
    await open({ [name]: value });
    assert.equal(await errorCode(), 'invalid_setting', name);
    await status(page, isRestricting ? 'signed-out' : 'signed-in');
    assert.ok((await page.evaluate(() => el.error.hint)).startsWith(name), name);
  }

  await open({ dpop: 'false', 'idle-timeout': 'off' });
  await status(page, 'signed-in');
  await page.evaluate((markup) => document.body.insertAdjacentHTML('beforeend', markup), tag({ dpop: '' }));
  await status(page, 'signed-out');
  assert.deepEqual(app.apiCalls, []);
});

test('a call that a backend cannot honour rejects, and goes nowhere', async (t) => {
  const { app, page, open, visits } = await fakeStage(t, { 'backend-params': 'max_age' });
  await open();
  await status(page, 'signed-in');
  for (const [method, argument] of [
    ['register'],
    ['login', { acrValues: '2' }],
    ['login', { action: 'UPDATE_PASSWORD' }],
    ['login', { params: { audience: 'a' } }],
    ['login', { appState: 1 }],
    ['login', { scope: 'phone' }],
    ['login', { flow: 'popup' }],
    ['logout', { local: true }],
    ['switchOrganization', 'acme'],
  ])
    assert.equal(
      await rejection(page, method, argument),
      'invalid_setting',
      JSON.stringify([method, argument]),
    );
  for (const method of ['fetch', 'getHeaders'])
    assert.equal(await rejection(page, method, 'https://other.example/'), 'origin_not_allowed');

  app.api = () => [401, {}];
  await page.evaluate(() =>
    el.fetch(new Request('/api', { method: 'POST', body: 'once', headers: { 'X-Own': '1' } })),
  );
  const [{ headers, body }, again] = app.apiCalls;
  assert.deepEqual(
    [headers['x-csrf'], headers['x-own'], body, again, visits],
    ['1', '1', 'once', undefined, []],
  );
});

test('a call that began for one user is not sent for the next', async (t) => {
  const { app, page, answer, open, hears } = await fakeStage(t);
  await open();
  await status(page, 'signed-in');
  answer(200, { sub: 'bob' });
  const outcome = await page.evaluate(() => {
    dispatchEvent(new Event('focus'));
    return el.fetch('/api').catch(({ code }) => code);
  });
  await until(() => page.evaluate(() => el.user?.sub === 'bob'));
  assert.deepEqual(
    [outcome, app.apiCalls, (await hears('signed-out')).reason],
    ['session_expired', [], 'other-tab'],
  );
});

test('fetch() sends its URL and its form as they were at the call', async (t) => {
  const { app, page, open } = await fakeStage(t);
  await open();
  await status(page, 'signed-in');
  await page.evaluate(() => {
    const [url, body] = [new URL('/api', location.href), new URLSearchParams()];
    const pay = (name) => {
      url.search = name;
      body.set('pay', name);
      return el.fetch(url, { method: 'POST', body });
    };
    return Promise.all(['ann', 'bob'].map(pay)).then(() => {});
  });
  assert.deepEqual(app.apiCalls.map(({ url, body }) => `${url} ${body}`).sort(), [
    '/api?ann pay=ann',
    '/api?bob pay=bob',
  ]);
});

test('a login that never takes ends in redirect_loop', async (t) => {
  const { answer, open, visits, errorCode } = await fakeStage(t);
  answer(401, {});
  await open({ mode: 'login-required' });
  assert.deepEqual([await errorCode(), visits.length], ['redirect_loop', 3]);
});

test('a logout that the backend ignores is an error, and no URL asks a proxy for the ID token', async (t) => {
  const { app, page, open, visits, errorCode } = await fakeStage(t);
  await open({}, '/orders?x={id_token}');
  await status(page, 'signed-in');
  await page.evaluate(() => void el.logout());
  await arrivesAt(page, `${app.origin}/orders`);
  assert.deepEqual(
    [await errorCode(), await page.evaluate(() => el.status), visits],
    ['server_error', 'signed-in', [{ sid: 's', returnTo: '/orders' }]],
  );
});

test('the settings can come from a file', async (t) => {
  const { app, page, open } = await fakeStage(t);
  app.routes['/settings.json'] = (response) => sendJson(response, 200, { backend: '/auth' });
  await open({ backend: undefined, config: '/settings.json' });
  await status(page, 'signed-in');
  assert.equal(await page.evaluate(() => el.guard({ roles: 'owner' })), 'forbidden');
});

test('a logout reaches oauth2-proxy though that has answered 401, as it does when Redis is down', async (t) => {
  const { app, page, answer, open } = await fakeStage(t, { 'backend-type': 'oauth2-proxy' });
  answer(200, { user: 'ann' });
  await open();
  await status(page, 'signed-in');
  answer(401, {});
  await page.evaluate(() => void el.logout());
  await arrivesAt(page, `${app.origin}/auth/sign_out?rd=%2F`);
});

test('an auth_time in milliseconds meets no max-age', async (t) => {
  const { answer, open, errorCode } = await fakeStage(t, { 'backend-params': 'max_age' });
  answer(200, { ...ANN, auth_time: Date.now() - 3_600_000 });
  await open({ mode: 'login-required', 'max-age': 60 });
  assert.equal(await errorCode(), 'step_up_failed');
});
