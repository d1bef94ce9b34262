// What a page requires holds with no `mode`, and a misspelled requirement lets nobody in.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { sendJson } from '../../demo/lib/http.mjs';
import { BUNDLE, tag } from '../support/app.mjs';
import { clickLogin, rejection, shiftClock, status, submitForm } from '../support/page.mjs';
import { stepUpOptions, submitOtp } from '../support/reauth.mjs';
import { GATED } from '../support/split-stage.mjs';
import { stage } from '../support/stage.mjs';

async function assertWithheld({ page, hears, heard }, code) {
  const error = await hears('auth-error');
  await page.getByText('Visitor').waitFor();
  assert.deepEqual({ code: error.code, tokens: heard('token').length }, { code, tokens: 1 });
  assert.notEqual(await rejection(page, 'getToken'), 'no error');
}

for (const mode of ['manual', 'check-sso']) {
  test(`acr-values withholds a password-only session under ${mode}, and Sign in asks for the OTP alone`, async (t) => {
    const scene = await stage(t, stepUpOptions());
    const { app, page, settings, signIn, open, hears } = scene;
    await signIn();
    app.body = BUNDLE + tag({ ...settings, mode, 'acr-values': '2' }) + GATED;
    await open();
    await assertWithheld(scene, 'step_up_failed');
    await clickLogin(page);
    await submitOtp(page);
    assert.equal((await hears('token', 2)).user.acr, '2');
  });
}

test('max-age withholds an old session, and Sign in asks for the password', async (t) => {
  const scene = await stage(t);
  const { app, page, user, settings, signIn, open, context } = scene;
  await signIn();
  await shiftClock(context, 2);
  app.body = BUNDLE + tag({ ...settings, 'max-age': '0' }) + GATED;
  await open();
  await assertWithheld(scene, 'step_up_failed');
  await page.evaluate(() => void el.login({ prompt: 'login' }));
  await submitForm(page, user);
  await status(page, 'signed-in');
});

test('a misspelled restriction withholds a stored session, and logout() still ends it', async (t) => {
  const scene = await stage(t);
  const { app, page, settings, signIn, open, sessionEnds } = scene;
  await signIn();
  app.body = BUNDLE + tag({ ...settings, 'idle-timout': '15m' }) + GATED;
  await open();
  await assertWithheld(scene, 'invalid_setting');
  await page.evaluate(() => void el.logout());
  await sessionEnds();
});

test("a file for oidc-client-ts, in a section beside the app's own keys, signs in at its redirect URI", async (t) => {
  const { app, client, issuer, proxy, signIn, logs } = await stage(t, { alsoRegistered: ['/callback'] });
  const keycloak = {
    authority: issuer,
    client_id: client.clientId,
    redirect_uri: '/callback',
    response_type: 'code',
  };
  app.routes['/settings.json'] = (response) =>
    sendJson(response, 200, { mode: 'production', organization: 'Acme', keycloak });
  app.body = BUNDLE + tag({ config: '/settings.json' });
  await signIn();
  const { redirect_uri, scope } = proxy.of('auth')[0].query;
  assert.deepEqual(
    { redirect_uri, scope },
    { redirect_uri: `${app.origin}/callback`, scope: 'openid profile email' },
  );
  assert.match(logs.join(), /"response_type"/);
});
