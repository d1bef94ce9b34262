import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { test } from 'node:test';
import { BUNDLE, tag } from '../support/app.mjs';
import {
  arrivesAt,
  clickLogin,
  loginForm,
  status,
  storedData,
  isReturnRecord,
  submitForm,
  until,
} from '../support/page.mjs';
import { holdAnswers } from '../support/proxy.mjs';
import { stage } from '../support/stage.mjs';

test('one tag signs in with two requests, no preflight and one page load', async (t) => {
  const { open, page, proxy, app, user, hears, heard, accepts, logs } = await stage(t);
  await open();
  await status(page, 'signed-out');
  assert.deepEqual(proxy.calls, []);

  await clickLogin(page);
  await submitForm(page, user);
  const token = await hears('token');

  assert.deepEqual(proxy.kinds(), ['auth', 'code']);
  assert.equal(app.loads.length, 2);
  assert.equal(page.url(), `${app.origin}/`);
  assert.equal(token.reason, 'login');
  assert.equal(token.user.preferred_username, user.username);
  assert.equal(token.refresh_token, undefined);
  assert.ok(Math.abs(token.expires_at - token.expires_in - Date.now() / 1000) < 30);
  assert.ok(await accepts(token.access_token));
  assert.deepEqual(
    heard('status-change').map((event) => event.status),
    ['signed-out', 'redirecting', 'signed-in'],
  );
  assert.deepEqual(
    logs.filter((line) => line.includes('keycloak-login')),
    [],
  );
});

test('the verifier matches the challenge, waits in sessionStorage only, and is gone before the code is sent', async (t) => {
  const { open, page, proxy, app, user, hears } = await stage(t);
  await open();
  await clickLogin(page);
  await loginForm(page);
  const form = page.url();
  await page.goto(app.origin);
  await status(page, 'signed-out');
  const waiting = await storedData(page);

  const release = holdAnswers(proxy, 'code');
  await page.goto(form);
  await submitForm(page, user);
  const verifier = (await until(() => proxy.of('code')[0])).form.code_verifier;
  assert.ok(!JSON.stringify(await storedData(page)).includes(verifier));
  release();
  await hears('token');

  const { query } = proxy.of('auth')[0];
  assert.equal(verifier.length, 64);
  assert.equal(query.code_challenge_method, 'S256');
  assert.equal(query.code_challenge, createHash('sha256').update(verifier).digest('base64url'));
  assert.ok(JSON.stringify(waiting.session).includes(verifier));
  assert.deepEqual(
    [waiting.records, waiting.cookie, Object.keys(waiting.local).filter((key) => !isReturnRecord(key))],
    [[], '', []],
  );
  assert.ok(!JSON.stringify(waiting.local).includes(verifier));
});

for (const redirectUri of ['/orders', '/callback']) {
  test(`login through ${redirectUri} ends on the very address where it began`, async (t) => {
    const { signIn, page, app, proxy, hears } = await stage(t, {
      attributes: { 'redirect-uri': redirectUri },
    });
    const path = '/orders?q=a+b#/7?tab=a%20b';
    await signIn(path);
    assert.equal((await hears('auth-return')).url, app.origin + path);
    await arrivesAt(page, app.origin + path);
    await status(page, 'signed-in');
    assert.deepEqual(proxy.kinds(), ['auth', 'code']);
  });
}

test('on the same path the router is told, and a cancelled auth-return leaves another path to it', async (t) => {
  const { signIn, page, app, hears } = await stage(t, { attributes: { 'redirect-uri': '/callback' } });
  app.body += `<script>
    told = [];
    onpopstate = onhashchange = (event) => told.push(event.type);
    document.addEventListener('auth-return', (event) => event.detail.url.includes('orders') && event.preventDefault());
  </script>`;
  await signIn('/callback#/deep');
  assert.deepEqual(await until(() => page.evaluate('told.length && told')), ['popstate', 'hashchange']);

  await page.evaluate(() => void el.login({ returnTo: '/orders' }));
  await hears('auth-return', 2);
  assert.deepEqual(await page.evaluate('[location.href, told]'), [`${app.origin}/callback`, []]);
  assert.ok(!app.loads.includes('/orders'));
});

test('login-required goes to the form with no flash of the button', async (t) => {
  const { open, page, user, hears, heard } = await stage(t, { attributes: { mode: ' Login-Required ' } });
  await open();
  await submitForm(page, user);
  await hears('token');
  assert.deepEqual(
    heard('status-change').map((event) => event.status),
    ['redirecting', 'signed-in'],
  );
});

test('twins that are replaced during the exchange share it, and each survivor emits token', async (t) => {
  const { app, settings, proxy, page, tryToSignIn, hears, heard } = await stage(t);
  const twins = (...ids) => ids.map((id) => tag({ ...settings, id })).join('');
  app.body = `${BUNDLE}<main>${twins('a', 'b')}</main>`;
  const release = holdAnswers(proxy, 'code');
  await tryToSignIn();
  await until(() => proxy.of('code').length);
  await page.evaluate((html) => (document.querySelector('main').innerHTML = html), twins('c', 'd'));
  release();
  await hears('token', 2);
  assert.deepEqual(
    heard('token').map(({ from, reason }) => `${from} ${reason}`),
    ['c login', 'd login'],
  );

  await page.evaluate((html) => (document.querySelector('main').innerHTML = html), twins('e'));
  assert.equal((await hears('token', 3)).reason, 'restore');
  assert.equal(proxy.of('code').length, 1);
});

test('login completes when a router rewrote the address first and the settings come late', async (t) => {
  const { app, settings, signIn, heard, page } = await stage(t);
  app.body = `<script>if (location.search.includes('code=')) history.replaceState(null, '', '/home')</script>
    ${BUNDLE}<keycloak-login></keycloak-login>
    <script>
      Object.entries(${JSON.stringify(settings)}).forEach(([name, value], index) =>
        setTimeout(() => el.setAttribute(name, value), 400 + 50 * index));
    </script>`;
  await signIn('/?tab=2');
  await arrivesAt(page, `${app.origin}/?tab=2`);
  assert.deepEqual(heard('auth-error'), []);
});

test('two copies of the package make one exchange, and a late listener finds the same facts', async (t) => {
  const { app, settings, signIn, page, proxy } = await stage(t);
  const options = JSON.stringify({ ...settings, clientId: settings['client-id'] });
  app.body += `<script type="module" src="/dist/keycloak-login.js?copy"></script>
    <script type="module">
      import { getSession } from '/dist/lib/session/index.js';
      window.session = getSession(${options});
    </script>`;
  const { access_token } = await signIn();
  const facts = await until(() =>
    page.evaluate(() =>
      Promise.all(
        [el, window.session].map((view) =>
          view.ready.then(() => [view.status, view.tokens.access_token, view.error]),
        ),
      ),
    ),
  );
  assert.deepEqual(facts, Array(2).fill(['signed-in', access_token, null]));
  assert.equal(proxy.of('code').length, 1);
});

test('opening the callback again, or going Back, sends nothing and leaves a clean address', async (t) => {
  const { signIn, page, app, proxy, heard, newTab } = await stage(t);
  await signIn();
  const callback = app.origin + app.loads.at(-1);
  await page.evaluate(() => history.back());
  await until(() => app.loads.length > 2 || heard('status-change').length > 3);
  await status(page, 'signed-in');

  for (const tab of [page, await newTab()]) {
    await tab.goto(callback);
    await status(tab, 'signed-in');
    assert.equal(tab.url(), `${app.origin}/`);
  }
  assert.equal(proxy.of('code').length, 1);
  assert.deepEqual(heard('auth-error'), []);
});

for (const path of ['/?code=SALE&state=CA', '/?error=x', '/?code=other&state=provider&session_state=s']) {
  test(`the app's own parameters in ${path} are untouched`, async (t) => {
    const { signIn, page, app, heard, hears, proxy } = await stage(t);
    await signIn(path);
    await hears('token', 2);
    assert.equal(page.url(), app.origin + path);
    await page.reload();
    await status(page, 'signed-in');
    assert.equal(page.url(), app.origin + path);
    assert.deepEqual([heard('auth-error'), proxy.kinds()], [[], ['auth', 'code']]);
  });
}

test('a name with accents, CJK and emoji is shown exactly', async (t) => {
  const { signIn, page } = await stage(t, { user: { firstName: 'Zoë 测试', lastName: 'Ñ 🦊' } });
  await signIn();
  assert.equal(await page.locator('[part=user] .name').textContent(), 'Zoë 测试 Ñ 🦊');
});

test('settings work as users paste them, with a client that sends no iss', async (t) => {
  const attributes = {
    'exclude.issuer.from.auth.response': 'true',
    'exclude.session.state.from.auth.response': 'true',
  };
  const { app, signIn, issuer, client, proxy } = await stage(t, { client: { attributes } });
  app.body =
    BUNDLE +
    tag({ url: ` ${issuer}/ `, 'client-id': ` ${client.clientId} `, scope: 'email, profile', dpop: 'false' });
  await signIn();
  assert.equal(proxy.of('auth')[0].query.scope, 'openid email profile');
  assert.ok(!app.loads.at(-1).includes('iss='));
});

test('a strict content security policy with Trusted Types is not violated', async (t) => {
  const { app, proxy, signIn, page, logs } = await stage(t);
  app.headers['Content-Security-Policy'] =
    `default-src 'self'; connect-src ${proxy.url}; require-trusted-types-for 'script'; trusted-types lit-html`;
  await signIn();
  await page.evaluate(() => el.getToken({ force: true }));
  assert.equal(await page.evaluate(() => getComputedStyle(el).display), 'inline-flex');
  const violations = () => logs.filter((line) => /Content Security Policy|Trusted/i.test(line));
  assert.deepEqual(violations(), []);

  await page.evaluate(() => fetch('/forbidden').catch(() => {}));
  await until(() => violations().length, 'a violation made on purpose');
});
