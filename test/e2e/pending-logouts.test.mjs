import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { send } from '../../demo/lib/http.mjs';
import { BUNDLE, tag } from '../support/app.mjs';
import {
  arrivesAt,
  chooseStay,
  clickLogin,
  clickLogout,
  loginForm,
  rejection,
  status,
  storageEmpties,
  storedData,
  submitForm,
  until,
} from '../support/page.mjs';
import { holdLogoutNavigation, reply, withJson } from '../support/proxy.mjs';
import { addBroker } from '../support/set-ups.mjs';
import { stage } from '../support/stage.mjs';

describe('a logout ends the session', { concurrency: 2 }, () => {
  for (const [how, path, arrive] of [
    [
      'a router has changed the address',
      '/orders/7?tab=2',
      (page, to) => page.evaluate((url) => history.pushState(null, '', url), to),
    ],
    [
      'a link to a page that is not registered',
      '/index.html',
      (page, to) => page.goto(new URL(to, page.url()).href),
    ],
  ]) {
    test(`after ${how}, with one request, and comes back there`, async (t) => {
      const { signIn, page, app, proxy, sessionEnds, heard } = await stage(t);
      await signIn();
      await arrive(page, path);
      const loads = app.loads.length;
      await clickLogout(page);
      await sessionEnds();
      await until(() => app.loads.length === loads + 2);
      await status(page, 'signed-out');
      await storageEmpties(page);
      assert.deepEqual(
        [page.url(), proxy.of('logout').length, heard('auth-error')],
        [app.origin + path, 1, []],
      );
    });
  }

  for (const [what, destination, attributes] of [
    ['this app', '/', {}],
    ['a page with no script', '/plain', {}],
    ['a page with no script, with tokens in memory', '/plain', { storage: 'memory' }],
    ['this app, with DPoP', '/', { dpop: '' }],
  ]) {
    test(`when the app goes to ${what} after await logout()`, async (t) => {
      const { signIn, page, app, proxy, sessionEnds } = await stage(t, { attributes });
      app.routes['/plain'] = (response) => send(response, 200, 'text/html', 'Plain');
      await signIn();
      holdLogoutNavigation(proxy);
      await page.evaluate((to) => void el.logout().then(() => (location.href = to)), destination);
      await sessionEnds();
      await arrivesAt(page, app.origin + destination);
    });
  }

  test('when the page is left in the same breath as logout()', async (t) => {
    const { signIn, page, proxy, heard, sessionEnds } = await stage(t);
    await signIn();
    holdLogoutNavigation(proxy);
    await page.evaluate(() => {
      // The logout gets no further than its first await.
      LockManager.prototype.request = () => new Promise(() => {});
      el.logout();
      location.reload();
    });
    await sessionEnds();
    await storageEmpties(page);
    assert.equal(heard('token').length, 1);
  });

  test('by another tab, when the one that began it is killed on its way', async (t) => {
    const { signIn, page, context, newTab, proxy, sessions, sessionEnds } = await stage(t);
    await context.clock.install();
    await signIn();
    const tab = await newTab();
    holdLogoutNavigation(proxy);
    await page.evaluate(() => el.logout());
    await status(tab, 'signed-out');
    await until(() => proxy.of('logout').length);
    await page.close();
    await context.clock.runFor(30_000);
    assert.equal((await sessions()).length, 1);
    await context.clock.runFor(31_000);
    await sessionEnds();
  });

  test('after Stay at an unsaved-changes prompt', async (t) => {
    const { signIn, page, app, sessionEnds } = await stage(t);
    await signIn();
    await chooseStay(page);
    await clickLogout(page);
    await sessionEnds();
    await storageEmpties(page);
    assert.equal(app.loads.length, 2);
  });

  for (const reopen of [false, true]) {
    test(`offline, once ${reopen ? 'the app is opened again' : 'the page is online'}, and what is kept meanwhile is encrypted`, async (t) => {
      const { signIn, page, context, app, proxy, newTab, sessions, sessionEnds, heard } = await stage(t);
      await signIn();
      await context.setOffline(true);
      await page.evaluate(() => el.logout());
      const kept = await storedData(page);
      const { access_token, refresh_token, id_token } = proxy.of('code')[0].answer.json;
      for (const secret of [access_token, refresh_token, id_token])
        assert.ok(!JSON.stringify(kept).includes(secret));
      assert.deepEqual([kept.records.length, app.loads.length, (await sessions()).length], [1, 2, 1]);

      if (reopen) await page.close();
      await context.setOffline(false);
      const tab = reopen ? await newTab('signed-out') : page;
      await sessionEnds();
      await storageEmpties(tab);
      assert.equal(heard('token').length, 1);
    });
  }

  for (const isBack of [true, false]) {
    test(`after a failed renewal, ${isBack ? 'by going to Keycloak if that is back' : 'with the page staying while Keycloak is down'}`, async (t) => {
      const { signIn, page, app, proxy, sessionEnds } = await stage(t, {
        attributes: { renew: 'on-demand' },
      });
      await signIn();
      proxy.fault = () => reply(503, '');
      await page.evaluate(() => el.getToken({ force: true }).catch(() => {}));
      if (isBack) proxy.fault = undefined;
      // A call that leaves the page cannot be awaited, since the page may go before its result is read.
      await page.evaluate(isBack ? 'void el.logout()' : 'el.logout()');
      proxy.fault = undefined;
      await sessionEnds();
      await until(() => app.loads.length === (isBack ? 3 : 2));
      assert.equal(proxy.of('logout')[0].method, isBack ? 'GET' : 'POST');
    });
  }

  test('once Keycloak is back, after its error page and a typed address', async (t) => {
    const { signIn, open, page, proxy, sessionEnds } = await stage(t);
    await signIn();
    proxy.on('logout', () => reply(503, 'Down', 'text/html'));
    await clickLogout(page);
    await page.getByText('Down').waitFor();
    await open();
    await until(() => proxy.of('logout').some(({ method }) => method === 'POST'));
    proxy.fault = undefined;
    await sessionEnds();
  });

  for (const [why, attributes, prevent] of [
    ['the request keeps failing', {}, ({ proxy }) => proxy.on('logout', () => reply(503, ''))],
    ['its tokens were in memory', { storage: 'memory', mode: 'check-sso' }, () => {}],
    ['its key went with the browser', {}, ({ context }) => context.clearCookies({ domain: 'localhost' })],
  ]) {
    test(`or else the next login asks for the password, because ${why}`, async (t) => {
      const scene = await stage(t, { attributes });
      const { page, context, newTab, user, sessions, hears, open, proxy, accepts } = scene;
      await open();
      await status(page, 'signed-out');
      await clickLogin(page);
      await submitForm(page, user);
      await hears('token');
      await context.setOffline(true);
      await page.evaluate(() => el.logout());
      await page.close();
      await prevent(scene);
      await context.setOffline(false);

      const tab = await newTab('signed-out');
      await clickLogin(tab);
      await loginForm(tab);
      assert.equal((await sessions()).length, 1);
      await submitForm(tab, user);
      const { access_token } = await hears('token', 2);
      // The pending logout names the session that the new login has taken over.
      proxy.fault = undefined;
      await until(async () => (await storedData(tab)).records.length === (attributes.storage ? 0 : 1));
      assert.ok(await accepts(access_token));
    });
  }

  test('after Back from the refusal of an address that is not registered, and names the setting', async (t) => {
    const { signIn, page, hears, sessionEnds } = await stage(t, {
      attributes: { 'post-logout-redirect-uri': '/bye' },
    });
    await signIn();
    await clickLogout(page);
    await page.getByText('Invalid redirect uri').waitFor();
    await page.evaluate(() => history.back());
    assert.match(
      (await hears('auth-error')).hint,
      /\/bye.*post-logout-redirect-uri.*Valid post logout redirect URIs/,
    );
    await sessionEnds();
  });

  for (const byIssuer of [false, true]) {
    test(`at a brokered provider too, with ${byIssuer ? 'issuer' : 'url and realm'}`, async (t) => {
      const { app, open, page, realm, issuer, client, settings, hears, newTab } = await stage(t, {
        realm: {},
      });
      const { partner, base, partnerSessions } = await addBroker(t, realm, issuer);
      app.body =
        BUNDLE +
        tag({ ...(byIssuer ? { issuer, 'client-id': client.clientId } : settings), 'idp-hint': 'partner' });
      await open();
      await clickLogin(page);
      await page.waitForURL(`${base}/**`);
      await submitForm(page, partner);
      await hears('token');
      await newTab();
      await clickLogout(page);
      await until(() => app.loads.length === 4);
      assert.deepEqual(await partnerSessions(), []);
    });
  }

  test('and tells a front-channel client', async (t) => {
    const { signIn, page, app, changeClient, proxy } = await stage(t);
    await changeClient({
      frontchannelLogout: true,
      attributes: { 'frontchannel.logout.url': `${app.origin}/api/front` },
    });
    await signIn();
    await clickLogout(page);
    await until(() => app.apiCalls.length && app.loads.length === 3);
    await storageEmpties(page);
    assert.equal(proxy.of('logout').length, 1);
  });

  test('and revokes an offline token that the scope does not mention', async (t) => {
    const { signIn, page, realm, proxy, app } = await stage(t, {
      realm: {},
      attributes: { scope: 'offline_access' },
    });
    const scope = (await realm.api('GET', '/client-scopes')).find(({ name }) => name === 'offline_access');
    await realm.api('PUT', `/client-scopes/${scope.id}`, {
      ...scope,
      attributes: { 'include.in.token.scope': 'false' },
    });
    assert.doesNotMatch((await signIn()).scope, /offline/);
    await page.reload();
    await clickLogout(page);
    await until(() => app.loads.length === 4);
    assert.deepEqual(proxy.kinds(), ['auth', 'code', 'revoke', 'logout']);
  });

  test('by request for a client that gets no refresh token', async (t) => {
    const { signIn, page, context, sessionEnds } = await stage(t, {
      client: { attributes: { 'use.refresh.tokens': 'false' } },
    });
    await signIn();
    await context.setOffline(true);
    await page.evaluate(() => el.logout());
    await context.setOffline(false);
    await sessionEnds();
  });

  for (const mistake of [
    { labels: 'nonsense' },
    { renew: 'often' },
    { 'api-origins': '*' },
    { 'post-logout-redirect-uri': 'mailto:someone' },
  ]) {
    test(`in spite of the mistake ${JSON.stringify(mistake)}`, async (t) => {
      const { signIn, page, retag, hears, sessionEnds } = await stage(t);
      await signIn();
      retag(mistake);
      await page.reload();
      assert.equal((await hears('auth-error')).code, 'invalid_setting');
      await status(page, 'signed-in');
      assert.equal(await rejection(page, 'fetch', '/api'), mistake.labels ? 'no error' : 'invalid_setting');
      await clickLogout(page);
      await sessionEnds();
    });
  }

  for (const [how, fault] of [
    ['is refused', () => reply(401, { error: 'invalid_client' })],
    ['cannot be read', () => undefined],
  ]) {
    test(`with no error at another provider whose revocation ${how}`, async (t) => {
      const { signIn, page, app, proxy, issuer, client, heard, sessionEnds } = await stage(t);
      app.body = BUNDLE + tag({ issuer, 'client-id': client.clientId });
      proxy.fault = async (call, pass) =>
        call.kind === 'revoke'
          ? fault()
          : call.kind === 'openid-configuration'
            ? withJson(await pass(), { check_session_iframe: undefined })
            : pass();
      await signIn();
      await clickLogout(page);
      await sessionEnds();
      await until(() => app.loads.length === 3);
      await storageEmpties(page);
      await sleep(200);
      assert.deepEqual([proxy.kinds().slice(-2), heard('auth-error')], [['revoke', 'logout'], []]);
    });
  }
});
