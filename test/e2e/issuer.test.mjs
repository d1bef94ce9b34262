import assert from 'node:assert/strict';
import { test } from 'node:test';
import { DEMO_USER } from '../../demo/lib/demo-realm.mjs';
import { startEmbeddedProvider } from '../../demo/lib/embedded-provider.mjs';
import { BUNDLE, startApp, tag } from '../support/app.mjs';
import { cleanUp } from '../support/clean-up.mjs';
import {
  clickLogin,
  clickLogout,
  getToken,
  loginForm,
  status,
  storedData,
  submitForm,
  until,
} from '../support/page.mjs';
import { withJson } from '../support/proxy.mjs';
import { newProfile, stage } from '../support/stage.mjs';

async function byIssuer(t) {
  const scene = await stage(t);
  scene.app.body = BUNDLE + tag({ issuer: `${scene.issuer}/`, 'client-id': scene.client.clientId });
  return scene;
}

test('issuer finds Keycloak by one discovery request', async (t) => {
  const { signIn, page, proxy, sessions, app } = await byIssuer(t);
  await signIn();
  await page.reload();
  await getToken(page, { force: true });
  await clickLogout(page);
  await until(() => app.loads.length === 4);
  await status(page, 'signed-out');
  assert.deepEqual(proxy.kinds(), ['openid-configuration', 'auth', 'code', 'refresh', 'logout']);
  assert.deepEqual(await sessions(), []);
});

test('metadata with another issuer or an unsafe endpoint is refused before leaving', async (t) => {
  const { open, page, proxy, hears } = await byIssuer(t);
  await open();
  const cases = [
    [{ issuer: 'https://other.example' }, 'issuer_mismatch'],
    [{ authorization_endpoint: 'javascript:alert(1)' }, 'invalid_response'],
    [{ token_endpoint: undefined }, 'invalid_response'],
  ];
  for (const [index, [changes, code]] of cases.entries()) {
    proxy.fault = async (call, pass) => withJson(await pass(), changes);
    await clickLogin(page);
    assert.equal((await hears('auth-error', index + 1)).code, code);
  }
  assert.deepEqual(proxy.of('auth'), []);
});

for (const bare of [false, true]) {
  test(`oidc-provider ${bare ? 'with DPoP nonces, opaque tokens and no logout' : 'with logout'} signs in and out`, async (t) => {
    const app = await startApp();
    const provider = await startEmbeddedProvider(`${app.origin}/`, { bare });
    cleanUp(t, () => Promise.all([app.close(), provider.stop()]));
    app.body =
      BUNDLE + tag({ issuer: `${provider.url}/realms/myapp`, 'client-id': 'myapp-frontend', dpop: bare });
    const { context, hears, heard } = await newProfile(t);
    const page = await context.newPage();
    await page.goto(app.origin);
    await clickLogin(page);
    await submitForm(page, DEMO_USER, DEMO_USER.password);
    assert.equal((await hears('token')).token_type, bare ? 'DPoP' : 'Bearer');
    await getToken(page, { force: true });
    assert.deepEqual(await page.evaluate(async () => [(await el.loadUserInfo()).sub, el.hasRole('admin')]), [
      'demo',
      !bare,
    ]);

    await clickLogout(page);
    await until(() => app.loads.length === (bare ? 2 : 3));
    await status(page, 'signed-out');
    // The status does not wait for storage.
    await until(async () => !(await storedData(page)).records.length);
    assert.deepEqual([(await storedData(page)).records, heard('auth-error')], [[], []]);
    assert.equal(provider.paths.filter((path) => path.includes('.well-known')).length, 1);
    if (bare) return;
    await clickLogin(page);
    await loginForm(page);
  });
}
