import assert from 'node:assert/strict';
import { test } from 'node:test';
import { parseUser } from '../../dist/lib/cli/dev/arguments.js';
import { startEmbeddedProvider } from '../../dist/lib/cli/dev/provider.js';
import { BUNDLE, startApp, tag } from '../support/app.mjs';
import { startBareProvider } from '../support/bare-provider.mjs';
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

const REALM = { realm: 'myapp', clientId: 'myapp-frontend', users: [parseUser('demo:admin')], audiences: [] };

for (const bare of [false, true]) {
  test(`oidc-provider ${bare ? 'with DPoP nonces, opaque tokens and no logout' : 'with logout'} signs in and out`, async (t) => {
    const app = await startApp();
    const provider = await (bare ? startBareProvider(`${app.origin}/`) : startEmbeddedProvider(REALM, 0));
    cleanUp(t, () => Promise.all([app.close(), provider.stop()]));
    app.body =
      BUNDLE +
      tag({
        issuer: provider.issuer ?? `${provider.url}/realms/myapp`,
        'client-id': 'myapp-frontend',
        dpop: bare,
      });
    const { context, hears, heard } = await newProfile(t);
    const page = await context.newPage();
    const discoveries = [];
    page.on(
      'request',
      (request) =>
        request.method() === 'GET' && request.url().includes('.well-known') && discoveries.push(request),
    );
    await page.goto(app.origin);
    await clickLogin(page);
    if (!bare) await submitForm(page, { username: 'demo' }, 'demo');
    assert.equal((await hears('token')).token_type, bare ? 'DPoP' : 'Bearer');
    await getToken(page, { force: true });
    assert.deepEqual(await page.evaluate(async () => [(await el.loadUserInfo()).name, el.hasRole('admin')]), [
      'Demo User',
      !bare,
    ]);

    await clickLogout(page);
    await until(() => app.loads.length === (bare ? 2 : 3));
    await status(page, 'signed-out');
    // The status does not wait for storage.
    await until(async () => !(await storedData(page)).records.length);
    assert.deepEqual([(await storedData(page)).records, heard('auth-error')], [[], []]);
    assert.equal(discoveries.length, 1);
    if (bare) return;
    await clickLogin(page);
    await loginForm(page);
  });
}
