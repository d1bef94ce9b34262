import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { send } from '../../demo/lib/http.mjs';
import { BUNDLE, startApp, tag } from '../support/app.mjs';
import { cleanUp } from '../support/clean-up.mjs';
import {
  arrivesAt,
  clickLogin,
  clickLogout,
  getToken,
  loginForm,
  shiftClock,
  status,
  submitForm,
  until,
} from '../support/page.mjs';
import { reply } from '../support/proxy.mjs';
import { stage } from '../support/stage.mjs';

test('a login and a logout each end on a page that was loaded with its query', async (t) => {
  const { app, page, signIn, sessionEnds } = await stage(t, { alsoRegistered: ['/product'] });
  const isBack = () =>
    until(() => app.loads.at(-1) === '/product?id=7' && page.url().endsWith('/product?id=7#reviews'));
  await signIn('/product?id=7#reviews');
  await isBack();
  await status(page, 'signed-in');
  app.loads.length = 0;
  await clickLogout(page);
  await sessionEnds();
  await isBack();
  await status(page, 'signed-out');
});

for (const storage of ['session', 'memory']) {
  test(`a router that cancels auth-return needs no page load, under ${storage}`, async (t) => {
    const { app, signIn, page, heard } = await stage(t, { attributes: { storage, 'redirect-uri': '/' } });
    app.body += `<script>addEventListener('auth-return', (event) => { event.preventDefault(); history.replaceState(null, '', event.detail.url) })</script>`;
    await signIn('/members?id=7');
    await arrivesAt(page, `${app.origin}/members?id=7`);
    assert.deepEqual([app.loads.length, heard('auth-return').length], [2, 1]);
  });
}

test('with tokens in memory, a static page gets its own content after a login and after a reload', async (t) => {
  const { app, signIn, page, hears, proxy } = await stage(t, {
    attributes: { storage: 'memory', 'redirect-uri': '/' },
  });
  await signIn('/members.html');
  await page.reload({ waitUntil: 'commit' });
  await hears('token', 2);
  assert.deepEqual(
    [app.loads.at(-1), page.url(), proxy.of('code').length],
    ['/members.html', `${app.origin}/members.html`, 2],
  );
  assert.doesNotMatch(await page.evaluate(() => JSON.stringify(sessionStorage)), /verifier|code=/);
});

test('a gateway that wants its cookie gets it under credentials="include", and is named without', async (t) => {
  const { app, proxy, context, signIn, page, retag, tryToSignIn, hears } = await stage(t);
  // On the app's site, so that the cookie is no third-party one.
  const url = proxy.url.replace('127.0.0.1', 'localhost');
  await context.addCookies([{ name: 'gateway', value: 'ok', url }]);
  proxy.fault = (call, pass) =>
    call.headers.cookie?.includes('gateway=ok') ? pass() : { status: 401, headers: {}, body: '' };
  retag({ url });
  await tryToSignIn();
  assert.match((await hears('auth-error')).hint, /credentials="include"/);
  await context.clearCookies({ name: /KEYCLOAK|AUTH_SESSION/ });
  retag({ url, credentials: 'include' });
  await signIn();
  assert.ok(await getToken(page, { force: true }));
  assert.equal(page.url(), `${app.origin}/`);
});

test("login-required in a portal's frame asks silently, and is signed in", async (t) => {
  const { app, page, signIn, retag, realm, proxy, heard } = await stage(t);
  // Keycloak's cookies reach a frame only on its own site.
  const url = proxy.url.replace('127.0.0.1', 'localhost');
  retag({ url });
  await signIn();
  const { clientId } = await realm.addClient([`${app.origin}/`]);
  retag({ url, 'client-id': clientId, mode: 'login-required' });
  app.routes['/portal'] = (response) => send(response, 200, 'text/html', '<iframe src="/"></iframe>');
  await page.goto(`${app.origin}/portal`);
  await status(page.frames()[1], 'signed-in');
  assert.deepEqual([proxy.of('auth').at(-1).query.prompt, heard('auth-error')], ['none', []]);
});

test('under flow="popup" a guard with no click redirects, and keeps the deep link', async (t) => {
  const { app, page, user, hears } = await stage(t, { attributes: { flow: 'popup', 'redirect-uri': '/' } });
  app.body += '<script type="module">el.guard()</script>';
  const devtools = await page.context().newCDPSession(page);
  await devtools.send('Page.navigate', { url: `${app.origin}/orders?id=7` });
  await page.waitForURL(/realms/, { waitUntil: 'commit' });
  await submitForm(page, user);
  await hears('token', 2);
  assert.equal(page.url(), `${app.origin}/orders?id=7`);
});

test('check-sso asks again after the user has signed in to another app in that tab', async (t) => {
  const { open, page, realm, settings, user, proxy } = await stage(t, { attributes: { mode: 'check-sso' } });
  const other = await startApp();
  cleanUp(t, other.close);
  const { clientId } = await realm.addClient([`${other.origin}/`]);
  other.body = BUNDLE + tag({ ...settings, 'client-id': clientId, mode: 'login-required' });
  await open();
  await until(() => proxy.of('auth').length);
  await status(page, 'signed-out');
  await page.goto(other.origin, { waitUntil: 'commit' });
  await submitForm(page, user);
  await status(page, 'signed-in');
  await open();
  await until(() => proxy.of('code').length === 2);
  await status(page, 'signed-in');
});

test('a logout in one client of an origin is noticed by a link to the other', async (t) => {
  const { app, page, realm, settings, signIn, retag, hears, sessionEnds } = await stage(t, {
    alsoRegistered: ['/a/'],
  });
  const { clientId } = await realm.addClient([`${app.origin}/b/`]);
  retag({ 'client-id': clientId });
  await signIn('/b/');
  retag({ mode: 'check-sso' });
  await page.goto(`${app.origin}/a/`, { waitUntil: 'commit' });
  await hears('token', 2);
  await clickLogout(page);
  await sessionEnds();
  await until(() =>
    page.evaluate(
      () =>
        el.status === 'signed-out' &&
        performance.getEntriesByType('navigation')[0].name.includes('kcl-logout'),
    ),
  );
  app.body = BUNDLE + tag({ ...settings, 'client-id': clientId });
  await page.evaluate(() => location.assign('/b/'));
  assert.match((await hears('signed-out', 2)).hint, /ended on the server/);
});

test("a service worker that answers Keycloak's pages is named", async (t) => {
  const { app, retag, open, page, hears } = await stage(t);
  const worker = `onactivate = () => clients.claim(); onfetch = (event) => { if (event.request.mode === 'navigate') event.respondWith(fetch('/')) }`;
  app.routes['/worker.js'] = (response) => send(response, 200, 'text/javascript', worker);
  retag({ url: '/auth' });
  await open();
  await page.evaluate(() =>
    navigator.serviceWorker.register('/worker.js').then(() => navigator.serviceWorker.ready),
  );
  await clickLogin(page);
  assert.match((await hears('auth-error')).hint, /service worker.*\/auth\/realms\//);
});

test('login-required goes to the form the morning after an idle timeout', async (t) => {
  const { open, page, user, hears, context, sessionEnds } = await stage(t, {
    attributes: { mode: 'login-required', 'idle-timeout': '1m' },
  });
  await open();
  await submitForm(page, user);
  await hears('token');
  await open('/recorder.js');
  await shiftClock(context, 120);
  await open();
  await loginForm(page);
  await sessionEnds();
});

test('the idle warning shows and the timeout happens, for a widget in a closed <details>', async (t) => {
  const { app, settings, open, page, user, hears } = await stage(t);
  app.body = `${BUNDLE}<details><summary>Account</summary>${tag({ ...settings, mode: 'login-required', 'idle-timeout': 4 })}</details>`;
  await open();
  await submitForm(page, user);
  await page.getByRole('dialog').waitFor();
  assert.equal((await hears('signed-out')).reason, 'idle');
});

test('ready settles for a tag that is removed while it is loading', async (t) => {
  const { app, settings, open, logs } = await stage(t);
  app.body = `${BUNDLE}<script type="module">
    for (const markup of [${JSON.stringify(tag(settings))}, '<keycloak-login url="https://id.example.com"></keycloak-login>']) {
      document.body.innerHTML = markup;
      const element = el;
      element.remove();
      await element.ready;
    }
    console.log('settled');
  </script>`;
  await open();
  await until(() => logs.includes('settled'));
});

test("after a 503 for the logout's navigation, Sign in ends the old session first and asks for the password", async (t) => {
  const { signIn, page, proxy, newTab, sessions } = await stage(t);
  await signIn();
  proxy.on('logout', (call, pass) => (call.method === 'GET' ? reply(503, 'down', 'text/html') : pass()));
  await clickLogout(page);
  await page.getByText('down').waitFor();
  await page.close();
  const tab = await newTab('signed-out');
  await clickLogin(tab);
  await loginForm(tab);
  assert.deepEqual(await sessions(), []);
});

test('a prerendered page starts no login until the user opens it', async (t) => {
  const { app, open, page, proxy } = await stage(t, { attributes: { mode: 'login-required' } });
  // Chromium does not prerender for a tab that DevTools drives, so the two signs of it are made up.
  app.body = `<script>Object.defineProperty(document, 'prerendering', { value: true, configurable: true })</script>${app.body}`;
  await open();
  await sleep(1000);
  assert.deepEqual([proxy.calls, await page.evaluate(() => el.status)], [[], 'loading']);
  await page.evaluate(() => {
    delete document.prerendering;
    document.dispatchEvent(new Event('prerenderingchange'));
  });
  await loginForm(page);
});

test('fetch() passes on every option, whatever the body is', async (t) => {
  const { signIn, page, app } = await stage(t);
  await signIn();
  const seen = await page.evaluate(async () => {
    const [real, inits] = [fetch, []];
    window.fetch = (input, init) => (inits.push(init.ownOption), real(input, init));
    for (const body of ['text', new Blob(['blob'])])
      await el.fetch('/api', { method: 'POST', body, referrerPolicy: 'no-referrer', ownOption: 1 });
    await el.fetch(new Request('/api', { referrer: '/from' }));
    return inits;
  });
  assert.deepEqual(seen, [1, 1, undefined]);
  assert.deepEqual(
    app.apiCalls.map(({ body, headers }) => [body, headers.referer]),
    [
      ['text', undefined],
      ['blob', undefined],
      ['', `${app.origin}/from`],
    ],
  );
});
