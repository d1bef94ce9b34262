import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { clickLogin, clickLogout, getToken, rejection, status, submitForm, until } from '../support/page.mjs';
import { reply, withJson } from '../support/proxy.mjs';
import { mapper, policy, twoLevels } from '../support/set-ups.mjs';
import { lasting, stage } from '../support/stage.mjs';

const client = (attributes, changes) => ({ client: { attributes, ...changes } });
const LIGHTWEIGHT = { 'client.use.lightweight.access.token.enabled': 'true' };

describe('what an administrator changes under a live session', { concurrency: 3 }, () => {
  for (const [what, change] of Object.entries({
    'a disabled client': ({ changeClient }) => changeClient({ enabled: false }),
    'a disabled realm': ({ realm }) => realm.api('PUT', '', { enabled: false }),
    'a disabled user': ({ realm, user }) => realm.api('PUT', `/users/${user.id}`, { enabled: false }),
    'Consent required': ({ changeClient }) => changeClient({ consentRequired: true }),
    'Client authentication': ({ changeClient }) => changeClient({ publicClient: false, secret: 's' }),
    'Require DPoP': ({ changeClient }) =>
      changeClient({ attributes: { 'dpop.bound.access.tokens': 'true' } }),
    'a Not before': ({ realm }) => realm.api('PUT', '', { notBefore: Math.ceil(Date.now() / 1000) + 1 }),
    "another provider's 403": ({ proxy }) =>
      proxy.on('refresh', () => reply(403, { error: 'invalid_grant' })),
  })) {
    test(`${what} ends it by the time that the token dies, and the token is not sent again and again`, async (t) => {
      const scene = await stage(t, { realm: { accessTokenLifespan: 8 } });
      const { signIn, page, proxy, hears } = scene;
      await signIn();
      await change(scene);
      assert.equal((await hears('signed-out')).reason, 'expired');
      assert.equal(await page.evaluate(() => el.hasRole('offline_access')), false);
      assert.ok(proxy.of('refresh').filter(({ answer }) => answer?.status !== 200).length <= 2);
    });
  }

  test('leaving the organization that a login named ends it, though Keycloak hides that refusal', async (t) => {
    const { signIn, page, realm, user, hears, heard } = await stage(t, {
      realm: { organizationsEnabled: true, accessTokenLifespan: 6 },
    });
    await realm.api('POST', '/organizations', { name: 'acme', domains: [{ name: 'acme.example' }] });
    const [{ id }] = await realm.api('GET', '/organizations');
    await realm.api('POST', `/organizations/${id}/members`, user.id);
    await signIn();
    await page.evaluate(() => void el.login({ scope: 'organization:acme' }));
    await until(() => heard('token').some(({ scope }) => scope.includes('acme')));
    await realm.api('DELETE', `/organizations/${id}/members/${user.id}`);
    assert.match((await hears('signed-out')).hint, /not a member/);
    await hears('auth-error');
    assert.deepEqual(
      heard('auth-error').map(({ code }) => code),
      ['not_a_member'],
    );
  });

  test('a server that asks for a pause gets it, from every caller and tab', async (t) => {
    const { signIn, page, newTab, proxy } = await stage(t);
    await signIn();
    const tab = await newTab();
    const busy = reply(429, { error: 'slow_down' });
    proxy.on('refresh', () => ({
      ...busy,
      headers: { ...busy.headers, 'retry-after': '6', 'access-control-expose-headers': 'retry-after' },
    }));
    await rejection(page, 'getToken', { force: true });
    proxy.fault = undefined;
    for (const each of [page, tab]) {
      const codes = await each.evaluate(async () => {
        const all = new Set();
        for (let count = 0; count < 20; count++)
          all.add(await el.getToken({ force: true }).catch(({ code }) => code));
        return [...all];
      });
      assert.deepEqual(codes, ['server_error']);
    }
    const [first, second] = await until(() => proxy.of('refresh').length > 1 && proxy.of('refresh'));
    assert.ok(second.time - first.time >= 6000);
  });
});

describe('how a client or a realm is set up', { concurrency: 2 }, () => {
  for (const [what, options] of Object.entries({
    'ES256 ID tokens and an at+jwt header': client({
      'id.token.signed.response.alg': 'ES256',
      'access.token.header.type.rfc9068': 'true',
    }),
    'HS512 access tokens': client({ 'access.token.signed.response.alg': 'HS512' }),
    'a lower-case bearer type': client({ 'token.response.type.bearer.lower-case': 'true' }),
    'short client sessions': client({
      'client.session.idle.timeout': '200',
      'client.session.max.lifespan': '400',
    }),
    'Consent on screen off and Full scope off': client({}, { fullScopeAllowed: false }),
    'a refresh token that may be used twice, and Remember me': {
      realm: { refreshTokenMaxReuse: 1, rememberMe: true },
    },
    'a limited offline session': {
      realm: { offlineSessionMaxLifespanEnabled: true, offlineSessionMaxLifespan: 600 },
      attributes: { scope: 'offline_access' },
    },
    'a policy that binds only the refresh token': {
      realm: policy('dpop-bind-enforcer', { 'allow-only-refresh-token-binding': true }),
      attributes: { dpop: '' },
    },
  })) {
    test(`sign-in, reload, renewal and logout work with ${what}`, async (t) => {
      const { signIn, page, hears, heard, sessionEnds } = await stage(t, options);
      await signIn();
      await page.reload();
      await hears('token', 2);
      await getToken(page, { force: true });
      assert.equal(await rejection(page, 'loadUserInfo'), 'no error');
      await clickLogout(page);
      await sessionEnds();
      assert.deepEqual([heard('auth-error'), heard('token').length], [[], 3]);
    });
  }

  for (const [what, options, hint] of [
    [
      'offline access without the role',
      { attributes: { scope: 'offline_access' }, user: { realmRoles: [] } },
      /offline access/,
    ],
    [
      'max-age without the scope basic',
      { attributes: { 'max-age': 60 }, client: { defaultClientScopes: ['profile', 'email'] } },
      /client scope "basic"/,
    ],
    [
      'acr-values without the scope acr',
      { attributes: { 'acr-values': '1' }, client: { defaultClientScopes: ['profile', 'email'] } },
      /client scope "acr"/,
    ],
    ['HS256 ID tokens', client({ 'id.token.signed.response.alg': 'HS256' }), /ID token signature algorithm/],
    [
      'a policy that wants DPoP',
      { realm: policy('dpop-bind-enforcer', { 'allow-only-refresh-token-binding': true }) },
      /DPoP/,
    ],
  ]) {
    test(`the hint names the cause of a failure under ${what}`, async (t) => {
      const { tryToSignIn, hears } = await stage(t, options);
      await tryToSignIn();
      const error = await hears('auth-error');
      assert.match(error.hint, hint);
      assert.doesNotMatch(error.code, /web_origins|network_error/);
    });
  }

  test('the hint names encryption of the ID token', async (t) => {
    const { tryToSignIn, hears, changeClient, issuer } = await stage(t);
    // Any RSA key for encryption will do, and the realm has one.
    const { keys } = await (await fetch(`${issuer}/protocol/openid-connect/certs`)).json();
    await changeClient({
      attributes: {
        'id.token.encrypted.response.alg': 'RSA-OAEP',
        'use.jwks.string': 'true',
        'jwks.string': JSON.stringify({ keys }),
      },
    });
    await tryToSignIn();
    assert.match((await hears('auth-error')).hint, /ID token encryption/);
  });

  test('the hint names a Minimum ACR Value above the level asked for', async (t) => {
    const options = {
      realm: twoLevels(),
      attributes: { 'acr-values': 'silver' },
      ...client({ 'minimum.acr.value': 'gold' }),
    };
    const { tryToSignIn, page, user, hears } = await stage(t, options);
    await tryToSignIn();
    await until(() =>
      page.evaluate(() => document.querySelector('#password') && !document.querySelector('#username')),
    );
    await submitForm(page, user);
    assert.match((await hears('auth-error')).hint, /Minimum ACR Value/);
  });

  for (const attributes of [{}, { par: '' }, { flow: 'popup' }]) {
    test(`a client with no email scope signs in with ${JSON.stringify(attributes)}`, async (t) => {
      const { open, page, context, user, hears, heard } = await stage(t, {
        attributes,
        client: { defaultClientScopes: ['basic'], optionalClientScopes: ['profile'] },
      });
      await open();
      const popup = attributes.flow && context.waitForEvent('page');
      await clickLogin(page);
      await submitForm((await popup) || page, user);
      assert.deepEqual([(await hears('token')).user.name, heard('auth-error')], ['Test User', []]);
    });
  }

  test("with lightweight tokens the ID token's roles count, and userinfo's hint names the setting", async (t) => {
    const roles = mapper('oidc-usermodel-realm-role-mapper', {
      'claim.name': 'realm_access.roles',
      multivalued: 'true',
      'id.token.claim': 'true',
    });
    const { signIn, page, proxy } = await stage(t, client(LIGHTWEIGHT, { protocolMappers: [roles] }));
    await signIn();
    assert.ok(await page.evaluate(() => el.hasRole('offline_access')));
    assert.match(
      await page.evaluate(() => el.loadUserInfo().catch(({ hint }) => hint)),
      /invalid_token.*Always use lightweight access token/,
    );
    assert.deepEqual(proxy.of('refresh'), []);
  });

  test('signed userinfo is read, and checked', async (t) => {
    const { signIn, page, user, proxy } = await stage(
      t,
      client({ 'user.info.response.signature.alg': 'RS256' }),
    );
    await signIn();
    const info = await page.evaluate(() => el.loadUserInfo());
    assert.equal(info.email, user.email);
    for (const claim of ['iss', 'aud', 'sub']) {
      const forged = Buffer.from(JSON.stringify({ ...info, [claim]: 'forged' })).toString('base64url');
      proxy.on('userinfo', async (call, pass) => {
        const answer = await pass();
        return { ...answer, body: String(answer.body).replace(/\..*\./, `.${forged}.`) };
      });
      assert.equal(await rejection(page, 'loadUserInfo'), 'invalid_response');
    }
  });

  test('with no refresh token, asking for more than is left rejects, and the session ends with the token', async (t) => {
    const { signIn, page, hears } = await stage(t, {
      client: lasting(10, { 'use.refresh.tokens': 'false' }),
    });
    await signIn();
    assert.deepEqual(
      [await rejection(page, 'getToken', { minValidity: 60 }), await rejection(page, 'getToken')],
      ['session_expired', 'no error'],
    );
    await status(page, 'signed-in');
    await hears('signed-out');
  });

  for (const expires_in of ['5', undefined, null, 3600]) {
    test(`with expires_in ${JSON.stringify(expires_in)} for a token of five seconds, no dead token is handed out`, async (t) => {
      const { signIn, page, proxy, accepts } = await stage(t, {
        client: lasting(5),
        attributes: { renew: 'on-demand' },
      });
      proxy.on('code', async (call, pass) => withJson(await pass(), { expires_in }));
      assert.ok((await signIn()).expires_in <= 5);
      await sleep(5000);
      assert.ok(await accepts(await getToken(page)));
    });
  }
});
