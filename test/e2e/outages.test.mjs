import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { freeze, getToken, rejection, status, until } from '../support/page.mjs';
import { holdAnswers, reply, withClaims, withJson } from '../support/proxy.mjs';
import { lasting, stage } from '../support/stage.mjs';

describe('outages', { concurrency: 3 }, () => {
  test('offline across renewal stays signed in, hands out no dead token, and recovers', async (t) => {
    const { signIn, page, context, hears, heard, accepts } = await stage(t, { client: lasting(6) });
    await signIn();
    await context.setOffline(true);
    assert.equal((await hears('auth-error')).code, 'network_error');
    await until(async () => (await rejection(page, 'getToken')) === 'network_error');
    const count = heard('token').length;
    await context.setOffline(false);
    assert.ok(await accepts((await hears('token', count + 1)).access_token));
    assert.deepEqual([heard('auth-error').length, heard('signed-out')], [1, []]);
  });

  test('coming back online renews without waiting for the backoff', async (t) => {
    const { signIn, page, context, hears } = await stage(t, { attributes: { recheck: 'never' } });
    await signIn();
    await context.setOffline(true);
    // No timer with a wait in it fires from here on, so only the event can bring the renewal about.
    await page.evaluate(() => {
      const { setTimeout } = window;
      window.setTimeout = (task, ms) => (ms > 100 ? 0 : setTimeout(task, ms));
    });
    assert.equal(await rejection(page, 'getToken', { force: true }), 'network_error');
    await context.setOffline(false);
    assert.equal((await hears('token', 2)).reason, 'refresh');
  });

  test('a request that never answers is given up, and the next one works', async (t) => {
    const { signIn, page, proxy, accepts } = await stage(t);
    await signIn();
    proxy.on('refresh', () => new Promise(() => {}));
    assert.equal(await rejection(page, 'getToken', { force: true }), 'timeout');
    proxy.fault = undefined;
    assert.ok(await accepts(await getToken(page, { force: true })));
  });

  test("nothing but Keycloak's refusal of the grant ends the session", async (t) => {
    const { signIn, page, proxy, heard, accepts } = await stage(t);
    await signIn();
    for (const fault of [
      () => undefined,
      () => reply(200, '<h1>Hotel wifi</h1>', 'text/html'),
      () => reply(200, {}),
      () => reply(400, 'Bad Request', 'text/plain'),
      () => reply(401, { error: 'invalid_client' }),
      () => reply(403, { error: 'invalid_grant' }),
      () => reply(429, { error: 'slow_down' }),
      () => reply(500, { error: 'invalid_grant' }),
      // These two rotate the refresh token.
      async (call, pass) => withJson(await pass(), { access_token: 7 }),
      async (call, pass) => withClaims(await pass(), { aud: 'another-client' }),
    ]) {
      proxy.on('refresh', fault);
      assert.notEqual(await rejection(page, 'getToken', { force: true }), 'no error');
    }
    proxy.fault = undefined;
    assert.ok(await accepts(await getToken(page, { force: true })));
    assert.deepEqual(heard('signed-out'), []);
  });

  test('a refresh that names another user leaves no refresh token behind', async (t) => {
    const { signIn, page, proxy } = await stage(t);
    await signIn();
    proxy.on('refresh', async (call, pass) => withClaims(await pass(), { sub: 'someone-else' }));
    assert.equal(await rejection(page, 'getToken', { force: true }), 'invalid_id_token');
    proxy.fault = undefined;
    // Keycloak has rotated the token that the page still has.
    assert.equal(await rejection(page, 'getToken', { force: true }), 'session_expired');
    assert.equal(new Set(proxy.of('refresh').map(({ form }) => form.refresh_token)).size, 1);
  });

  test('leaving while a refresh answer is on its way comes back signed in, with no password', async (t) => {
    const { signIn, page, open, proxy, accepts, hears } = await stage(t);
    await signIn();
    const release = holdAnswers(proxy, 'refresh');
    await page.evaluate(() => void el.getToken({ force: true }));
    await until(() => proxy.of('refresh')[0]?.answer);
    await page.goto('about:blank');
    release();
    await open();
    assert.ok(await accepts((await hears('token', 2)).access_token));
    await status(page, 'signed-in');
    assert.ok(await accepts(await getToken(page, { force: true })));
  });

  test('a tab that freezes with the lock does not stop the others for good', async (t) => {
    const { signIn, page, newTab, proxy, accepts } = await stage(t);
    await signIn();
    const tab = await newTab();
    proxy.on('refresh', () => new Promise(() => {}));
    await page.evaluate(() => void el.getToken({ force: true }).catch(() => {}));
    await until(() => proxy.of('refresh').length);
    const thaw = await freeze(page);
    proxy.fault = undefined;
    const token = await getToken(tab, { force: true });
    await thaw();
    await until(async () => (await getToken(page)) === token);
    assert.ok(await accepts(token));
  });
});
