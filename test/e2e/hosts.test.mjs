import assert from 'node:assert/strict';
import { test } from 'node:test';
import { send } from '../../demo/lib/http.mjs';
import { startApp } from '../support/app.mjs';
import { launchChromium } from '../support/chromium.mjs';
import { cleanUp } from '../support/clean-up.mjs';
import { arrivesAt, clickLogin, getToken, status, submitForm, until } from '../support/page.mjs';
import { stage } from '../support/stage.mjs';

test('params go with every login, and what login() was given goes with the silent one after a reload', async (t) => {
  const { open, page, user, proxy, hears } = await stage(t, {
    attributes: { storage: 'memory', params: 'ui=compact' },
  });
  await open();
  await status(page, 'signed-out');
  await page.evaluate(
    () => void el.login({ scope: 'phone', params: { audience: 'orders', prompt: 'login' } }),
  );
  await submitForm(page, user);
  await hears('token');
  await open('/not-registered');
  await hears('token', 2);
  const { ui, audience, scope, prompt } = proxy.of('auth')[1].query;
  assert.deepEqual([ui, audience, scope, prompt], ['compact', 'orders', 'openid phone', 'none']);
});

for (const site of ['localhost', '127.0.0.1']) {
  test(`in a frame of a page on ${site}, with storage partitioning on, Sign in opens a popup whose answer arrives`, async (t) => {
    const { app, user } = await stage(t);
    const [outer, browser] = await Promise.all([startApp(), launchChromium({ partitioning: true })]);
    cleanUp(t, () => Promise.all([outer.close(), browser.close()]));
    outer.body = `<iframe src="${app.origin}/"></iframe>`;
    const page = await browser.newPage();
    await page.goto(outer.origin.replace('localhost', site));
    const frame = page.frames()[1];
    const [popup] = await Promise.all([page.context().waitForEvent('page'), clickLogin(frame)]);
    await submitForm(popup, user);
    await status(frame, 'signed-in');
    await until(() => popup.isClosed());
    assert.ok(await getToken(frame, { force: true }));
  });
}

test('redirect-uri is resolved against <base>, as a link is', async (t) => {
  const { app, retag, signIn, page } = await stage(t, { alsoRegistered: ['/shop/callback'] });
  retag({ 'redirect-uri': 'callback' });
  app.body = `<base href="/shop/">${app.body}`;
  await signIn('/shop/orders/7');
  await arrivesAt(page, `${app.origin}/shop/orders/7`);
});

for (const path of ['/files/a[1].pdf', '/sale/50%']) {
  test(`a login from ${path} is escaped so that Keycloak takes it, and ends there`, async (t) => {
    const { app, signIn, page } = await stage(t, { alsoRegistered: ['/*'] });
    await signIn(path);
    assert.deepEqual([page.url(), app.loads.length], [app.origin + path, 2]);
  });
}

for (const mode of ['manual', 'login-required']) {
  test(`a host that redirects the callback and drops its query is named, under ${mode}`, async (t) => {
    const { app, open, page, user, hears, proxy } = await stage(t, {
      attributes: { 'redirect-uri': '/callback', mode },
    });
    app.routes['/callback'] = (response) => send(response, 301, 'text/plain', '', { Location: '/callback/' });
    await open();
    if (mode === 'manual') await clickLogin(page);
    await submitForm(page, user);
    assert.match((await hears('auth-error')).hint, /drops the query/);
    assert.equal(proxy.of('auth').length, 1);
  });
}

test('the account console links back from a page that is not registered', async (t) => {
  const { signIn, open, page, app } = await stage(t);
  await signIn();
  await open('/orders?tab=2');
  await status(page, 'signed-in');
  const answer = await fetch(await page.evaluate(() => el.accountUrl));
  assert.ok((await answer.text()).includes(`"referrerUrl": "${app.origin}/"`));
});
