import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { freeze, getToken, rejection, shiftClock, status, until } from '../support/page.mjs';
import { holdAnswers } from '../support/proxy.mjs';
import { lasting, stage } from '../support/stage.mjs';

/** Asserts that the refreshes so far came at least this far apart. */
function assertSpacing(proxy, seconds) {
  const times = [...proxy.of('code'), ...proxy.of('refresh')].map(({ time }) => time);
  const gaps = times.slice(1).map((time, index) => (time - times[index]) / 1000);
  assert.ok(
    gaps.every((gap) => gap >= seconds),
    `gaps of ${gaps.join(', ')} s`,
  );
}

// These mostly wait for tokens to age, so they run side by side.
describe('renewal', { concurrency: 3 }, () => {
  for (const hours of [0, 2, -2]) {
    test(`8 s tokens are renewed at the usual rate with the clock ${hours} hours off`, async (t) => {
      const { signIn, context, hears, heard, proxy, accepts, page } = await stage(t, { client: lasting(8) });
      await shiftClock(context, hours * 3600);
      await signIn();
      assert.equal((await hears('token', 3)).reason, 'refresh');
      assert.ok(await accepts(await getToken(page)));
      assertSpacing(proxy, 4);
      assert.deepEqual([heard('auth-error'), heard('signed-out')], [[], []]);
    });
  }

  test('a clock that is put back does not make a token look young', async (t) => {
    const { signIn, context, page } = await stage(t);
    await shiftClock(context, 0);
    const { access_token } = await signIn();
    await page.evaluate('clockShift = -7200');
    assert.notEqual(await getToken(page), access_token);
  });

  test('after the machine slept through the timer, the first key press renews', async (t) => {
    const { signIn, context, page, hears } = await stage(t);
    await shiftClock(context, 0);
    await signIn();
    await page.keyboard.press('a');
    await page.evaluate('clockShift = 3600');
    await page.keyboard.press('a');
    assert.equal((await hears('token', 2)).reason, 'refresh');
  });

  test('a page frozen past expiry hands out no dead token', async (t) => {
    const { signIn, page, accepts, hears, heard } = await stage(t, { client: lasting(8) });
    await signIn();
    const thaw = await freeze(page);
    await sleep(9000);
    assert.equal(await accepts(heard('token').at(-1).access_token), false);
    await thaw();
    assert.ok(await accepts(await getToken(page)));
    await hears('token', heard('token').length + 1);
  });

  test('a page whose timer slept with the machine renews on waking, with no input and no call', async (t) => {
    const { signIn, context, page, hears } = await stage(t, { attributes: { recheck: 'never' } });
    await shiftClock(context, 0);
    await signIn();
    // The timer has minutes to run, so only the page's waking can bring this about.
    await page.evaluate(`clockShift = 3600; document.dispatchEvent(new Event('visibilitychange'))`);
    assert.equal((await hears('token', 2)).reason, 'refresh');
  });

  test('tokens of 30 days set one timer, and an idle page does nothing', async (t) => {
    const days = (count) => count * 86_400;
    const realm = {
      accessTokenLifespan: days(30),
      ssoSessionIdleTimeout: days(60),
      ssoSessionMaxLifespan: days(60),
    };
    const { signIn, page, context, proxy } = await stage(t, { realm });
    await context.addInitScript(() => {
      const { setTimeout, clearTimeout } = window;
      Object.assign(window, { timers: new Set(), made: 0 });
      window.setTimeout = (task, ms) => {
        const id = setTimeout(() => window.timers.delete(id) && task(), ms);
        window.made++;
        window.timers.add(id);
        return id;
      };
      window.clearTimeout = (id) => window.timers.delete(id) && clearTimeout(id);
    });
    assert.ok((await signIn()).expires_in > days(29));
    await sleep(2000);
    const made = await page.evaluate('made');
    await sleep(3000);
    assert.deepEqual(await page.evaluate('[timers.size, made]'), [1, made]);
    assert.deepEqual(proxy.of('refresh'), []);
  });

  test('a token that outlasts SSO Session Idle is renewed before the session idles out', async (t) => {
    const { signIn, hears, heard } = await stage(t, {
      attributes: { renew: 'auto' },
      realm: { accessTokenLifespan: 300, ssoSessionIdleTimeout: 12 },
    });
    await signIn();
    await hears('token', 3);
    assert.deepEqual(heard('signed-out'), []);
  });

  test('tokens that shrink towards SSO Session Max do not spin, and the session ends once', async (t) => {
    const { signIn, hears, heard, proxy } = await stage(t, {
      realm: { accessTokenLifespan: 8, ssoSessionMaxLifespan: 18 },
    });
    await signIn();
    assert.equal((await hears('signed-out')).reason, 'expired');
    assert.ok(proxy.of('refresh').length <= 6);
    assert.deepEqual([heard('signed-out').length, heard('auth-error')], [1, []]);
  });

  test('offline tokens, which state no expiry, are renewed at the usual rate', async (t) => {
    const { signIn, hears, proxy } = await stage(t, {
      attributes: { scope: 'offline_access' },
      client: lasting(8),
    });
    await signIn();
    await hears('token', 2);
    assert.equal(proxy.of('code')[0].answer.json.refresh_expires_in, 0);
    assertSpacing(proxy, 4);
  });

  test('on-demand renews only when a token is asked for', async (t) => {
    const { signIn, page, proxy, accepts } = await stage(t, {
      attributes: { renew: 'on-demand' },
      client: lasting(8),
    });
    await signIn();
    await sleep(9000);
    assert.equal(proxy.of('refresh').length, 0);
    assert.ok(await accepts(await getToken(page)));
    await getToken(page, { minValidity: 1 });
    assert.equal(proxy.of('refresh').length, 1);
    await getToken(page, { minValidity: 60 });
    assert.equal(proxy.of('refresh').length, 2);
  });

  const SHORT_IDLE = { realm: { accessTokenLifespan: 4, ssoSessionIdleTimeout: 10 } };

  test('an abandoned tab lets the session end, though it calls the API for each token', async (t) => {
    const { signIn, page, proxy, hears } = await stage(t, SHORT_IDLE);
    await signIn();
    await page.evaluate(() => el.addEventListener('token', () => el.fetch('/')));
    assert.equal((await hears('signed-out')).reason, 'expired');
    const statuses = proxy.of('refresh').map(({ answer }) => answer.status);
    assert.match(statuses.join(), /^(200,){1,4}400$/);
  });

  for (const [who, prepare, act] of [
    ['scrolls', () => {}, (page) => page.mouse.wheel(0, 10)],
    ['dictates', (page) => page.locator('textarea').focus(), (page) => page.keyboard.insertText('word ')],
    [
      "types in an editor's frame",
      (page) => page.frameLocator('iframe').locator('input').focus(),
      (page) => page.keyboard.press('a'),
    ],
    ['leaves a page that polls', () => {}, (page) => page.evaluate(() => void el.fetch('/'))],
  ]) {
    test(`a user who ${who} stays signed in past twice the idle limit`, async (t) => {
      const { signIn, app, page, heard, accepts } = await stage(t, SHORT_IDLE);
      app.body += '<textarea></textarea><iframe srcdoc="<input>"></iframe>';
      await signIn();
      await prepare(page);
      for (let count = 0; count < 12; count++) await Promise.all([act(page), sleep(2000)]);
      assert.deepEqual(heard('signed-out'), []);
      assert.ok(await accepts(await getToken(page)));
    });
  }

  test('a session that the admin ends signs out once, with no navigation and a working button', async (t) => {
    const { signIn, page, app, endSession, hears, heard, newTab } = await stage(t, { client: lasting(8) });
    await signIn();
    const tab = await newTab();
    await endSession();
    await hears('signed-out', 2);
    assert.deepEqual(
      [page, tab].map((each) => heard('signed-out', each).map(({ reason }) => reason)),
      [['expired'], ['expired']],
    );
    assert.equal(await rejection(page, 'getToken'), 'not_signed_in');
    assert.equal(app.loads.length, 3);
    await page.getByRole('button', { name: 'Sign in' }).click();
    await page.locator('#password').waitFor();
  });

  test('a session that ended while the page was closed signs out once on load', async (t) => {
    const { signIn, page, open, endSession, hears, heard, proxy } = await stage(t, { client: lasting(5) });
    await signIn();
    await page.goto('about:blank');
    await endSession();
    await sleep(5000);
    const tokens = heard('token').length;
    await open();
    assert.equal((await hears('signed-out')).reason, 'expired');
    await until(() => page.reload());
    await status(page, 'signed-out');
    assert.deepEqual(
      [heard('signed-out').length, heard('token').length, proxy.of('auth').length],
      [1, tokens, 2],
    );
  });
});

test('a sleep between taking the lock and sending costs the caller no error', async (t) => {
  const { signIn, page, context, proxy, issuer, client, heard } = await stage(t);
  await shiftClock(context, 0);
  const { access_token } = await signIn();
  const token = await page.evaluate(async (name) => {
    let renewed;
    await navigator.locks.request(`keycloak-login write ${name}`, async () => {
      renewed = el.getToken({ force: true });
      while (!(await navigator.locks.query()).held.some((lock) => lock.name.includes('refresh')));
      window.clockShift += 20;
    });
    return renewed;
  }, `${issuer} ${client.clientId}`);
  assert.deepEqual([token === access_token, proxy.of('refresh').length, heard('auth-error')], [false, 1, []]);
});

test('a sleep while the answer is on its way costs the caller no error', async (t) => {
  const { signIn, context, page, proxy } = await stage(t, { attributes: { renew: 'on-demand' } });
  await shiftClock(context, 0);
  await signIn();
  const release = holdAnswers(proxy, 'refresh');
  await page.evaluate('void (asked = el.getToken({ force: true }).catch((error) => error.code))');
  await until(() => proxy.of('refresh').length);
  await page.evaluate('clockShift = 600');
  release();
  assert.equal(await page.evaluate('asked'), proxy.of('refresh')[1]?.answer.json.access_token);
});

test('tokens that always arrive dead are asked for twice, and the session is not said to be over', async (t) => {
  const { signIn, context, page, proxy } = await stage(t, { attributes: { renew: 'on-demand' } });
  await shiftClock(context, 0);
  await signIn();
  proxy.on('refresh', (_, pass) => page.evaluate('clockShift += 600').then(() => pass()));
  const code = await rejection(page, 'getToken', { force: true });
  assert.deepEqual(
    [code, proxy.of('refresh').length, await page.evaluate('el.status')],
    ['timeout', 2, 'signed-in'],
  );
});
