import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { BUNDLE, SPLIT, tag } from '../support/app.mjs';
import { comeBack, status, until } from '../support/page.mjs';
import { holdAnswers, reply } from '../support/proxy.mjs';
import { lasting, stage } from '../support/stage.mjs';

const LIGHTWEIGHT = { attributes: { 'client.use.lightweight.access.token.enabled': 'true' } };
const checks = (proxy) => [...proxy.of('recheck'), ...proxy.of('userinfo')].filter(({ answer }) => answer);

// These mostly wait, so they run side by side.
describe('a logout in another app', { concurrency: 4 }, () => {
  for (const [what, options] of Object.entries({
    'plain tokens': {},
    DPoP: { attributes: { dpop: '' }, client: { dpop: true } },
    'lightweight tokens': { client: LIGHTWEIGHT },
  })) {
    test(`shows when the user comes back, and a live session costs no refresh, with ${what}`, async (t) => {
      const { signIn, page, app, proxy, endSession, hears } = await stage(t, options);
      await signIn();
      await comeBack(page);
      await until(() => checks(proxy).length);
      await sleep(300);
      assert.deepEqual(proxy.of('refresh'), []);

      await endSession();
      await comeBack(page);
      assert.equal((await hears('signed-out')).reason, 'expired');
      const [first, second] = checks(proxy);
      assert.ok(second.time - first.time > 9000, 'the second waited its turn');
      assert.equal(app.loads.length, 2);
    });
  }

  test('shows in a new tab and in the old one, with no navigation', async (t) => {
    const { signIn, page, app, newTab, endSession } = await stage(t);
    await signIn();
    await endSession();
    await newTab('signed-out');
    await status(page, 'signed-out');
    assert.equal(app.loads.length, 3);
  });

  /** A signed-in scene whose tokens are too old to prove that the session lives. */
  async function tenSecondsLater(t, options, script = BUNDLE) {
    const scene = await stage(t, options);
    scene.app.body = script + tag(scene.settings);
    await scene.signIn();
    await scene.page.close();
    await sleep(10_000);
    return scene;
  }

  for (const [what, options, script] of [
    ['the one file'],
    ['the split build', {}, SPLIT],
    ['DPoP', { attributes: { dpop: '' }, client: { dpop: true } }],
  ]) {
    test(`is known before a new tab gets a token, with ${what}`, async (t) => {
      const { app, context, proxy, newTab, endSession, heard, hears } = await tenSecondsLater(
        t,
        options,
        script,
      );
      // A loaded machine may need more than the one second that the page waits.
      await context.addInitScript(() => {
        const original = setTimeout;
        window.setTimeout = (task, delay) => original(task, delay > 100 && delay <= 1000 ? 10_000 : delay);
      });
      await endSession();
      const tab = await newTab('signed-out');
      await hears('signed-out', 1, tab);
      assert.deepEqual(
        { tokens: heard('token', tab), checks: checks(proxy).length, loads: app.loads.length },
        { tokens: [], checks: 1, loads: 3 },
      );
    });
  }

  for (const [what, options] of Object.entries({
    'plain tokens': {},
    'lightweight tokens': { client: LIGHTWEIGHT },
  })) {
    test(`costs a new tab of a live session one request, with ${what}`, async (t) => {
      const { proxy, newTab } = await tenSecondsLater(t, options, SPLIT);
      const before = proxy.calls.length;
      await newTab();
      await until(() => checks(proxy).length);
      assert.deepEqual(
        proxy.calls.slice(before).map(({ kind }) => kind),
        ['recheck'],
      );
    });
  }

  test('is waited for only so long, and shows when the answer comes', async (t) => {
    const { proxy, newTab, endSession } = await tenSecondsLater(t, {}, SPLIT);
    await endSession();
    const release = holdAnswers(proxy, 'recheck');
    const tab = await newTab('signed-in');
    release();
    await status(tab, 'signed-out');
  });

  test('is not looked for by a login, a reload, a link or recheck=never', async (t) => {
    const { signIn, page, proxy, hears, retag, newTab } = await stage(t);
    await signIn();
    await sleep(3000);
    await page.reload();
    await hears('token', 2);
    await sleep(3000);
    await page.evaluate(() => setTimeout(() => (location.href = '/next')));
    await hears('token', 3);
    retag({ recheck: 'never' });
    await comeBack(await newTab());
    await sleep(3000);
    assert.deepEqual(checks(proxy), []);
  });

  test('is looked for at an interval, and five tabs cost what one does', async (t) => {
    const { signIn, newTab, proxy, endSession, hears } = await stage(t, { attributes: { recheck: '1s' } });
    await signIn();
    for (let count = 0; count < 4; count++) await newTab();
    await until(() => checks(proxy).length === 2);
    await endSession();
    await hears('signed-out', 5);
    const times = checks(proxy).map(({ time }) => time);
    assert.ok(
      times.every((time, index) => !index || time - times[index - 1] > 8000),
      times.join(),
    );
  });

  test('is not taken for granted in an outage, which stays silent', async (t) => {
    const { signIn, page, proxy, heard } = await stage(t);
    await signIn();
    proxy.fault = ({ kind }) => reply(kind === 'recheck' ? 401 : 503, '');
    await comeBack(page);
    await until(() => proxy.of('refresh').length);
    await sleep(300);
    assert.deepEqual([await page.evaluate(() => el.status), heard('auth-error')], ['signed-in', []]);
  });

  test('is no reason to renew a dead token that renew leaves alone', async (t) => {
    const { signIn, page, proxy } = await stage(t, {
      attributes: { renew: 'on-demand' },
      client: lasting(3),
    });
    await signIn();
    await sleep(3500);
    await comeBack(page);
    await sleep(1000);
    assert.deepEqual([checks(proxy), proxy.of('refresh')], [[], []]);
  });
});
