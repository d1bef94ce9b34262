import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { BUNDLE, tag } from '../support/app.mjs';
import { arrivesAt, clickLogin, loginForm, rejection, status, submitForm, until } from '../support/page.mjs';
import { reply, withClaims, withJson } from '../support/proxy.mjs';
import { stage } from '../support/stage.mjs';

/** The form's script would notice another tab's login, and finish by itself. */
function withoutFormScript(proxy) {
  proxy.fault = (call, pass) => (call.headers['sec-fetch-dest'] === 'script' ? reply(404, '') : pass());
}

/** Signs in with `fault` on the code exchange, and resolves to the one error that follows. */
async function failedLogin(t, options, fault) {
  const scene = await stage(t, options);
  if (fault) scene.proxy.on('code', fault);
  await scene.tryToSignIn();
  const error = await scene.hears('auth-error');
  await status(scene.page, 'signed-out');
  assert.equal(scene.page.url(), `${scene.app.origin}/`);
  assert.deepEqual(
    [
      scene.heard('auth-error').length,
      scene.heard('token').length,
      scene.proxy.of('auth').length,
      scene.proxy.of('code').length,
    ],
    [1, 0, 1, 1],
  );
  return { ...scene, error };
}

test('empty Web Origins gives a hint with the origin to add', async (t) => {
  const { error, app } = await failedLogin(t, { client: { webOrigins: [] } });
  assert.equal(error.code, 'web_origins');
  assert.ok(error.hint.includes(`${app.origin} to Web Origins`));
  assert.equal(error.recoverable, false);
});

test('an outage has another code, and trying again from the callback page ends where login began', async (t) => {
  const { open, page, proxy, user, hears, app } = await stage(t, {
    attributes: { 'redirect-uri': '/callback' },
  });
  proxy.fault = (call, pass) => (['code', 'openid-configuration'].includes(call.kind) ? undefined : pass());
  await open('/orders?id=7');
  await clickLogin(page);
  await submitForm(page, user);
  const error = await hears('auth-error');
  assert.deepEqual([error.code, error.recoverable], ['network_error', true]);

  proxy.fault = undefined;
  await page.getByRole('button', { name: 'Try again' }).click();
  await hears('token');
  await arrivesAt(page, `${app.origin}/orders?id=7`);
});

test('Client authentication gives a hint to turn it off', async (t) => {
  const { error } = await failedLogin(t, { client: { publicClient: false, secret: 'secret' } });
  assert.equal(error.code, 'unauthorized_client');
  assert.match(error.hint, /"Client authentication" off/);
});

for (const [code, fault] of Object.entries({
  invalid_code: async (call, pass) => (await pass()) && pass(),
  verifier_mismatch: (call, pass) => pass({ form: { ...call.form, code_verifier: 'x'.repeat(64) } }),
  redirect_uri_mismatch: (call, pass) =>
    pass({ form: { ...call.form, redirect_uri: `${call.form.redirect_uri}x` } }),
})) {
  test(`Keycloak's invalid_grant is told apart as ${code}`, async (t) => {
    const { error } = await failedLogin(t, {}, fault);
    assert.deepEqual([error.code, error.error], [code, 'invalid_grant']);
  });
}

for (const [what, code, fault] of [
  ['HTML', 'invalid_response', () => reply(200, '<h1>Hotel wifi</h1>', 'text/html')],
  ['wrong types', 'invalid_response', async (call, pass) => withJson(await pass(), { expires_in: {} })],
  [
    'over 1 MiB',
    'invalid_response',
    async (call, pass) => withJson(await pass(), { pad: 'x'.repeat(2 ** 20) }),
  ],
  [
    'an echo of the secrets',
    'request_refused',
    ({ form }) => reply(400, { error: 'x', error_description: JSON.stringify(form) }),
  ],
]) {
  test(`a token answer with ${what} is a clear error`, async (t) => {
    assert.equal((await failedLogin(t, {}, fault)).error.code, code);
  });
}

for (const claim of ['iss', 'aud', 'azp', 'nonce', 'sub']) {
  test(`an ID token with a wrong ${claim} is refused`, async (t) => {
    const changes = { [claim]: claim === 'sub' ? undefined : 'forged' };
    const { error, proxy } = await failedLogin(t, {}, async (call, pass) =>
      withClaims(await pass(), changes),
    );
    assert.equal(error.code, 'invalid_id_token');
    assert.match(error.hint, new RegExp(`${claim}: expected`));
    assert.equal(error.hint.includes('forged'), !['nonce', 'sub'].includes(claim));
    assert.ok(!JSON.stringify(error).includes(proxy.of('auth')[0].query.nonce));
  });
}

test('one answer that is lost is not blamed on Web Origins', async (t) => {
  const { error } = await failedLogin(t, {}, () => undefined);
  assert.deepEqual([error.code, /Web Origins/.test(error.hint)], ['network_error', false]);
});

test('a callback with a wrong iss is refused before its error is read', async (t) => {
  const { open, page, proxy, hears, issuer } = await stage(t);
  await open();
  await clickLogin(page);
  await loginForm(page);
  await open(
    `/?state=${proxy.of('auth')[0].query.state}&iss=https://other.example&code=x&error=access_denied`,
  );
  const { code, hint } = await hears('auth-error');
  assert.equal(code, 'issuer_mismatch');
  assert.ok(hint.includes(issuer) && hint.includes('https://other.example'));
  assert.deepEqual(proxy.of('code'), []);
});

for (const state of ['&state=forged', '&state=', '']) {
  test(`a callback with "${state}" is reported, never exchanged, and restarts login once`, async (t) => {
    const { open, page, proxy, hears, heard, logs, issuer } = await stage(t);
    const forged = `/?code=stolen&error_description=Call+us${state}`;
    await open(`${forged}&iss=${issuer}`);
    assert.equal((await hears('auth-error')).code, 'state_mismatch');
    await loginForm(page);

    // Now a login is pending.
    await open(forged);
    assert.equal((await hears('auth-error', 2)).code, 'state_mismatch');
    await status(page, 'signed-out');
    assert.deepEqual(proxy.kinds(), ['auth']);
    const shown = await page.evaluate(() => el.shadowRoot.textContent + location.href);
    assert.doesNotMatch(JSON.stringify([shown, heard('auth-error'), logs]), /Call.us/);
  });
}

test('a forged callback does not use up the real pending login', async (t) => {
  const { open, page, user, hears, heard } = await stage(t);
  await open();
  await clickLogin(page);
  await loginForm(page);
  const form = page.url();
  await open('/?code=stolen&state=forged');
  await hears('auth-error');
  await loginForm(page);
  await page.goto(form);
  await submitForm(page, user);
  await hears('token');
  assert.equal(heard('auth-error').length, 1);
});

test('a login finished in another tab is restarted and ends signed in, with no error', async (t) => {
  const { open, page, context, user, hears, heard, proxy } = await stage(t);
  withoutFormScript(proxy);
  await open();
  await clickLogin(page);
  await loginForm(page);
  const other = await context.newPage();
  await other.goto(page.url());
  await submitForm(other, user);
  await hears('token');
  assert.deepEqual([heard('auth-error'), proxy.of('code').length], [[], 1]);
});

test('a pending login expires: its code is dropped and login restarts', async (t) => {
  const { open, page, context, user, hears, heard, proxy } = await stage(t);
  await open();
  await clickLogin(page);
  await loginForm(page);
  await context.addInitScript('{ const real = Date.now; Date.now = () => real() + 3_700_000; }');
  await submitForm(page, user);
  await hears('token');
  assert.deepEqual(
    heard('auth-error').map(({ code }) => code),
    ['login_expired'],
  );
  assert.deepEqual(proxy.kinds(), ['auth', 'auth', 'code']);
});

test('declined consent under login-required is one error and no loop', async (t) => {
  const options = { attributes: { mode: 'login-required' }, client: { consentRequired: true } };
  const { open, page, user, hears, heard, proxy } = await stage(t, options);
  await open();
  await submitForm(page, user);
  await page.locator('#kc-cancel').click();
  const error = await hears('auth-error');
  await page.getByRole('alert').getByText('Sign-in was declined.').waitFor();
  await sleep(500);
  assert.deepEqual([error.code, error.error], ['access_denied', 'access_denied']);
  assert.deepEqual([heard('auth-error').length, proxy.of('auth').length], [1, 1]);
});

test('a route guard that calls login() after every failure is stopped', async (t) => {
  const { open, app, heard, proxy } = await stage(t, { attributes: { scope: 'nonsense' } });
  app.body += '<script type="module">await el.ready; el.login().catch(() => {})</script>';
  await open();
  await until(() => heard('auth-error').some(({ code }) => code === 'redirect_loop'));
  assert.equal(heard('auth-error')[0].code, 'invalid_scope');
  assert.equal(proxy.of('auth').length, 3);
});

test('a stale login form restarts silently', async (t) => {
  const { open, page, context, user, hears, heard, app, proxy } = await stage(t);
  withoutFormScript(proxy);
  await open('/?tab=2');
  await clickLogin(page);
  await loginForm(page);
  // Keycloak forgets the form, as it does when the form times out, and the user signs in elsewhere.
  await context.clearCookies();
  const other = await context.newPage();
  await other.goto(app.origin);
  await clickLogin(other);
  await submitForm(other, user);
  await hears('token', 1, other);

  await submitForm(page, user);
  await until(
    () => heard('token', page).length && app.loads.at(-1) === '/?tab=2' && page.url().endsWith('/?tab=2'),
  );
  assert.equal(app.loads.filter((path) => path.includes('authentication_expired')).length, 1);
  assert.deepEqual([heard('auth-error'), page.url()], [[], `${app.origin}/?tab=2`]);
});

test('plain HTTP off localhost asks for HTTPS, and another origin than the redirect URI is reported', async (t) => {
  const { page, app, settings, hears, proxy } = await stage(t);
  app.body = BUNDLE + tag({ ...settings, 'redirect-uri': `${app.origin}/` });
  await page.goto(app.origin.replace('localhost', 'app.test'));
  const insecure = await hears('auth-error');
  assert.deepEqual([insecure.code, await rejection(page, 'login')], ['insecure_context', 'insecure_context']);
  assert.match(insecure.hint, /HTTPS/);

  await page.goto(app.origin.replace('localhost', '127.0.0.1'));
  assert.match(
    (await hears('auth-error', 2)).hint,
    /redirect-uri is "http:\/\/localhost.*http:\/\/127\.0\.0\.1/,
  );
  assert.equal(await rejection(page, 'login'), 'invalid_setting');
  assert.deepEqual(proxy.calls, []);
});

test('after a stray /auth, the error names the address tried', async (t) => {
  const { page, app, settings, hears, proxy, open } = await stage(t);
  app.body = BUNDLE + tag({ ...settings, url: `${proxy.url}/auth` });
  await open();
  await clickLogin(page);
  await until(
    () => page.url().startsWith(proxy.url) && page.evaluate(() => document.readyState === 'complete'),
  );
  await page.evaluate(() => history.back());
  assert.ok((await hears('auth-error')).hint.includes(`${proxy.url}/auth/realms/`));
});

for (const [what, script] of Object.entries({
  blocked: () => {
    for (const name of ['sessionStorage', 'localStorage', 'indexedDB']) {
      Object.defineProperty(window, name, {
        get() {
          throw new DOMException('Denied', 'SecurityError');
        },
      });
    }
  },
  full: () => {
    for (let size = 2 ** 23, key = 0; size >= 1; key++) {
      try {
        sessionStorage.setItem(key, 'x'.repeat(size));
      } catch {
        size /= 2;
      }
    }
  },
})) {
  test(`with storage ${what} the element renders, and explains before leaving`, async (t) => {
    const { open, page, context, hears, proxy } = await stage(t);
    await context.addInitScript(script);
    await open();
    await clickLogin(page);
    assert.equal((await hears('auth-error')).code, 'storage_unavailable');
    await page.getByRole('alert').getByText('browser storage').waitFor();
    assert.deepEqual(proxy.kinds(), []);
  });
}

test('returnTo cannot leave the origin, and params cannot replace what secures the flow', async (t) => {
  const { open, page, proxy } = await stage(t);
  await open();
  await status(page, 'signed-out');
  const options = [
    ...['//other.example', '/\\other.example', 'javascript:alert(1)'].map((returnTo) => ({ returnTo })),
    ...['state', 'nonce', 'redirect_uri', 'code_challenge', 'code_challenge_method'].map((name) => ({
      params: { [name]: 'x' },
    })),
  ];
  for (const option of options) assert.equal(await rejection(page, 'login', option), 'invalid_setting');
  assert.deepEqual(proxy.calls, []);
});

test('an appState that JSON cannot hold is named as the cause', async (t) => {
  const { open, page } = await stage(t);
  await open();
  await status(page, 'signed-out');
  assert.match(await page.evaluate(() => el.login({ appState: 1n }).catch(({ hint }) => hint)), /^appState/);
});
