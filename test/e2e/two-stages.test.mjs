import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { send } from '../../demo/lib/http.mjs';
import { SPLIT, tag } from '../support/app.mjs';
import {
  clickLogin,
  clickLogout,
  getToken,
  loginForm,
  rejection,
  shiftClock,
  status,
  submitForm,
  until,
} from '../support/page.mjs';
import { bundled } from '../support/sizes.mjs';
import { ENGINE, GATED, PANELS, splitStage } from '../support/split-stage.mjs';
import { twoLevels } from '../support/set-ups.mjs';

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

test("the split build's getSession() throws an AuthError that names a missing setting", async (t) => {
  const { open, page, settings } = await splitStage(t);
  await open();
  const thrown = await page.evaluate(async ({ url, realm }) => {
    const { getSession, AuthError } = await import('/dist/split/keycloak-login.js');
    const fromEngine = await el.getToken().catch((error) => error);
    try {
      getSession({ url, realm });
    } catch (error) {
      return [error instanceof AuthError, error.hint.split('.')[0], fromEngine instanceof AuthError];
    }
  }, settings);
  assert.deepEqual(thrown, [true, 'client-id is missing', true]);
});

test('with config a page answers before the engine, and logout() on load ends the session', async (t) => {
  const { app, signIn, page, open, newTab, holdConfig, holdEngine, hears, heard, sessionEnds } =
    await splitStage(t, {}, { alsoRegistered: ['/bye'] });
  holdConfig()();
  await signIn();
  const release = holdEngine();
  const tab = await newTab();
  app.routes['/logout'] = (response) =>
    send(
      response,
      200,
      'text/html',
      `${app.body}<script type="module">document.querySelector('keycloak-login').logout({ postLogoutRedirectUri: '/bye' })</script>`,
    );
  await open('/logout');
  await hears('signed-out', 1, tab);
  release();
  await sessionEnds();
  await status(page, 'signed-out');
  assert.equal(heard('token').length, 2);
});

test('a logout in another tab cancels the login of a callback page whose config is slow', async (t) => {
  const { signIn, page, newTab, proxy, holdConfig, heard, sessionEnds } = await splitStage(t);
  await signIn();
  const tab = await newTab();
  const release = holdConfig();
  await page.evaluate(() => void el.login());
  await until(() => proxy.of('code')[1]?.answer);
  await tab.evaluate(() => el.logout({ local: true }));
  await sessionEnds();
  release();
  await status(page, 'signed-out');
  assert.equal(heard('token').length, 2);
});

test('a step-up that is set before the engine hides the content at once, and makes one trip', async (t) => {
  const { signIn, open, page, user, proxy, holdEngine, hears, context } = await splitStage(
    t,
    {},
    { realm: twoLevels() },
  );
  await shiftClock(context, 0);
  await signIn();
  const release = holdEngine();
  await open();
  await page.getByText('Hello').waitFor();
  await page.evaluate(() => void Object.assign(el, { mode: 'login-required', acrValues: 'gold' }));
  await page.getByText('Hello').waitFor({ state: 'hidden' });
  assert.deepEqual(await page.evaluate(() => ((window.clockShift = 5), [el.status, el.tokens])), [
    'loading',
    null,
  ]);
  release();
  await submitForm(page, user);
  assert.deepEqual([(await hears('token', 3)).user.acr, proxy.of('auth').length], ['gold', 2]);
});

for (const [requirement, code] of [
  [{ 'max-age': 'junk' }, 'invalid_setting'],
  [{ 'acr-values': 'unknown' }, 'step_up_failed'],
]) {
  test(`login-required with ${JSON.stringify(requirement)} shows a signed-in user nothing`, async (t) => {
    const { app, settings, signIn, open, page, user, hears, heard } = await splitStage(t);
    await signIn();
    app.body = SPLIT + tag({ ...settings, mode: 'login-required', ...requirement }) + GATED;
    await open();
    // Keycloak asks for the password again, and then grants its lowest level.
    if (code === 'step_up_failed') await submitForm(page, user);
    assert.equal((await hears('auth-error')).code, code);
    await page.getByText('Visitor').waitFor();
    assert.deepEqual([(await rejection(page, 'getToken')) !== 'no error', heard('token').length], [true, 1]);
  });
}

test('with no engine, content is hidden when the token expires', async (t) => {
  const { signIn, open, page, context, hears, removeEngine } = await splitStage(t);
  await shiftClock(context, 0);
  await signIn();
  removeEngine();
  await open();
  await hears('auth-error');
  await page.getByText('Hello').waitFor();
  await page.evaluate(() => (window.clockShift = 300));
  await page.getByText('Visitor').waitFor();
  assert.equal(await page.evaluate(() => el.tokens), null);
});

test('a second press on the menu button, while the panels load, does not close the unseen menu', async (t) => {
  const { signIn, page, holdPanels } = await splitStage(t, { variant: 'menu' });
  const release = holdPanels();
  await signIn();
  const button = page.locator('[part=menu-button]');
  await button.press('Enter');
  await button.press('Enter');
  release();
  await page.locator('[part=menu] :focus').waitFor();
  await button.click();
  assert.equal(await button.getAttribute('aria-expanded'), 'false');
});

test('with no panels, the user can still sign in and out', async (t) => {
  const { app, signIn, page, sessionEnds } = await splitStage(t, { variant: 'menu' });
  app.routes[PANELS] = (response) => response.writeHead(404).end();
  await signIn();
  await clickLogout(page);
  await sessionEnds();
});

test('the tag works when it is imported after getSession() has loaded the engine', async (t) => {
  const { app, settings, signIn } = await splitStage(t);
  const options = JSON.stringify({ ...settings, clientId: settings['client-id'] });
  const files = await bundled(`import { getSession } from './dist/lib/session/index.js';
    await getSession(${options}).getToken().catch(() => {});
    await import('./dist/lib/index.js');`);
  for (const [name, content] of files)
    app.routes[`/${name}`] = (response) => send(response, 200, 'text/javascript', content);
  app.body = `<script type="module" src="/entry.js"></script>${tag({})}`;
  assert.equal((await signIn()).user.iss.includes(settings.realm), true);
});

test('2,000 small elements above the tag open no channel of their own', async (t) => {
  const { app, settings, open, page, context } = await splitStage(t);
  await context.addInitScript(() => {
    window.channels = 0;
    window.BroadcastChannel = new Proxy(BroadcastChannel, {
      construct: (target, args) => (window.channels++, new target(...args)),
    });
  });
  app.body = `${SPLIT}<script type="module">document.body.innerHTML = ${JSON.stringify('<keycloak-show when="signed-out">.</keycloak-show>'.repeat(2000) + tag(settings))}</script>`;
  await open();
  await engineArrives(page);
  assert.deepEqual(
    await page.evaluate(() => [window.channels, document.body.innerText.split('.').length - 1]),
    [2, 2000],
  );
});

test("a second tag's slow config is no error in the small elements", async (t) => {
  const { app, settings, signIn, open, page, heard, holdConfig } = await splitStage(t);
  await signIn();
  const release = holdConfig();
  app.body += tag(settings);
  await page.clock.install();
  await open();
  await page.locator('keycloak-login:state(signed-in)').waitFor();
  await page.clock.runFor(5000);
  release();
  await page.getByText('Hello').waitFor();
  assert.deepEqual(heard('auth-error'), []);
});
