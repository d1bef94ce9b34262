import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { tag } from '../support/app.mjs';
import { duplicate, getToken, status, submitForm, until } from '../support/page.mjs';
import { holdAnswers } from '../support/proxy.mjs';
import { lasting, stage } from '../support/stage.mjs';

const refused = (proxy) => proxy.of('refresh').filter(({ answer }) => answer && answer.status !== 200).length;

test('renewals at once, in one tab and in its duplicates, are never refused', async (t) => {
  const { signIn, page, proxy, accepts } = await stage(t);
  await signIn();
  const tabs = [page, await duplicate(page), await duplicate(page)];
  for (const tab of tabs) await status(tab, 'signed-in');

  for (let round = 1; round <= 3; round++) {
    const release = holdAnswers(proxy, 'refresh');
    for (const tab of tabs) {
      await tab.evaluate(
        () => void (window.asked = Promise.all([1, 2, 3].map(() => el.getToken({ force: true })))),
      );
    }
    release();
    const tokens = new Set((await Promise.all(tabs.map((tab) => tab.evaluate('asked')))).flat());
    assert.deepEqual([tokens.size, proxy.of('refresh').length, refused(proxy)], [1, round, 0]);
    assert.ok(await accepts([...tokens][0]));
  }
});

test('ten tabs refresh no more often than one', async (t) => {
  const { signIn, newTab, proxy, heard } = await stage(t, { client: lasting(8) });
  await signIn();
  const tabs = [];
  while (tabs.length < 9) tabs.push(await newTab());
  await until(() => tabs.every((tab) => heard('token', tab).length >= 3));
  const times = proxy.of('refresh').map(({ time }) => time);
  assert.ok(
    times.every((time, index) => !index || time - times[index - 1] > 3000),
    times.join(),
  );
  assert.equal(refused(proxy), 0);
});

test('a login reaches a signed-out tab, and another user replaces the first in every tab', async (t) => {
  const { signIn, page, newTab, realm, context, hears, app } = await stage(t);
  const tab = await newTab('signed-out');
  await signIn();
  await hears('token', 1, tab);

  // A call of the first user's is still out, and will get a 401.
  let refuse;
  app.api = () => new Promise((resolve) => (refuse = () => resolve([401, {}])));
  await page.evaluate(() => void el.fetch('/api').catch(({ code }) => (sessionStorage.call = code)));

  const second = await realm.addUser({ firstName: 'Second' });
  await context.clearCookies({ domain: '127.0.0.1' });
  await tab.evaluate(() => void el.login());
  await submitForm(tab, second);
  await page.getByTitle('Second User').waitFor();
  const shown = await page.evaluate(() => [el.user.sub, el.tokens.user.sub, el.tokens.reason]);
  assert.deepEqual(shown, [second.id, second.id, 'restore']);
  assert.equal(await getToken(page), await getToken(tab));
  app.api = () => [200, {}];
  refuse();
  assert.equal(await page.evaluate('sessionStorage.call'), 'session_expired');
});

test('a thousand mounts and removals leave no listener, timer or element behind', async (t) => {
  const { signIn, page, context, settings, proxy } = await stage(t);
  await signIn();
  const devtools = await context.newCDPSession(page);
  const cycle = (count) =>
    page.evaluate(
      async ([html, times]) => {
        const { setTimeout, clearTimeout } = window;
        const timers = new Set();
        window.setTimeout = (task, ms) => {
          const id = setTimeout(() => timers.delete(id) && task(), ms);
          return timers.add(id) && id;
        };
        window.clearTimeout = (id) => [timers.delete(id), clearTimeout(id)];
        window.mounted = [];
        for (let index = 0; index < times; index++) {
          document.body.innerHTML = html;
          window.mounted.push(new WeakRef(el));
          await el.updateComplete;
        }
        document.body.innerHTML = '';
        Object.assign(window, { timers });
      },
      [tag(settings), count],
    );
  async function leftBehind() {
    await devtools.send('HeapProfiler.collectGarbage');
    const { jsEventListeners } = await devtools.send('Memory.getDOMCounters');
    const [timers, elements] = await page.evaluate(
      '[timers.size, mounted.filter((ref) => ref.deref()).length]',
    );
    return { jsEventListeners, timers, elements };
  }
  await cycle(1);
  await sleep(200);
  const { jsEventListeners } = await leftBehind();
  await cycle(1000);
  await until(async () => {
    const left = await leftBehind();
    assert.ok(left.jsEventListeners <= jsEventListeners, `${left.jsEventListeners} listeners`);
    assert.deepEqual([left.timers, left.elements], [0, 0]);
    return true;
  });
  assert.deepEqual(proxy.of('refresh'), []);
});
