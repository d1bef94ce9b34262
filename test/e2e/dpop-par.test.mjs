import assert from 'node:assert/strict';
import { test } from 'node:test';
import { calculateJwkThumbprint, decodeJwt, decodeProtectedHeader } from 'jose';
import { AUDIENCE, audienceMapper } from '../../demo/lib/api.mjs';
import { requireToken } from '../../demo/lib/require-token.mjs';
import { clickLogin, getToken, inDatabase, shiftClock, status } from '../support/page.mjs';
import { stage } from '../support/stage.mjs';

const callApi = (page) =>
  page.evaluate(async () => (await el.fetch('/api/x?y=1', { method: 'POST', body: 'b' })).status);

/** A client that requires DPoP, and the demo's API behind /api. */
async function dpopStage(t, { par } = {}) {
  const client = { dpop: true, par, protocolMappers: [audienceMapper] };
  const scene = await stage(t, { attributes: { dpop: '', par }, client });
  const authorize = requireToken({ issuer: scene.issuer, audience: AUDIENCE });
  /** Resolves to the status that the API answers a call with. */
  const verify = async (call) => {
    let status = 200;
    await authorize({ ...call, socket: {} }, { writeHead: (code) => ({ end: () => (status = code) }) });
    return status;
  };
  scene.app.api = async (call) => [await verify(call), {}];
  return { ...scene, verify };
}

test('DPoP binds code and tokens to one key that cannot be exported, across reloads and tabs', async (t) => {
  const { signIn, page, newTab, proxy, app, user, verify } = await dpopStage(t);
  const { token_type, access_token } = await signIn();
  const thumbprint = await calculateJwkThumbprint(
    decodeProtectedHeader(proxy.of('code')[0].headers.dpop).jwk,
  );
  assert.deepEqual(
    [token_type, proxy.of('auth')[0].query.dpop_jkt, decodeJwt(access_token).cnf.jkt],
    ['DPoP', thumbprint, thumbprint],
  );
  const extractable = async (store, done) =>
    (await done(store.getAll())).find((r) => r.privateKey).privateKey.extractable;
  assert.equal(await inDatabase(page, extractable), false);

  await page.reload();
  for (const tab of [page, await newTab()]) {
    await getToken(tab, { force: true });
    assert.equal(await callApi(tab), 200);
    assert.equal((await tab.evaluate(() => el.loadUserInfo())).sub, user.id);
  }
  const [call] = app.apiCalls;
  assert.equal(await verify(call), 401, 'a proof that is used again');
  assert.equal(await verify({ ...call, headers: { authorization: `Bearer ${access_token}` } }), 401);
});

for (const minutes of [10, -10]) {
  test(`DPoP works with the clock ${minutes} minutes off, and after it is corrected`, async (t) => {
    const { signIn, page, context, proxy, heard } = await dpopStage(t);
    await shiftClock(context, minutes * 60);
    await signIn();
    await getToken(page, { force: true });
    assert.equal(await callApi(page), 200);
    assert.equal(proxy.of('refresh').length, 1);

    await page.evaluate('clockShift = 0');
    assert.equal(await callApi(page), 200);
    assert.deepEqual(heard('auth-error'), []);
  });
}

test("an API's DPoP-Nonce challenge is answered with no renewal, and remembered", async (t) => {
  const { signIn, page, app, proxy } = await dpopStage(t);
  await signIn();
  const challenge = { 'DPoP-Nonce': 'n1', 'WWW-Authenticate': 'DPoP error="use_dpop_nonce"' };
  app.api = ({ headers, body }) =>
    decodeJwt(headers.dpop).nonce === 'n1' && body ? [200, {}] : [401, {}, challenge];
  assert.deepEqual([await callApi(page), await callApi(page)], [200, 200]);
  assert.deepEqual([app.apiCalls.length, proxy.of('refresh').length], [3, 0]);
});

test('a client that requires DPoP or PAR gives a hint to add the attribute', async (t) => {
  const dpop = await stage(t, { client: { dpop: true } });
  await dpop.tryToSignIn();
  assert.match((await dpop.hears('auth-error')).hint, /dpop attribute/);

  const par = await stage(t, { client: { par: true } });
  await par.open();
  await clickLogin(par.page);
  assert.match((await par.hears('auth-error')).hint, /par attribute/);
});

test('PAR keeps the parameters out of the address, and reports a bad redirect URI before leaving', async (t) => {
  const { signIn, open, page, proxy, hears } = await stage(t, {
    attributes: { par: '' },
    client: { par: true },
  });
  await open('/unregistered');
  await clickLogin(page);
  assert.equal((await hears('auth-error')).code, 'redirect_uri_mismatch');
  await status(page, 'signed-out');

  await signIn();
  assert.deepEqual(proxy.kinds(), ['request', 'request', 'auth', 'code']);
  assert.deepEqual(Object.keys(proxy.of('auth')[0].query), ['client_id', 'request_uri']);
});

test('PAR and DPoP work together', async (t) => {
  const { signIn, page, proxy } = await dpopStage(t, { par: true });
  const { access_token } = await signIn();
  assert.equal(proxy.of('request')[0].form.dpop_jkt, decodeJwt(access_token).cnf.jkt);
  assert.equal(await callApi(page), 200);
});

test("login works under Keycloak's oauth-2-1-for-public-client profile, which needs HTTPS", async (t) => {
  const options = { realm: {}, secure: true, attributes: { dpop: '' }, client: { dpop: true } };
  const { signIn, page, realm, context, client, app } = await stage(t, options);
  const conditions = [{ condition: 'any-client', configuration: {} }];
  await realm.api('PUT', '/client-policies/policies', {
    policies: [{ name: 'oauth-2-1', enabled: true, conditions, profiles: ['oauth-2-1-for-public-client'] }],
  });
  assert.equal((await signIn()).token_type, 'DPoP');
  await page.reload();
  await getToken(page, { force: true });
  const cookie = (await context.cookies(app.origin)).find(({ name }) =>
    name.startsWith('__Host-keycloak-login'),
  );
  assert.deepEqual([cookie.secure, cookie.sameSite, cookie.expires], [true, 'Lax', -1]);

  // The profile is in force: it refuses an address that the client lists.
  const plain = await realm.api('GET', `/clients/${client.id}`);
  await assert.rejects(
    realm.api('PUT', `/clients/${client.id}`, { ...plain, redirectUris: ['http://localhost/'] }),
    /Invalid Redirect Uri/,
  );
});
