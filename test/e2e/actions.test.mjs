import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { tag, BUNDLE } from '../support/app.mjs';
import { clickLogin, getToken, loginForm, status, submitForm, until } from '../support/page.mjs';
import { PASSWORD } from '../support/realm.mjs';
import { addBroker, twoLevels } from '../support/set-ups.mjs';
import { stage } from '../support/stage.mjs';

const login = (page, options) => page.evaluate((value) => void el.login(value), options);
const logins = (heard) => heard('token').filter(({ reason }) => reason === 'login');

test('an action reports done or cancelled, with appState, and the session goes on', async (t) => {
  const { signIn, page, hears, accepts, proxy } = await stage(t);
  await signIn();
  await login(page, { action: 'UPDATE_PASSWORD', appState: { cart: 7 } });
  await page.locator('[name=cancel-aia]').click();
  const cancelled = await hears('token', 2);
  assert.deepEqual([cancelled.actionStatus, cancelled.appState], ['cancelled', { cart: 7 }]);
  assert.ok(!JSON.stringify(proxy.of('auth')[1].query).includes('cart'));

  await login(page, { action: 'UPDATE_PASSWORD' });
  await page.fill('#password-new', 'another');
  await page.fill('#password-confirm', 'another');
  await page.press('#password-confirm', 'Enter');
  assert.equal((await hears('token', 3)).actionStatus, 'success');
  assert.ok(await accepts(await getToken(page, { force: true })));
});

test('slotted controls register a user and open the account console, which links back', async (t) => {
  const { app, settings, open, page, hears } = await stage(t, { realm: { registrationAllowed: true } });
  const controls = `<button slot="signed-out" data-action="register">Join</button>
    <a slot="signed-in" href="#" data-action="account">Account</a>`;
  app.body = BUNDLE + tag(settings, controls);
  await open();
  await status(page, 'signed-out');
  await page.getByText('Join').click();
  const fields = { username: 'new', email: 'new@example.com', firstName: 'New', lastName: 'User' };
  for (const [id, value] of Object.entries({ ...fields, password: PASSWORD, 'password-confirm': PASSWORD })) {
    await page.fill(`#${id}`, value);
  }
  await page.press('#lastName', 'Enter');
  assert.equal((await hears('token')).user.preferred_username, 'new');

  const answered = page.waitForResponse((response) => response.url().includes('/account'));
  await page.getByText('Account').click();
  const url = new URL((await answered).url());
  assert.equal(url.searchParams.get('referrer_uri'), `${app.origin}/`);
  await until(async () => (await page.content()).includes(`"referrerUrl": "${app.origin}/"`));
});

test('login-hint, prompt, params and the nearest lang reach the form', async (t) => {
  const realm = { internationalizationEnabled: true, supportedLocales: ['en', 'de'], defaultLocale: 'en' };
  const attributes = { 'login-hint': 'someone', prompt: 'login', lang: 'de' };
  const { open, page, proxy } = await stage(t, { realm, attributes });
  await open();
  await status(page, 'signed-out');
  await login(page, { params: { own: 'a b' } });
  await loginForm(page);
  assert.deepEqual(
    [await page.inputValue('#username'), await page.getAttribute('html', 'lang')],
    ['someone', 'de'],
  );
  const { prompt, own } = proxy.of('auth')[0].query;
  assert.deepEqual([prompt, own], ['login', 'a b']);
});

test('idp-hint goes through a second realm, and only for the twin that has it', async (t) => {
  const { app, settings, open, page, realm, issuer, hears, proxy } = await stage(t, { realm: {} });
  const { partner, base } = await addBroker(t, realm, issuer);
  app.body = BUNDLE + tag(settings) + tag({ ...settings, 'idp-hint': 'partner', id: 'partner' });
  await open();
  await clickLogin(page);
  await loginForm(page);
  assert.equal(proxy.of('auth')[0].query.kc_idp_hint, undefined);

  await open();
  await page.locator('#partner button').click();
  await page.waitForURL(`${base}/**`);
  await submitForm(page, partner);
  const { user } = await hears('token');
  assert.deepEqual([user.preferred_username, user.iss], [partner.username, issuer]);
});

test('a step-up raises acr, and one that falls short leaves the session as it was', async (t) => {
  const { signIn, page, user, hears, heard, accepts } = await stage(t, { realm: twoLevels() });
  const before = await signIn();
  assert.equal(before.user.acr, 'silver');

  await login(page, { acrValues: 'platinum' });
  const error = await hears('auth-error');
  assert.equal(error.code, 'step_up_failed');
  assert.match(error.hint, /platinum.*silver/);
  assert.deepEqual(await page.evaluate(() => [el.status, el.tokens.access_token]), [
    'signed-in',
    before.access_token,
  ]);
  assert.ok(await accepts(await getToken(page, { force: true })));

  await login(page, { acrValues: 'gold' });
  await submitForm(page, user);
  assert.equal((await until(() => logins(heard)[1])).user.acr, 'gold');
});

test('max-age asks again, and is checked when someone strips it from the request', async (t) => {
  const { signIn, page, user, proxy, hears, heard } = await stage(t);
  const before = await signIn();
  await sleep(8000);
  proxy.on('auth', ({ query }, pass) => pass({ query: { ...query, max_age: 9999 } }));
  await login(page, { maxAge: 0 });
  assert.match((await hears('auth-error')).hint, /auth_time/);
  await status(page, 'signed-in');

  proxy.fault = undefined;
  await login(page, { maxAge: 0 });
  await submitForm(page, user);
  assert.ok((await until(() => logins(heard)[1])).user.auth_time > before.user.auth_time);
});
