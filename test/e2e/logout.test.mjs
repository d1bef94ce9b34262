import assert from 'node:assert/strict';
import { test } from 'node:test';
import {
  arrivesAt,
  clickLogout,
  loginForm,
  status,
  storedData,
  submitForm,
  until,
} from '../support/page.mjs';
import { holdAnswers } from '../support/proxy.mjs';
import { stage } from '../support/stage.mjs';

async function refreshTokenWorks({ issuer, client }, { answer }) {
  const form = {
    grant_type: 'refresh_token',
    client_id: client.clientId,
    refresh_token: answer.json.refresh_token,
  };
  return (
    await fetch(`${issuer}/protocol/openid-connect/token`, {
      method: 'POST',
      body: new URLSearchParams(form),
    })
  ).ok;
}

async function backFromLogout({ proxy, app, page }, loads) {
  await until(() => proxy.of('logout').length && app.loads.length === loads);
  await status(page, 'signed-out');
}

for (const attributes of [
  { scope: 'profile' },
  { scope: 'offline_access' },
  { storage: 'local', dpop: '' },
]) {
  test(`logout with ${JSON.stringify(attributes)} reaches every tab, stores nothing and kills the refresh token`, async (t) => {
    const scene = await stage(t, { attributes });
    const { signIn, page, newTab, proxy, heard, hears, sessions } = scene;
    await signIn();
    const tab = await newTab();
    // The other tab does not wait for Keycloak.
    const release = holdAnswers(proxy, 'logout');
    await page.evaluate(() => void el.logout());
    assert.equal((await hears('signed-out', 1, tab)).reason, 'other-tab');
    release();
    await backFromLogout(scene, 4);

    assert.deepEqual(
      heard('signed-out', page).map(({ reason }) => reason),
      ['logout'],
    );
    const { session, ...shared } = await storedData(page);
    assert.deepEqual(shared, { records: [], cookie: '', local: {} });
    assert.deepEqual(session, {});
    assert.equal(await refreshTokenWorks(scene, proxy.of('code')[0]), false);
    assert.deepEqual([await sessions(), heard('auth-error')], [[], []]);
  });
}

test('logout reaches a tab that keeps its own tokens in memory', async (t) => {
  const { open, page, user, newTab, hears } = await stage(t, {
    attributes: { storage: 'memory', mode: 'login-required' },
  });
  await open();
  await submitForm(page, user);
  await hears('token');
  const tab = await newTab();
  await clickLogout(page);
  assert.equal((await hears('signed-out', 1, tab)).reason, 'other-tab');
});

test('a local logout revokes the tokens and stays on the page', async (t) => {
  const scene = await stage(t);
  const { signIn, page, proxy, app, heard } = scene;
  await signIn();
  await page.evaluate(() => el.logout({ local: true }));
  assert.deepEqual(await page.evaluate(() => [el.status, el.user, el.tokens]), ['signed-out', null, null]);
  assert.deepEqual(
    [proxy.kinds(), app.loads.length, heard('auth-error')],
    [['auth', 'code', 'revoke'], 2, []],
  );
  assert.equal(await refreshTokenWorks(scene, proxy.of('code')[0]), false);
});

test('logout ends at post-logout-redirect-uri', async (t) => {
  const { signIn, page, app, realm, client } = await stage(t, {
    attributes: { 'post-logout-redirect-uri': '/bye' },
  });
  await realm.api('PUT', `/clients/${client.id}`, {
    attributes: { 'post.logout.redirect.uris': `${app.origin}/bye` },
  });
  await signIn();
  await clickLogout(page);
  await arrivesAt(page, `${app.origin}/bye`);
  await status(page, 'signed-out');
  assert.equal(app.loads.at(-1), '/bye');
});

test('logout wins over a slow refresh, in this tab or another', async (t) => {
  const scene = await stage(t, { attributes: { scope: 'offline_access' } });
  const { signIn, page, newTab, proxy, heard, hears } = scene;
  await signIn();
  const tab = await newTab();
  const release = holdAnswers(proxy, 'refresh');
  const ask = () => void (window.asked = el.getToken({ force: true }).catch(({ code }) => code));
  await tab.evaluate(ask);
  await page.evaluate(ask);
  const refresh = await until(() => proxy.of('refresh').find(({ answer }) => answer));
  await page.evaluate(() => el.logout({ local: true }));
  await hears('signed-out', 2);
  release();

  for (const each of [page, tab]) assert.equal(await each.evaluate('asked'), 'session_expired');
  assert.deepEqual([heard('token').length, (await storedData(page)).records], [2, []]);
  assert.equal(await refreshTokenWorks(scene, refresh), false);
});

test('logout wins over login() in a signed-out handler, in this tab and another', async (t) => {
  const { signIn, page, newTab, app, proxy, sessions, heard } = await stage(t);
  app.body += `<script>document.addEventListener('signed-out', () => el.login())</script>`;
  await signIn();
  const tab = await newTab();
  await clickLogout(page);
  await loginForm(tab);
  await until(() => app.loads.length === 4);
  await status(page, 'signed-out');
  assert.deepEqual(proxy.kinds(), ['auth', 'code', 'logout', 'auth']);
  assert.deepEqual([await sessions(), heard('token').length], [[], 2]);
});

test('logout under login-required ends on the login form', async (t) => {
  const { open, page, user, hears, sessions } = await stage(t, { attributes: { mode: 'login-required' } });
  await open();
  await submitForm(page, user);
  await hears('token');
  await clickLogout(page);
  await loginForm(page);
  assert.deepEqual(await sessions(), []);
});

test('logout works with 500 groups in the ID token', async (t) => {
  const names = Array.from({ length: 500 }, (_, index) => `a-department-with-a-long-name-${index}`);
  const config = { 'claim.name': 'groups', 'id.token.claim': 'true' };
  const scene = await stage(t, {
    realm: { groups: names.map((name) => ({ name })) },
    user: { groups: names.map((name) => `/${name}`) },
    client: {
      protocolMappers: [
        {
          name: 'groups',
          protocol: 'openid-connect',
          protocolMapper: 'oidc-group-membership-mapper',
          config,
        },
      ],
    },
  });
  assert.equal((await scene.signIn()).user.groups.length, 500);
  await clickLogout(scene.page);
  await backFromLogout(scene, 3);
  assert.equal(scene.proxy.of('logout')[0].method, 'POST');
  assert.deepEqual(await scene.sessions(), []);
});
