// Signing in again without leaving the page, on real Keycloak.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { build } from 'esbuild';
import { send } from '../../demo/lib/http.mjs';
import { root } from '../../demo/lib/project.mjs';
import { BUNDLE, SPLIT, startApp, tag } from '../support/app.mjs';
import { violations } from '../support/axe.mjs';
import { cleanUp } from '../support/clean-up.mjs';
import { organizationStage, worksIn } from '../support/organizations.mjs';
import { clickLogin, loginForm, status, submitForm, until } from '../support/page.mjs';
import {
  begin,
  dialog,
  openPopup,
  reauthStage,
  servePayments,
  stepUpOptions,
  submitOtp,
} from '../support/reauth.mjs';

/** A popup that is closed sooner than a person could close it looks as if an opener policy had cut it off. */
const READING_MS = 1000;
const FORM = '<keycloak-show><label>Note <input></label></keycloak-show>';
const challenge = (parameters) => [
  401,
  {},
  { 'WWW-Authenticate': `Bearer error="insufficient_user_authentication", ${parameters}` },
];

/** Keycloak ends the session, and the page finds out. Resolves to the outcome of the call that did. */
async function expire({ page, endSession }) {
  await endSession();
  const outcome = await begin(page, 'getToken', { force: true });
  await dialog(page).waitFor();
  return outcome;
}

test('a form outlasts SSO Session Max, unreadable and out of reach, and its request goes on', async (t) => {
  const scene = await reauthStage(t, { dpop: '' }, { realm: { ssoSessionMaxLifespan: 15 } });
  const { app, page, user, realm, settings, signIn, hears } = scene;
  app.body = `${SPLIT}<p style="background: red; height: 90vh">${tag(settings)}${FORM}</p>`;
  const { user: claims } = await signIn();
  await page.getByLabel('Note').fill('half a sentence');
  const end = await page.evaluate(() => el.sessionExpiresAt);
  assert.ok(Math.abs(end - claims.auth_time - 15) <= 3, `${end}`);

  assert.equal((await hears('signed-out')).reason, 'expired');
  await realm.api('PUT', '', { ssoSessionMaxLifespan: 600 });
  const saved = await begin(page, 'fetch', '/api', { method: 'POST', body: 'half a sentence' });
  await dialog(page).waitFor();
  for (const key of ['Escape', 'Escape', 'Tab', 'Tab', 'Tab', 'Tab', 'x']) await page.keyboard.press(key);
  const { nodes } = await (await page.context().newCDPSession(page)).send('Accessibility.getFullAXTree');
  assert.doesNotMatch(JSON.stringify(nodes.filter(({ ignored }) => !ignored)), /half a sentence|Note/);
  const corner = () => page.screenshot({ clip: { x: 0, y: 0, width: 300, height: 100 } });
  const covered = await corner();
  await page.evaluate(() => (document.querySelector('p').style.background = 'blue'));
  assert.deepEqual(await corner(), covered);
  assert.deepEqual([await page.evaluate(() => el.tokens), app.apiCalls], [null, []]);

  await submitForm(await openPopup(page), user);
  await dialog(page).waitFor({ state: 'detached' });
  assert.deepEqual(
    [await saved(), app.apiCalls.map(({ body }) => body), await page.getByLabel('Note').inputValue()],
    [200, ['half a sentence'], 'half a sentence'],
  );
  assert.equal(await page.evaluate(() => document.activeElement.localName), 'input');
});

test('typing goes on in the same field after the dialog', async (t) => {
  const scene = await reauthStage(t);
  const { app, page, user, signIn } = scene;
  app.body = `<header>Title ${app.body}</header><textarea></textarea>`;
  await signIn();
  await page.locator('textarea').pressSequentially('half');
  await expire(scene);
  await submitForm(await openPopup(page), user);
  await dialog(page).waitFor({ state: 'detached' });
  await page.keyboard.type(' a sentence');
  assert.equal(await page.inputValue('textarea'), 'half a sentence');
});

test('another user finds nothing of the last one', async (t) => {
  const scene = await reauthStage(t);
  const { app, page, realm, signIn } = scene;
  app.body += `${FORM}<keycloak-show><template><textarea></textarea></template></keycloak-show>`;
  await signIn();
  for (const field of await page.getByRole('textbox').all()) await field.fill('secret');
  await expire(scene);
  await page.evaluate(() => void window.calls[0].then((outcome) => (sessionStorage.outcome = outcome)));
  await submitForm(await openPopup(page), await realm.addUser());
  await status(page, 'signed-in');
  assert.deepEqual(
    [
      await page.evaluate('sessionStorage.outcome'),
      await page.inputValue('input'),
      await page.inputValue('textarea'),
    ],
    ['session_expired', '', ''],
  );
});

test('the work outlasts a move of the only tag, and a panel that closes on anything outside it', async (t) => {
  const scene = await reauthStage(t);
  const { app, page, user, signIn } = scene;
  app.body += `<header></header><div id="panel">${FORM}</div>`;
  await signIn();
  await until(() => page.evaluate(() => globalThis[Symbol.for('keycloak-login 0.5')].registry.dialogs.value));
  await page.getByLabel('Note').fill('half a sentence');
  await page.evaluate(() => {
    const panel = document.querySelector('#panel');
    const close = ({ type, target }) =>
      panel.contains(target) === (type === 'focusout') && document.querySelector('input')?.remove();
    for (const type of ['pointerdown', 'mousedown', 'click', 'keydown', 'focusin', 'focusout'])
      for (const capture of [true, false]) addEventListener(type, close, capture);
  });
  const outcome = await expire(scene);
  await page.evaluate(() => document.querySelector('header').append(el));
  await page.keyboard.press('Escape');
  await submitForm(await openPopup(page), user);
  await dialog(page).waitFor({ state: 'detached' });
  assert.match(await outcome(), /^eyJ/);
  await page.keyboard.type(', and the rest');
  assert.equal(
    await page.evaluate(() => document.querySelector('input')?.value),
    'half a sentence, and the rest',
  );
});

for (const [what, attributes, act] of [
  ['logout()', {}, (page) => page.evaluate(() => void el.logout())],
  ['the idle timeout', { 'idle-timeout': '6s' }, () => {}],
]) {
  test(`${what} under the dialog ends a Keycloak session that has outlived the client's`, async (t) => {
    const client = { attributes: { 'client.session.max.lifespan': '3' } };
    const { page, signIn, sessions } = await reauthStage(t, attributes, { client });
    await signIn();
    await dialog(page).waitFor();
    assert.equal((await sessions()).length, 1);
    await act(page);
    await until(async () => !(await sessions()).length, 'the session to end');
  });
}

test('a step-up for a recent login keeps the level that the page requires, from any tab', async (t) => {
  const scene = await reauthStage(t, { mode: 'login-required', 'acr-values': '2' }, stepUpOptions());
  const { app, page, user, open, retag, newTab, heard } = scene;
  app.body += FORM;
  await open();
  await submitForm(page, user);
  await submitOtp(page);
  await page.getByLabel('Note').fill('half a sentence');
  retag({ mode: undefined, 'acr-values': undefined });
  for (const tab of [page, await newTab()]) {
    const { auth_time } = await tab.evaluate(() => el.user);
    await until(() => Date.now() / 1000 > auth_time + 2);
    app.api = () => (app.apiCalls.length % 2 ? challenge('acr_values="1", max_age="1"') : [200, {}]);
    const outcome = await begin(tab, 'fetch', '/api');
    const popup = await openPopup(tab);
    await submitForm(popup, user);
    await submitOtp(popup);
    assert.equal(await outcome(), 200);
    await until(() => page.evaluate((before) => el.user.auth_time > before, auth_time));
  }
  assert.deepEqual(
    {
      level: await page.evaluate(() => el.user.acr),
      note: await page.inputValue('input'),
      ends: heard('signed-out'),
    },
    { level: '2', note: 'half a sentence', ends: [] },
  );
});

test("a missing dialogs' file is an error on load, and again when it costs the content", async (t) => {
  const { app, page, settings, signIn, endSession, hears } = await reauthStage(t);
  app.body = SPLIT + tag(settings) + FORM;
  await signIn();
  await page.route(/dialogs/, (route) => route.fulfill({ status: 404 }));
  await page.reload();
  assert.match((await hears('auth-error')).hint, /did not load/);
  assert.ok(await page.getByLabel('Note').isVisible());
  await endSession();
  assert.equal(await (await begin(page, 'getToken', { force: true }))(), 'session_expired');
  assert.match((await hears('auth-error', 2)).hint, /did not load/);
});

test('a blocked or closed popup leaves the dialog with a reason, and Leave removes the content', async (t) => {
  const scene = await reauthStage(t);
  const { app, page, signIn } = scene;
  app.body += FORM;
  await signIn();
  const outcome = await expire(scene);
  await page.evaluate(() => void ([window.realOpen, window.open] = [window.open, () => null]));
  await page.locator('[part=reauth-button]').click();
  await dialog(page).getByText('The browser blocked the sign-in window.').waitFor();

  await page.evaluate(() => void (window.open = window.realOpen));
  const popup = await openPopup(page);
  await loginForm(popup);
  await page.waitForTimeout(READING_MS);
  await popup.close();
  await dialog(page).getByText('was closed').waitFor();
  for (const colorScheme of ['light', 'dark']) {
    await page.evaluate((value) => (document.documentElement.style.colorScheme = value), colorScheme);
    assert.deepEqual(await violations(page), []);
  }

  await page.getByRole('button', { name: 'Leave' }).click();
  await dialog(page).waitFor({ state: 'detached' });
  assert.deepEqual([await outcome(), await page.getByLabel('Note').isVisible()], ['session_expired', false]);
});

test('the dialog stays when the page hides or removes what holds it', async (t) => {
  const scene = await reauthStage(t);
  const { app, page, settings, signIn } = scene;
  app.body += tag({ ...settings, hidden: '' });
  await signIn();
  await expire(scene);
  for (const change of ['el.remove()', 'document.body.lastElementChild.remove()']) {
    await page.evaluate(change);
    assert.ok(await dialog(page).evaluate((element) => element.matches(':modal')), change);
  }
});

test('a modal that the page opens later is neither seen nor in the way', async (t) => {
  const scene = await reauthStage(t);
  const { app, page, user, signIn } = scene;
  app.body += '<dialog id="own">Private</dialog>';
  await signIn();
  await expire(scene);
  await page.evaluate(() => document.querySelector('#own').showModal());
  assert.equal(await page.getByText('Private').isVisible(), false);
  await submitForm(await openPopup(page), user);
  await page.getByText('Private').waitFor();
});

test('a page with no tag and no Lit gets the dialog too', async (t) => {
  const scene = await reauthStage(t);
  const { app, page, user, settings, signIn } = scene;
  await signIn();
  const options = JSON.stringify({ ...settings, clientId: settings['client-id'] });
  const { outputFiles, metafile } = await build({
    stdin: {
      contents: `import { getSession } from 'keycloak-login/session';
        const session = getSession(${options}); document.querySelector = () => session;`,
      resolveDir: root,
    },
    bundle: true,
    format: 'esm',
    write: false,
    metafile: true,
  });
  assert.deepEqual(
    Object.keys(metafile.inputs).filter((file) => file.includes('node_modules')),
    [],
  );
  app.routes['/app.js'] = (response) => send(response, 200, 'text/javascript', outputFiles[0].text);
  app.body = '<script type="module" src="/app.js"></script>';
  await page.reload();
  await status(page, 'signed-in');
  const outcome = await expire(scene);
  await submitForm(await openPopup(page), user);
  assert.equal(await outcome(), await page.evaluate(() => el.tokens.access_token));
});

for (const [name, start] of Object.entries({
  'with DPoP': (t) => reauthStage(t, { dpop: '' }, stepUpOptions()),
  'in a pinned organization': (t) =>
    organizationStage(t, { reauth: '', organization: 'beta' }, undefined, stepUpOptions(true)),
  'with a switcher': (t) =>
    organizationStage(t, { reauth: '', organization: '*' }, undefined, stepUpOptions(true)),
})) {
  test(`payments wait for one OTP, and are sent once more, ${name}`, async (t) => {
    const scene = await start(t);
    const { page, proxy, settings, signIn, newTab } = scene;
    const statuses = servePayments(scene);
    scene.app.body = `<main><h1>Invoices</h1>${scene.app.body}</main>`;
    await signIn();
    if (settings.organization) await page.evaluate(() => el.switchOrganization('beta'));
    const calls = [await begin(page, 'fetch', '/api/payments'), await begin(page, 'fetch', '/api/payments')];
    await until(() => statuses.length === 2);
    await dialog(page).waitFor();
    assert.deepEqual(await violations(page), []);
    await submitOtp(await openPopup(page));
    assert.deepEqual([await calls[0](), await calls[1](), statuses], [200, 200, [401, 401, 200, 200]]);
    const { acr_values, max_age } = proxy.of('auth').at(-1).query;
    assert.deepEqual([acr_values, max_age], ['2', undefined]);
    if (settings.organization) await worksIn(page, 'beta');

    // Keycloak's cookie still signs the user in, with no form.
    const tab = await newTab();
    assert.equal(await tab.evaluate(() => el.login({ flow: 'popup' })), 'signed-in');
  });
}

test('a step-up that is declined, or that Keycloak cannot meet, gives the 401 and keeps the session', async (t) => {
  const { app, page, user, signIn } = await reauthStage(t);
  app.api = () => challenge('acr_values="gold", error_description="<b>Call us</b>"');
  await signIn();
  for (const answer of [
    () => page.keyboard.press('Escape'),
    async () => submitForm(await openPopup(page), user),
  ]) {
    const outcome = await begin(page, 'fetch', '/api');
    assert.doesNotMatch(await dialog(page).innerText(), /gold|Call us/);
    await answer();
    assert.equal(await outcome(), 401);
    await dialog(page).waitFor({ state: 'detached' });
  }
  assert.deepEqual([app.apiCalls.length, await page.evaluate(() => el.status)], [2, 'signed-in']);
});

test('a challenge that is broken, or that a redirect has fetched from elsewhere, starts nothing', async (t) => {
  const { app, page, signIn, heard, proxy } = await reauthStage(t);
  const other = await startApp();
  cleanUp(t, other.close);
  const cors = { 'Access-Control-Allow-Origin': '*', 'Access-Control-Expose-Headers': 'WWW-Authenticate' };
  other.api = () => [401, {}, { ...challenge('max_age=0')[2], ...cors }];
  await signIn();
  for (const answer of [challenge('max_age="soon"'), [307, {}, { Location: `${other.origin}/api` }]]) {
    app.api = () => answer;
    assert.equal(await (await begin(page, 'fetch', '/api'))(), 401);
  }
  assert.deepEqual([heard('reauth-request'), app.apiCalls.length, proxy.of('refresh')], [[], 2, []]);
});

for (const [policy, result] of [
  ['unsafe-none', 'cancelled'],
  ['same-origin', 'pending'],
]) {
  test(`login() resolves to ${result} for a popup that is closed under the opener policy ${policy}`, async (t) => {
    const { app, page, open, context } = await reauthStage(t, { flow: 'popup' });
    app.headers['Cross-Origin-Opener-Policy'] = policy;
    await open();
    await status(page, 'signed-out');
    const [popup, outcome] = await Promise.all([context.waitForEvent('page'), begin(page, 'login')]);
    await loginForm(popup);
    await page.waitForTimeout(READING_MS);
    await popup.close();
    assert.equal(await outcome(), result);
  });
}

test('Sign in stays on the page and says why, offline or with Keycloak down, and works when it is back', async (t) => {
  const { app, page, context, open, proxy, settings } = await reauthStage(t);
  const gone = await startApp();
  await gone.close();
  app.body = BUNDLE + tag({ ...settings, url: gone.origin });
  const staysTwice = async () => {
    await status(page, 'signed-out');
    for (const count of [1, 2]) {
      await clickLogin(page);
      await until(() =>
        page.evaluate((n) => events.filter(({ type }) => type === 'auth-error').length === n, count),
      );
      await page.getByText('The sign-in server cannot be reached.').waitFor();
    }
  };
  await open();
  await staysTwice();

  app.body = BUNDLE + tag(settings);
  await page.reload();
  await context.setOffline(true);
  await staysTwice();
  await context.setOffline(false);
  // A server that is only slow to answer holds nobody up.
  proxy.on('reachable', () => new Promise(() => {}));
  await page.reload();
  await clickLogin(page);
  await loginForm(page);
});
