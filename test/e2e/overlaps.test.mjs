import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { BUNDLE, tag } from '../support/app.mjs';
import {
  arrivesAt,
  chooseStay,
  clickLogin,
  getToken,
  inDatabase,
  loginForm,
  rejection,
  shiftClock,
  status,
  storageEmpties,
  submitForm,
  until,
} from '../support/page.mjs';
import { holdAnswers, reply } from '../support/proxy.mjs';
import { stage } from '../support/stage.mjs';

const codes = (errors) => errors.map(({ code }) => code);

describe('things that overlap', { concurrency: 2 }, () => {
  test('a request that waits for a renewal is not sent again as the user who signs in meanwhile', async (t) => {
    const { signIn, page, newTab, app, proxy, switchUser } = await stage(t);
    await signIn();
    const tab = await newTab();
    app.api = () => [401, {}];
    const release = holdAnswers(proxy, 'refresh');
    await page.evaluate(() => void el.fetch('/api').catch(({ code }) => (sessionStorage.call = code)));
    await until(() => proxy.of('refresh').length);
    const second = await switchUser(tab);
    release();
    await until(() => page.evaluate((id) => el.user?.sub === id, second.id));
    assert.deepEqual(
      [await page.evaluate('sessionStorage.call'), app.apiCalls.length],
      ['session_expired', 1],
    );
    assert.equal((await page.evaluate(() => el.loadUserInfo())).sub, second.id);
  });

  for (const local of [false, true]) {
    test(`a slow exchange does not undo a ${local ? 'local ' : ''}logout in another tab`, async (t) => {
      const { signIn, page, newTab, proxy, heard, accepts } = await stage(t);
      await signIn();
      const tab = await newTab();
      const release = holdAnswers(proxy, 'code');
      await page.evaluate(() => void el.login());
      const { answer } = await until(() => proxy.of('code')[1]?.answer && proxy.of('code')[1]);
      await tab.evaluate((value) => void el.logout({ local: value }), local);
      await status(page, 'signed-out');
      release();
      await until(() =>
        proxy.calls.some(({ form }) => [form.token, form.refresh_token].includes(answer.json.refresh_token)),
      );
      await storageEmpties(page);
      await status(tab, 'signed-out');
      assert.deepEqual([heard('token').length, await accepts(answer.json.access_token)], [2, false]);
    });
  }

  test('a slow exchange does not undo a logout that was open as its page began, and is over since', async (t) => {
    const { signIn, page, newTab, proxy, heard, sessionEnds } = await stage(t);
    await signIn();
    const tab = await newTab();
    const release = {};
    const held = (kind) => new Promise((resolve) => (release[kind] = resolve));
    proxy.fault = async (call, pass) => {
      if (call.kind === 'logout') await held('logout');
      const answer = await pass();
      if (['auth', 'code'].includes(call.kind)) await held(call.kind);
      return answer;
    };
    await page.evaluate(() => void el.login());
    await until(() => release.auth);
    await tab.evaluate(() => void el.logout());
    await until(() => release.logout);
    release.auth();
    await until(() => release.code);
    release.logout();
    await sessionEnds();
    await until(() => page.evaluate(() => !Object.keys(localStorage).some((key) => key.includes('logout'))));
    release.code();
    await page.evaluate(() => el.ready);
    assert.deepEqual([await page.evaluate('el.status'), heard('token').length], ['signed-out', 2]);
    await storageEmpties(page);
  });

  test('after Stay at an unsaved-changes prompt the status is what it was', async (t) => {
    const { open, page, hears, heard } = await stage(t);
    await open();
    await status(page, 'signed-out');
    await chooseStay(page);
    await clickLogin(page);
    await hears('status-change', 3);
    assert.deepEqual(
      heard('status-change').map((event) => event.status),
      ['signed-out', 'redirecting', 'signed-out'],
    );
  });

  for (const [fault, attributes, expected, script = ''] of [
    ['a refusal by Keycloak', { scope: 'nonsense' }, 'invalid_scope'],
    ['a refusal before leaving', { scope: 'nonsense', par: '' }, 'invalid_scope'],
    ['a blocked popup', { flow: 'popup' }, 'popup_blocked', 'window.open = () => null;'],
  ]) {
    test(`login() from an auth-error listener is stopped once, after ${fault}`, async (t) => {
      const { open, page, app, heard } = await stage(t, { attributes });
      app.body += `<script>${script} document.addEventListener('auth-error', () => el.login().catch(() => {}))</script>`;
      await open();
      await clickLogin(page);
      await until(() => codes(heard('auth-error')).includes('redirect_loop'));
      await sleep(500);
      assert.deepEqual(codes(heard('auth-error')), [...Array(4).fill(expected), 'redirect_loop']);
    });
  }

  test('a listener that signs out on the status hears no token afterwards', async (t) => {
    const { signIn, page, app, hears, heard } = await stage(t);
    await signIn();
    app.body += `<script>document.addEventListener('status-change', () => el.user && el.logout({ local: true }))</script>`;
    await page.reload();
    await hears('signed-out');
    assert.equal(heard('token').length, 1);
  });

  const HANGING_DATABASE = 'IDBFactory.prototype.open = () => ({})';

  test('with a database that never answers, login, reload and logout work as in memory', async (t) => {
    const { signIn, page, context, hears, accepts, sessionEnds } = await stage(t, {
      attributes: { storage: 'local' },
    });
    await context.addInitScript(HANGING_DATABASE);
    await signIn();
    assert.ok(await accepts(await getToken(page, { force: true })));
    await page.reload();
    await hears('token', 3);
    await page.evaluate(() => void el.logout());
    await sessionEnds();
  });

  test('a live token is handed out though the database has begun to hang', async (t) => {
    const { signIn, page, context, hears, heard } = await stage(t);
    const { access_token } = await signIn();
    await context.addInitScript(HANGING_DATABASE);
    await page.reload();
    await hears('token', 2);
    await sleep(4000);
    assert.deepEqual([await getToken(page), heard('signed-out')], [access_token, []]);
  });

  test('a record that is damaged overrules the copy, and the session is asked back', async (t) => {
    const { signIn, page, heard } = await stage(t);
    await signIn();
    await inDatabase(
      page,
      async (store, done) => void store.put('text', (await done(store.getAllKeys()))[0]),
    );
    await page.reload();
    await until(() => heard('token').filter(({ reason }) => reason === 'login').length === 2);
  });

  test('an element that was away during a logout emits signed-out and no token', async (t) => {
    const { signIn, page, newTab, hears, heard } = await stage(t);
    await signIn();
    const tab = await newTab();
    await page.evaluate(() => (window.kept = el).remove());
    await tab.evaluate(() => el.logout({ local: true }));
    await page.evaluate('document.body.append(kept)');
    await hears('signed-out', 1, page);
    assert.deepEqual([heard('token', page).length, heard('signed-out', page).length], [1, 1]);
  });

  for (const order of ['first', 'last']) {
    test(`the hints of a twin that comes ${order} stay out of a login-required login`, async (t) => {
      const { app, settings, open, page, proxy } = await stage(t);
      const tags = [
        tag({ ...settings, 'idp-hint': 'partner', 'login-hint': 'x', 'max-age': 5 }),
        tag({ ...settings, mode: 'login-required' }),
      ];
      app.body = BUNDLE + (order === 'first' ? tags : tags.reverse()).join('');
      await open();
      await loginForm(page);
      const { kc_idp_hint, login_hint, max_age } = proxy.of('auth')[0].query;
      assert.deepEqual([kc_idp_hint, login_hint, max_age], [undefined, undefined, undefined]);
    });
  }

  test('another client-id while signed in gives one signed-out', async (t) => {
    const { signIn, page, hears, heard } = await stage(t);
    await signIn();
    await page.evaluate(() => (el.clientId = 'another'));
    await hears('signed-out');
    await status(page, 'signed-out');
    await sleep(200);
    assert.equal(heard('signed-out').length, 1);
  });

  test("after an abandoned login the app's own code parameter is left alone", async (t) => {
    const { open, page, app, heard } = await stage(t);
    await open();
    await clickLogin(page);
    await loginForm(page);
    await open('/?code=SALE');
    await status(page, 'signed-out');
    assert.deepEqual([page.url(), heard('auth-error')], [`${app.origin}/?code=SALE`, []]);
  });

  test('a silent check that fails ends on the page where it began', async (t) => {
    const { open, page, app, proxy } = await stage(t, {
      attributes: { mode: 'check-sso', 'redirect-uri': '/callback' },
    });
    proxy.on('auth', ({ query }) => ({
      status: 302,
      body: '',
      headers: { location: `${query.redirect_uri}?state=${query.state}&error=server_error` },
    }));
    await open('/deep?x=1');
    await until(() => app.loads.length === 3);
    await status(page, 'signed-out');
    assert.deepEqual([page.url(), proxy.of('auth').length], [`${app.origin}/deep?x=1`, 1]);
  });

  for (const [what, attributes, nextDay] of [
    ['a check-sso page', { mode: 'check-sso' }],
    [
      'a page after the browser was closed',
      {},
      ({ context }) => context.clearCookies({ domain: 'localhost' }),
    ],
    [
      'a page whose stored session has run out',
      { storage: 'local' },
      ({ context }) => shiftClock(context, 86_400),
    ],
  ]) {
    test(`${what} stays, signed out, while Keycloak is down`, async (t) => {
      const scene = await stage(t, { attributes });
      const { signIn, open, page, app, proxy } = scene;
      if (nextDay) await signIn();
      await page.goto('about:blank');
      await nextDay?.(scene);
      const logins = proxy.of('auth').length;
      proxy.fault = () => reply(503, 'Down', 'text/plain');
      await open();
      await status(page, 'signed-out');
      await sleep(300);
      assert.deepEqual([page.url(), proxy.of('auth').length], [`${app.origin}/`, logins]);
    });
  }

  for (const [what, changes, isMet] of [
    ['a scope', { scope: 'profile phone' }, ({ scope }) => scope.includes('phone')],
    ['dpop', { dpop: '' }, ({ token_type }) => token_type === 'DPoP'],
  ]) {
    test(`a release that adds ${what} asks Keycloak once, and hands out no weaker token`, async (t) => {
      const { signIn, page, retag, proxy, hears } = await stage(t);
      await signIn();
      retag(changes);
      await page.reload();
      assert.ok(isMet(await hears('token', 2)));
      await page.reload();
      await hears('token', 3);
      assert.equal(proxy.of('auth').length, 2);
    });
  }

  test('a new scope that cannot be had is reported, and not asked for again', async (t) => {
    const { signIn, page, retag, proxy, hears } = await stage(t);
    await signIn();
    retag({ scope: 'nonsense' });
    for (const nth of [1, 2]) {
      await page.reload();
      assert.equal((await hears('auth-error', nth)).code, 'invalid_scope');
      await status(page, 'signed-in');
    }
    assert.equal(proxy.of('auth').length, 2);
  });

  test('a login-required page asks again for a login that is older than its max-age, once', async (t) => {
    const { signIn, open, page, app, retag, user, proxy, heard, hears } = await stage(t, {
      attributes: { 'redirect-uri': '/callback' },
    });
    await signIn();
    await hears('token', 2);
    await sleep(2500);
    retag({ mode: 'login-required', 'max-age': 1 });
    await open('/admin');
    await loginForm(page);
    assert.equal(heard('token').length, 2);
    await submitForm(page, user);
    await arrivesAt(page, `${app.origin}/admin`);
    await status(page, 'signed-in');
    assert.deepEqual([proxy.of('auth').length, heard('auth-error')], [2, []]);
  });

  const wrapped = (before) =>
    `{ const real = fetch; window.fetch = async (url, init) => { ${before}; return real(url, init); }; }`;

  test('a wrapper of fetch that takes the address for a string gets one', async (t) => {
    const { signIn, page, context } = await stage(t);
    await context.addInitScript(wrapped(`url.startsWith('/')`));
    await signIn();
    assert.deepEqual(
      [await rejection(page, 'getToken', { force: true }), await rejection(page, 'fetch', '/api')],
      ['no error', 'no error'],
    );
  });

  test('a wrapper of fetch that waits for the token lets renewal through, and is named when login fails', async (t) => {
    const { signIn, page, context, hears } = await stage(t);
    await signIn();
    await page.evaluate(wrapped('await el.getToken()'));
    assert.equal(await rejection(page, 'getToken', { force: true }), 'no error');

    await context.addInitScript(wrapped('await el.getToken()'));
    await page.evaluate(() => void el.login());
    assert.match((await hears('auth-error')).hint, /wraps fetch/);
  });
});
