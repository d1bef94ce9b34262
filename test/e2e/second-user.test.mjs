// A document serves one user, on real Keycloak.
/* global kc */
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { send } from '../../demo/lib/http.mjs';
import { SPLIT, tag } from '../support/app.mjs';
import { backendStage } from '../support/backend-stage.mjs';
import { cleanUp } from '../support/clean-up.mjs';
import { engines } from '../support/engines.mjs';
import { appWith } from '../support/keycloak-js.mjs';
import {
  chooseStay,
  clickLogin,
  getToken,
  rejection,
  status,
  storedData,
  submitForm,
  until,
} from '../support/page.mjs';
import { PASSWORD } from '../support/realm.mjs';
import { lasting, stage } from '../support/stage.mjs';

const shows = (page, { id }) =>
  until(() => page.evaluate((sub) => el.user?.sub === sub, id), 'the second user');

for (const [name, launch] of Object.entries(engines)) {
  const skip = !launch && `${name} is not installed`;
  test(`${name} gives the next user nothing typed, cached or posted by the last`, { skip }, async (t) => {
    const { app, user, realm, settings } = await stage(t);
    const [browser, second] = await Promise.all([launch(), realm.addUser()]);
    cleanUp(t, browser.close);
    const requests = [];
    app.routes['/form'] = (response) => {
      const { method } = response.req;
      if (method !== 'HEAD') requests.push(method);
      const page = `<!doctype html>${SPLIT}${tag(settings)}<p>${requests.length}</p><form method="post"><input></form>`;
      send(response, 200, 'text/html', page, { 'Cache-Control': 'private, max-age=600' });
    };
    const sees = (tab, expression) => until(() => tab.run(expression), expression);
    const leave = (tab, statement) => tab.run(`window.leaving = setTimeout(() => { ${statement} }, 50)`);
    const isUser = ({ id }) =>
      `!window.leaving && document.querySelector('keycloak-login').user?.sub === '${id}'`;
    const main = await browser.open(app.origin);
    async function signIn(next) {
      await sees(main, `!window.leaving && el.status === 'signed-out'`);
      await leave(main, 'el.login()');
      await sees(main, `document.readyState === 'complete' && !!document.querySelector('#password')`);
      await leave(
        main,
        `username.value = '${next.username}'; password.value = '${PASSWORD}'; password.form.submit()`,
      );
      await sees(main, isUser(next));
    }

    await signIn(user);
    const tabs = [
      await browser.open(`${app.origin}/form?got#top`),
      await browser.open(`${app.origin}/form?posted`),
    ];
    await leave(tabs[1], 'document.forms[0].submit()');
    for (const tab of tabs) {
      await sees(tab, isUser(user));
      await tab.run(
        `document.forms[0][0].value = 'typed'; history.replaceState(window.store = 'secret', '')`,
      );
    }
    await leave(main, 'el.logout()');
    await signIn(second);

    const found = [];
    for (const tab of tabs) {
      await sees(tab, isUser(second));
      found.push(
        await tab.run(`({
          url: location.search + location.hash,
          left: [document.forms[0][0].value, window.store, history.state].join(''),
          isFresh: document.querySelector('p').textContent > 3,
        })`),
      );
    }
    assert.deepEqual(
      { found, requests },
      {
        found: ['?got#top', '?posted'].map((url) => ({ url, left: '', isFresh: true })),
        requests: ['GET', 'GET', 'POST', 'GET', 'GET'],
      },
    );
  });
}

for (const isSlow of [false, true]) {
  test(`Back gives typed text to its own user and not to the next, on a ${isSlow ? 'slow' : 'quick'} page`, async (t) => {
    const { app, settings, signIn, page, open, newTab, switchUser } = await stage(t);
    app.body = `${SPLIT}${tag(settings)}<keycloak-show><input></keycloak-show><img src="/image">`;
    app.routes['/image'] = (response) => response.end();
    await signIn();
    await open('/form');
    await page.fill('input', 'typed');
    const tab = await newTab();
    const found = [];
    for (const act of [() => {}, () => switchUser(tab)]) {
      await page.goto(`${app.origin}/recorder.js`);
      await act();
      // The image keeps the page loading until the session is known.
      if (isSlow) app.routes['/image'] = (response) => status(page, 'signed-in').then(() => response.end());
      await page.goBack();
      await status(page, 'signed-in');
      found.push(await page.inputValue('input'));
    }
    assert.deepEqual(found, ['typed', '']);
  });
}

test('a user who chooses Stay keeps a page that is signed out', async (t) => {
  const { signIn, page, newTab, switchUser, heard } = await stage(t);
  await signIn();
  const tab = await newTab();
  await chooseStay(page);
  await Promise.all([page.waitForEvent('dialog'), switchUser(tab)]);
  await getToken(tab, { force: true });
  assert.deepEqual(
    { token: await rejection(page, 'getToken'), tokens: heard('token', page).length },
    { token: 'not_signed_in', tokens: 1 },
  );
});

test('a page whose server is down stays, and loads once the server is back', async (t) => {
  const { app, signIn, page, newTab, switchUser } = await stage(t, { attributes: { 'redirect-uri': '/' } });
  await signIn('/orders');
  const tab = await newTab();
  const asked = new Promise((resolve) => (app.routes['/orders'] = (response) => resolve(response.destroy())));
  const second = await switchUser(tab);
  await asked;
  await status(page, 'signed-out');
  delete app.routes['/orders'];
  await until(() => page.evaluate(() => (dispatchEvent(new Event('focus')), el.user)));
  await shows(page, second);
});

test('a popup login that is only in memory outlasts the reload, with no session at Keycloak', async (t) => {
  const attributes = { storage: 'memory', flow: 'popup', scope: 'offline_access' };
  const { page, open, realm, user, proxy, app, context, accepts } = await stage(t, { attributes });
  await open();
  const second = await realm.addUser();
  for (const next of [user, second]) {
    await context.clearCookies({ domain: '127.0.0.1' });
    await until(() => page.evaluate(() => el.status.startsWith('signed')));
    const [popup] = await Promise.all([page.waitForEvent('popup'), page.evaluate(() => void el.login())]);
    await submitForm(popup, next);
    await shows(page, next);
  }
  assert.ok(await accepts(await getToken(page, { force: true })));
  assert.deepEqual(
    { visits: proxy.of('auth').length, loads: app.loads.filter((url) => url === '/').length },
    { visits: 2, loads: 2 },
  );
  assert.doesNotMatch(JSON.stringify(await storedData(page)), /carried|eyJ/);
});

test('the keycloak-js class never gets a second subject, and still calls onTokenExpired', async (t) => {
  const scene = await appWith('keycloak-login', t, {}, { client: lasting(6) });
  const { page, context, app, realm, signIn, result } = scene;
  await signIn();
  await page.evaluate(() => {
    const first = kc.subject;
    kc.onAuthSuccess = () => (sessionStorage.leaked = kc.subject !== first);
  });
  const [tab, second] = await Promise.all([context.newPage(), realm.addUser()]);
  await tab.goto(app.origin);
  await result(tab);
  await tab.evaluate(() => void kc.logout());
  await until(() => page.evaluate(() => window.calls.slice(-2).join() === 'AuthLogout,TokenExpired'));
  await until(() => tab.evaluate(() => window.result?.authenticated === false));
  await tab.evaluate(() => void kc.login());
  await submitForm(tab, second);
  await until(() => page.evaluate((id) => kc.subject === id, second.id));
  assert.equal(await page.evaluate(() => sessionStorage.leaked), undefined);
});

test('behind a backend, the next user does not see what the server rendered for the last', async (t) => {
  const { app, page, context, realm, origin, user, retag } = await backendStage(t, 'plain');
  const [tab, second] = await Promise.all([context.newPage(), realm.addUser()]);
  for (const [next, card] of [
    [user, 'First card'],
    [second, 'Second card'],
  ]) {
    retag({}, `<keycloak-show>${card}</keycloak-show>`);
    await context.clearCookies();
    await tab.goto(origin);
    await clickLogin(tab);
    await submitForm(tab, next);
    await shows(tab, next);
    if (next === user) await page.goto(`${origin}/card`);
    await shows(page, next);
    assert.equal(await page.locator('keycloak-show').textContent(), card);
  }
  assert.equal(app.loads.filter((url) => url === '/card').length, 2);
});

test('user is the same object after a refresh, and another after a change of the profile', async (t) => {
  const { signIn, page, realm, user } = await stage(t);
  await signIn();
  const isSameAfterRefresh = () =>
    page.evaluate(async () => {
      const before = el.user;
      await el.getToken({ force: true });
      return el.user === before;
    });
  assert.equal(await isSameAfterRefresh(), true);
  await realm.api('PUT', `/users/${user.id}`, {
    ...(await realm.api('GET', `/users/${user.id}`)),
    lastName: 'New',
  });
  assert.equal(await isSameAfterRefresh(), false);
});
