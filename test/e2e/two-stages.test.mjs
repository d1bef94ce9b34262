import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { send } from '../../demo/lib/http.mjs';
import { root } from '../../demo/lib/project.mjs';
import { SPLIT, tag } from '../support/app.mjs';
import {
  clickLogin,
  clickLogout,
  getToken,
  loginForm,
  rejection,
  status,
  submitForm,
  until,
} from '../support/page.mjs';
import { stage } from '../support/stage.mjs';

const ENGINE = `/dist/split/${readdirSync(join(root, 'dist/split')).find((name) => /^engine-.*\.js$/.test(name))}`;
const GATED =
  '<keycloak-show><b>Hello <keycloak-claim name="given_name"></keycloak-claim></b><i slot="else">Visitor</i></keycloak-show><p>After</p>';

async function splitStage(t, attributes) {
  const scene = await stage(t, { attributes });
  const { app, settings } = scene;
  app.body = SPLIT + tag(settings) + GATED;
  return {
    ...scene,
    /** Keeps the engine's file back until the result is called. */
    holdEngine() {
      let release;
      const released = new Promise((resolve) => (release = resolve));
      app.routes[ENGINE] = async (response) =>
        send(response, 200, 'text/javascript', await released.then(() => readFile(join(root, ENGINE))));
      return release;
    },
    removeEngine: () => (app.routes[ENGINE] = (response) => response.writeHead(404).end()),
  };
}

const engineArrives = (page) => page.locator('[role=status]').waitFor({ state: 'attached' });

/** Where things are, what has the focus, and which events have fired. */
const picture = (page) =>
  page.evaluate(() => ({
    boxes: [el, el.shadowRoot.querySelector('button'), ...document.querySelectorAll('b, i, p')].map((each) =>
      each.getBoundingClientRect().toJSON(),
    ),
    hasFocus: !!el.shadowRoot.activeElement,
    events: events.map(({ type }) => type),
  }));

for (const attributes of [{}, { variant: 'menu', dpop: '', par: '', 'idle-timeout': '15m', lang: 'de' }]) {
  test(`the first stage answers alone, and the engine changes nothing as it arrives, with ${JSON.stringify(attributes)}`, async (t) => {
    const { open, page, user, hears, holdEngine, accepts } = await splitStage(t, attributes);
    for (const expected of ['signed-out', 'signed-in']) {
      const release = holdEngine();
      await open();
      await status(page, expected);
      await page.getByText(expected === 'signed-in' ? 'Hello' : 'Visitor').waitFor();
      await page.locator('button').focus();
      if (expected === 'signed-in' && !attributes.variant) assert.ok(await accepts(await getToken(page)));
      const before = await picture(page);
      release();
      await engineArrives(page);
      await sleep(200);
      assert.deepEqual(await picture(page), before);
      if (expected === 'signed-in') return;
      await clickLogin(page);
      await submitForm(page, user);
      await hears('token');
    }
  });
}

test('the split build signs in, refreshes in two tabs under rotation and signs out', async (t) => {
  const { signIn, page, newTab, proxy, hears, sessionEnds } = await splitStage(t);
  await signIn('/?tab=2');
  await hears('token', 2);
  const tab = await newTab();
  for (let round = 0; round < 3; round++)
    await Promise.all([page, tab].map((each) => getToken(each, { force: true })));
  assert.deepEqual([...new Set(proxy.of('refresh').map(({ answer }) => answer.status))], [200]);
  await clickLogout(page);
  assert.equal((await hears('signed-out', 1, tab)).reason, 'other-tab');
  await sessionEnds();
});

test('a click before the engine says redirecting at once, and the code is sent while the engine loads', async (t) => {
  const { open, page, user, proxy, heard, hears, holdEngine } = await splitStage(t);
  let release = holdEngine();
  await open();
  await clickLogin(page);
  await status(page, 'redirecting');
  release();
  await loginForm(page);
  release = holdEngine();
  await submitForm(page, user);
  await until(() => proxy.of('code')[0]?.answer);
  assert.deepEqual(heard('token'), []);
  release();
  assert.deepEqual([(await hears('token')).reason, proxy.of('code').length], ['login', 1]);
});

test('the first stage opens the popup, which the engine then uses', async (t) => {
  const { open, page, user, holdEngine } = await splitStage(t, { flow: 'popup' });
  const release = holdEngine();
  await open();
  const [popup] = await Promise.all([page.waitForEvent('popup'), clickLogin(page)]);
  release();
  await submitForm(popup, user);
  await status(page, 'signed-in');
});

test('a missing engine is reported, and tried again on online and on each call', async (t) => {
  const { app, open, page, hears, removeEngine } = await splitStage(t);
  removeEngine();
  await open();
  assert.equal((await hears('auth-error')).code, 'network_error');
  await page.getByRole('alert').waitFor();
  assert.deepEqual(
    [await rejection(page, 'login'), await page.evaluate(() => el.status)],
    ['network_error', 'signed-out'],
  );
  delete app.routes[ENGINE];
  await page.evaluate(() => dispatchEvent(new Event('online')));
  await engineArrives(page);
  await until(() => page.evaluate(() => !el.error));
  await clickLogin(page);
  await loginForm(page);
});

test('a logout holds with no engine, and the next page that has one ends the session', async (t) => {
  const { app, signIn, open, page, hears, heard, removeEngine, sessionEnds } = await splitStage(t, {
    variant: 'menu',
  });
  await signIn();
  removeEngine();
  await open();
  await hears('auth-error');
  await clickLogout(page);
  await hears('signed-out');
  await page.evaluate(() => localStorage.clear());
  const tokens = heard('token').length;
  delete app.routes[ENGINE];
  await open();
  await sessionEnds();
  await status(page, 'signed-out');
  assert.equal(heard('token').length, tokens);
});

test('no token is handed out after a logout in another tab, while the engine is late', async (t) => {
  const { signIn, page, newTab, holdEngine, hears, heard } = await splitStage(t);
  await signIn();
  const release = holdEngine();
  const tab = await newTab();
  await page.evaluate(() => el.logout({ local: true }));
  await hears('signed-out', 1, tab);
  const refusal = rejection(tab, 'getToken');
  release();
  assert.deepEqual([await refusal, heard('signed-out', tab).length], ['not_signed_in', 1]);
});

test("the split build's getSession() shares the tag's session, and an invalid setting is reported", async (t) => {
  const { app, settings, open, page, hears } = await splitStage(t);
  app.body = SPLIT + tag({ ...settings, renew: 'often' });
  await open();
  assert.match((await hears('auth-error')).hint, /renew is "often"/);
  assert.equal(
    await page.evaluate(async () => (await import('/dist/split/keycloak-login.js')).getSession().status),
    'signed-out',
  );
});
