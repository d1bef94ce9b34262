import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { BUNDLE, tag } from '../support/app.mjs';
import { rejection, shiftClock, status, storageEmpties, until } from '../support/page.mjs';
import { holdAnswers } from '../support/proxy.mjs';
import { stage } from '../support/stage.mjs';

const attributes = { 'idle-timeout': '10m', 'idle-warning': '2m' };
const dialog = (page) => page.getByRole('dialog');

/** Has the machine sleep, and the tabs wake. */
async function sleepFor(minutes, ...tabs) {
  for (const tab of tabs) await tab.evaluate(`clockShift += ${minutes * 60}`);
  for (const tab of tabs) await tab.evaluate(`document.dispatchEvent(new Event('visibilitychange'))`);
}

/** Wakes the tabs two seconds short of this much idle time, and leaves the rest to their timers. */
async function sleepUntilJustBefore(minutes, ...tabs) {
  const idleSeconds = await tabs[0].evaluate(() => {
    const key = Object.keys(localStorage).find((name) => name.includes('activity'));
    return Date.now() / 1000 - JSON.parse(localStorage[key]).at;
  });
  await sleepFor(minutes - (idleSeconds + 2) / 60, ...tabs);
}

/** Has the clock move on between any two readings, as it otherwise does only now and then. */
const hurryClock = (page) =>
  page.evaluate(() => {
    const { now } = Date;
    let readings = 0;
    Date.now = () => now() + ++readings;
  });

/** Holds a Web Lock until the result is called. */
async function holdLock(page, name) {
  const release = await page.evaluateHandle(
    (lock) => new Promise((held) => navigator.locks.request(lock, () => new Promise((done) => held(done)))),
    name,
  );
  return () => release.evaluate((done) => done());
}

/** Keeps a logout from reaching other tabs by `localStorage` or by its message, as a busy browser does for a moment. */
const withholdLogoutNews = (page) =>
  page.evaluate(() => {
    const { setItem } = Storage.prototype;
    const { postMessage } = BroadcastChannel.prototype;
    Storage.prototype.setItem = function (key, value) {
      if (!key.includes('logout')) setItem.call(this, key, value);
    };
    BroadcastChannel.prototype.postMessage = function (message) {
      if (!this.name.includes('logout')) postMessage.call(this, message);
    };
  });

async function idleStage(t, options) {
  const scene = await stage(t, { attributes, ...options });
  await shiftClock(scene.context, 0);
  return scene;
}

describe('the idle timeout', { concurrency: 3 }, () => {
  test('warns, then signs every tab out and ends the session by request, and the page stays', async (t) => {
    const { signIn, page, newTab, app, hears, heard, sessionEnds } = await idleStage(t);
    await signIn();
    const tab = await newTab();
    await sleepUntilJustBefore(8, page, tab);
    assert.ok((await hears('idle-warning', 1, page)).secondsLeft <= 120);
    await dialog(page).waitFor();
    await sleepUntilJustBefore(10, page, tab);
    await hears('signed-out', 2);
    await sessionEnds();
    await dialog(page).waitFor({ state: 'detached' });
    await storageEmpties(tab);
    assert.deepEqual(
      [heard('signed-out').map(({ reason }) => reason), app.loads.length],
      [['idle', 'idle'], 3],
    );
  });

  test("is put off by the user's input in any tab, and not by a script's, a renewal or a reload", async (t) => {
    const { signIn, page, newTab, heard, hears } = await idleStage(t);
    await signIn();
    const tab = await newTab();
    await sleepFor(7, page, tab);
    await tab.keyboard.press('a');
    await sleepFor(7, page, tab);
    await page.evaluate(async () => {
      document.body.click();
      dispatchEvent(new KeyboardEvent('keydown'));
      await el.getToken({ force: true });
    });
    assert.deepEqual([heard('idle-warning'), heard('signed-out')], [[], []]);
    await sleepFor(4, page);
    assert.equal((await hears('signed-out', 1, tab)).reason, 'idle');
  });

  test('is the reason in a tab that only the cookie has told so far', async (t) => {
    const { signIn, page, newTab, proxy, hears } = await idleStage(t);
    await signIn();
    const tab = await newTab();
    await withholdLogoutNews(page);
    const release = holdAnswers(proxy, 'logout');
    await sleepFor(11, page);
    await until(() => proxy.of('logout').length);
    // On waking, the tab finds the store empty.
    await sleepFor(0, tab);
    assert.equal((await hears('signed-out', 1, tab)).reason, 'idle');
    release();
  });

  test('leaves no logout pending when two tabs time out together', async (t) => {
    const { signIn, page, newTab, issuer, client, hears, sessionEnds } = await idleStage(t);
    await signIn();
    const tab = await newTab();
    await Promise.all([withholdLogoutNews(page), hurryClock(tab)]);
    const [writing, sending] = ['write', 'pay'].map(
      (job) => `keycloak-login ${job} ${issuer} ${client.clientId}`,
    );
    const [letWrite, letPay] = [await holdLock(tab, writing), await holdLock(tab, sending)];
    await sleepFor(12, page);
    await sleepFor(11, tab);
    await hears('signed-out', 2);
    // One tab erases the record, and the other is left to tell Keycloak.
    await letWrite();
    await until(async () => {
      const { pending } = await tab.evaluate(() => navigator.locks.query());
      const waiting = pending.filter(({ name }) => name === sending);
      return new Set(waiting.map(({ clientId }) => clientId)).size === 2;
    });
    await page.close();
    await letPay();
    await sessionEnds();
    await storageEmpties(tab);
  });

  test('leaves no logout pending with storage=memory', async (t) => {
    const { signIn, page, sessionEnds } = await idleStage(t, {
      attributes: { ...attributes, storage: 'memory' },
    });
    await signIn();
    await hurryClock(page);
    await sleepFor(11, page);
    await sessionEnds();
    await storageEmpties(page);
  });

  test('has a modal dialog with Stay focused, which a moving mouse leaves open and one answer closes in all tabs', async (t) => {
    const { signIn, page, newTab, heard } = await idleStage(t, { attributes: { ...attributes, lang: 'de' } });
    await signIn();
    const tab = await newTab();
    await sleepFor(9, page, tab);
    await dialog(tab)
      .getByText(/Sie werden in [01]:\d\d abgemeldet/)
      .waitFor();
    await page.mouse.move(5, 5, { steps: 3 });
    await sleep(600);
    assert.ok(
      await dialog(page).evaluate(
        (node) => node.matches(':modal') && !node.querySelector('[aria-live], [role=alert]'),
      ),
    );
    assert.equal((await page.locator('button:focus').textContent()).trim(), 'Angemeldet bleiben');
    await page.keyboard.press('Enter');
    await dialog(tab).waitFor({ state: 'detached' });
    await sleepFor(5, page, tab);
    assert.deepEqual(heard('signed-out'), []);
  });

  for (const [what, markup] of Object.entries({
    'a hidden element': (settings) => tag({ ...settings, hidden: '' }),
    'an element in a collapsed parent': (settings) => `<nav style="display: none">${tag(settings)}</nav>`,
    'slotted twins': (settings) => tag(settings, '<b slot="signed-in">Hi</b>').repeat(2),
  })) {
    test(`shows one dialog with ${what}, whose Sign out does`, async (t) => {
      const { signIn, page, app, settings, hears, sessionEnds } = await idleStage(t);
      await signIn();
      app.body = BUNDLE + markup(settings);
      await page.reload();
      await hears('token', 2);
      await sleepFor(9, page);
      await dialog(page).getByRole('button', { name: 'Sign out' }).click();
      await sessionEnds();
    });
  }

  test('counts down in a translated page, and afterwards says why the user was signed out', async (t) => {
    const { page, signIn } = await stage(t, { attributes: { 'idle-timeout': '10s' } });
    await signIn();
    const timer = page.getByRole('timer');
    // As a browser's translation does it.
    await timer.evaluate(({ parentNode: text }) => (text.innerHTML = `<font>${text.innerHTML}</font>`));
    const before = await timer.innerText();
    await until(async () => (await timer.innerText()) < before, 'the countdown to move');
    await page.locator('[part=notice]').getByText('because you were inactive').waitFor();
    await page.getByRole('button', { name: 'Dismiss' }).click();
    await page.locator('[part=notice]').waitFor({ state: 'detached' });
  });

  test('shows no dialog when the warning is cancelled, and stayActive() answers it', async (t) => {
    const { signIn, page, app, hears, heard } = await idleStage(t);
    app.body += `<script>document.addEventListener('idle-warning', (event) => event.preventDefault())</script>`;
    await signIn();
    await sleepFor(9, page);
    await hears('idle-warning');
    assert.equal(await dialog(page).count(), 0);
    await page.evaluate(() => el.stayActive());
    await sleepFor(5, page);
    assert.deepEqual(heard('signed-out'), []);
  });

  test('is not undone by the input that wakes the machine', async (t) => {
    const { signIn, page } = await idleStage(t);
    await signIn();
    await page.evaluate('clockShift = 660');
    await page.keyboard.press('a');
    assert.equal(await rejection(page, 'getToken'), 'not_signed_in');
  });

  for (const storage of ['session', 'memory']) {
    test(`counts time with every tab closed, and the page that loads hands out no token, with storage=${storage}`, async (t) => {
      const { signIn, open, page, context, heard, proxy, sessionEnds } = await stage(t, {
        attributes: { ...attributes, storage },
      });
      await signIn();
      await page.goto('about:blank');
      await shiftClock(context, 660);
      await open();
      await status(page, 'signed-out');
      if (storage === 'session') await sessionEnds();
      assert.deepEqual([heard('token').length, proxy.of('auth').length], [1, 1]);
      await page.evaluate(() => void el.login());
      await page.locator('#password').waitFor();
    });
  }

  test('stops counting once Keycloak has said that the session is gone', async (t) => {
    const { signIn, page, context, proxy } = await idleStage(t);
    await signIn();
    // As a restart of the browser does: the key and the SSO cookie go, and the encrypted record stays.
    await context.clearCookies();
    await page.reload();
    await until(() => proxy.of('auth').length === 2);
    await status(page, 'signed-out');
    await shiftClock(context, 660);
    await page.reload();
    await status(page, 'signed-out');
    await page.evaluate(() => void el.login());
    await page.locator('#password').waitFor();
    assert.deepEqual(
      proxy.of('auth').map(({ query }) => query.prompt),
      [undefined, 'none', undefined],
    );
  });

  test('costs no write for each move of the mouse', async (t) => {
    const { signIn, page } = await idleStage(t);
    await signIn();
    await page.evaluate(() => {
      const { setItem } = Storage.prototype;
      window.writes = 0;
      Storage.prototype.setItem = function (key, value) {
        if (key.includes('activity')) window.writes++;
        setItem.call(this, key, value);
      };
    });
    await page.mouse.move(300, 300, { steps: 60 });
    await until(() => page.evaluate('writes'));
    assert.ok((await page.evaluate('writes')) < 6);
  });
});
