import assert from 'node:assert/strict';
import { test } from 'node:test';
import { generateCodeChallenge, generateCodeVerifier, generateState } from '../../dist/lib/oidc/pkce.js';
import { BUNDLE } from '../support/app.mjs';
import { cleanUp } from '../support/clean-up.mjs';
import { cli, cliWith, doctor } from '../support/cli.mjs';
import { getToken, submitForm, until } from '../support/page.mjs';
import { reply, startProxy } from '../support/proxy.mjs';
import { admin, createRealm, keycloakUrl, openRealm, uniqueName } from '../support/realm.mjs';
import { stage, testRealm } from '../support/stage.mjs';

const ORIGIN = 'https://app.example.com';
const URI = `${ORIGIN}/callback`;
const NO_PKCE = { attributes: { 'pkce.code.challenge.method': '' } };
const skipped = (...ids) => Object.fromEntries(ids.map((id) => [id, 'skip']));
const LOGIN = ['pkce-required', 'pkce-s256', 'scope', 'par'];
const SECRET = skipped('web-origins', 'password-grant', 'dpop');
const CONFIDENTIAL = { publicClient: false, secret: 'secret' };

/** Each row: what is broken, the client's settings, doctor's extra arguments, and every status but `pass`. */
const CASES = [
  ['nothing', {}, [], {}],
  ['Client authentication', CONFIDENTIAL, [], { 'public-client': 'fail', ...SECRET }],
  ['nothing in a confidential client', CONFIDENTIAL, ['--confidential'], SECRET],
  [
    'PKCE in a confidential client',
    { ...CONFIDENTIAL, ...NO_PKCE },
    ['--confidential'],
    { 'pkce-required': 'fail', 'pkce-s256': 'fail', ...SECRET },
  ],
  [
    'the standard flow',
    { standardFlowEnabled: false },
    [],
    { 'standard-flow': 'fail', ...skipped(...LOGIN) },
  ],
  [
    'the redirect URI',
    { redirectUris: [`${ORIGIN}/other`] },
    [],
    { 'redirect-uri': 'fail', ...skipped('standard-flow', 'redirect-wildcard', 'implicit-flow', ...LOGIN) },
  ],
  ['a wildcard for any host', { redirectUris: ['*'] }, [], { 'redirect-wildcard': 'fail' }],
  ['a wildcard for any path', { redirectUris: [`${ORIGIN}/*`] }, [], { 'redirect-wildcard': 'warn' }],
  ['Web Origins', { webOrigins: [] }, [], { 'web-origins': 'fail' }],
  ['a wildcard in Web Origins', { webOrigins: ['*'] }, [], { 'web-origins': 'warn' }],
  ['PKCE', NO_PKCE, [], { 'pkce-required': 'fail', 'pkce-s256': 'fail' }],
  [
    'the PKCE method',
    { attributes: { 'pkce.code.challenge.method': 'plain' } },
    [],
    { 'pkce-s256': 'fail', scope: 'skip' },
  ],
  ['the implicit flow', { implicitFlowEnabled: true }, [], { 'implicit-flow': 'warn' }],
  ['the password grant', { directAccessGrantsEnabled: true }, [], { 'password-grant': 'warn' }],
  [
    'the logout URI',
    { attributes: { 'post.logout.redirect.uris': `${ORIGIN}/bye` } },
    [],
    { 'logout-uri': 'warn' },
  ],
  [
    'nothing with two addresses',
    { redirectUris: [URI, `${ORIGIN}/b`], attributes: { 'post.logout.redirect.uris': '+' } },
    ['--redirect-uri', `${ORIGIN}/b`],
    {},
  ],
  [
    'a second address',
    {},
    ['--redirect-uri', 'https://other.example.com/'],
    { 'redirect-uri': 'fail', 'web-origins': 'fail', 'logout-uri': 'warn' },
  ],
  ['an address for logout', {}, ['--post-logout-redirect-uri', `${ORIGIN}/bye`], { 'logout-uri': 'fail' }],
  ['a default scope', { defaultClientScopes: ['profile'], optionalClientScopes: [] }, [], { scope: 'warn' }],
  ['a scope', {}, ['--scope', 'email, nonsense'], { scope: 'fail' }],
  ['PAR without the flag', { par: true }, [], { par: 'fail' }],
  ['DPoP without the flag', { dpop: true }, [], { dpop: 'fail' }],
  [
    'PKCE and a scope behind PAR',
    { par: true, ...NO_PKCE },
    ['--par', '--scope', 'nonsense'],
    { 'pkce-required': 'fail', 'pkce-s256': 'fail', scope: 'fail' },
  ],
  [
    'the password grant behind DPoP',
    { dpop: true, directAccessGrantsEnabled: true },
    ['--dpop'],
    { 'password-grant': 'warn' },
  ],
];

const about = (realm, clientId, url = keycloakUrl) => [
  '--url',
  url,
  '--realm',
  realm,
  '--client-id',
  clientId,
  '--redirect-uri',
  URI,
];

test('doctor finds one broken setting, in a German realm with no policy', async (t) => {
  const realm = await createRealm({
    internationalizationEnabled: true,
    supportedLocales: ['de'],
    defaultLocale: 'de',
    clientPolicies: { policies: [] },
  });
  cleanUp(t, realm.remove);
  for (const [what, settings, args, expected] of CASES) {
    await t.test(what, async () => {
      const { clientId } = await realm.addClient([URI], settings);
      const { problems, code, checks } = await doctor(...about(realm.name, clientId), ...args);
      assert.deepEqual(problems, expected);
      assert.equal(code, Object.values(expected).includes('fail') ? 1 : 0);
      for (const { status, fix } of checks)
        assert.equal(Boolean(fix), status === 'fail' || status === 'warn');
    });
  }
});

test('PKCE that only the realm-wide policy enforces passes', async (t) => {
  const realm = await createRealm({
    clients: [{ clientId: 'bare', publicClient: true, redirectUris: [URI] }],
  });
  cleanUp(t, realm.remove);
  const [{ attributes }] = await realm.api('GET', '/clients?clientId=bare');
  assert.equal(attributes['pkce.code.challenge.method'], undefined);
  const { problems } = await doctor(...about(realm.name, 'bare'));
  assert.deepEqual([problems['pkce-required'], problems['pkce-s256']], [undefined, undefined]);
});

test('an unknown or disabled client fails, and what depends on it is skipped', async () => {
  const realm = await testRealm();
  for (const clientId of ['unknown', (await realm.addClient([URI], { enabled: false })).clientId]) {
    const { checks } = await doctor(...about(realm.name, clientId));
    assert.deepEqual(
      checks.map(({ status }) => status),
      ['pass', 'pass', 'pass', 'fail', ...Array(14).fill('skip')],
    );
  }
});

test('a token shows whether its client has full scope, and is neither sent nor printed', async (t) => {
  const { realm, client, user, proxy, page, signIn, changeClient } = await stage(t);
  await signIn();
  async function check(token, clientId = client.clientId) {
    const args = about(realm.name, clientId, proxy.url);
    const before = proxy.calls.length;
    const { stdout } = await cliWith({ KEYCLOAK_ACCESS_TOKEN: token }, 'doctor', '--json', ...args);
    assert.ok(!token || !JSON.stringify([stdout, proxy.calls.slice(before)]).includes(token));
    const { status, message } = JSON.parse(stdout).checks.find(({ id }) => id === 'full-scope');
    return `${status}: ${message}`;
  }
  const newToken = () => getToken(page, { force: true });
  assert.match(await check(''), /^skip: Set KEYCLOAK_ACCESS_TOKEN/);
  assert.match(await check(await newToken()), /^pass/);
  for (const [token, clientId] of [
    ['junk.junk'],
    [await page.evaluate(() => el.tokens.id_token)],
    [await newToken(), (await realm.addClient([URI])).clientId],
  ])
    assert.match(await check(token, clientId), /^warn: .*not an access token of this client/);

  await changeClient({ fullScopeAllowed: true });
  assert.match(await check(await newToken()), /^warn: Tokens carry all of a user's roles/);
  const { id } = await realm.findClient('realm-management');
  const role = await realm.api('GET', `/clients/${id}/roles/view-users`);
  await realm.api('POST', `/users/${user.id}/role-mappings/clients/${id}`, [role]);
  assert.match(await check(await newToken()), /^warn: The token opens Keycloak's admin API/);
});

test('a disabled realm fails the realm check', async (t) => {
  const realm = await createRealm({ enabled: false });
  cleanUp(t, realm.remove);
  const { code, checks } = await doctor(...about(realm.name, 'app'));
  assert.deepEqual([code, checks[0].status, checks[0].message], [1, 'fail', 'The realm is disabled.']);
});

test('a wrong realm fails, and a stray or missing /auth is named', async (t) => {
  const { name } = await testRealm();
  const fix = async (...args) => (await doctor(...about(...args))).checks[0].fix;
  assert.match(await fix(name.toUpperCase(), 'app'), /letter case/);
  assert.match(await fix(name, 'app', `${keycloakUrl}/auth`), /^Drop \/auth/);

  const proxy = await startProxy(keycloakUrl, { prefix: '/auth' });
  cleanUp(t, proxy.close);
  assert.match(await fix(name, 'app', proxy.url), /^Add \/auth/);
});

test('a filter that answers 403 in place of Keycloak is a warning, which --strict makes a failure', async (t) => {
  const [realm, proxy] = await Promise.all([testRealm(), startProxy(keycloakUrl)]);
  cleanUp(t, proxy.close);
  proxy.on('auth', ({ query }, pass) =>
    query.code_challenge_method === 'S256' ? pass() : reply(403, 'Blocked', 'text/html'),
  );
  const { code, problems } = await doctor(
    ...about(realm.name, (await realm.addClient([URI])).clientId, proxy.url),
    '--strict',
  );
  assert.deepEqual([code, problems], [1, { 'pkce-required': 'warn', 'pkce-s256': 'warn' }]);
});

test('another issuer is shown with both names, and only the server named is asked', async (t) => {
  const realm = await createRealm({ attributes: { frontendUrl: 'https://public.example.com' } });
  cleanUp(t, realm.remove);
  const { clientId } = await realm.addClient([URI]);
  const issuer = `${keycloakUrl}/realms/${realm.name}`;
  const { problems, checks } = await doctor(
    '--issuer',
    issuer,
    '--client-id',
    clientId,
    '--redirect-uri',
    URI,
  );
  assert.deepEqual(problems, { issuer: 'fail' });
  assert.ok(checks[1].message.includes(issuer) && checks[1].message.includes('https://public.example.com'));
});

test('plain HTTP off loopback is a warning, which --strict makes a failure', async () => {
  const realm = await testRealm();
  const uri = 'http://app.example.com/';
  const args = [...about(realm.name, (await realm.addClient([uri])).clientId).slice(0, -1), uri];
  const [lenient, strict] = [await doctor(...args), await doctor(...args, '--strict')];
  assert.deepEqual([lenient.problems, lenient.code, strict.code], [{ https: 'warn' }, 0, 1]);
});

for (const flags of [[], ['--dpop', '--par'], ['--client-only']]) {
  test(`what config ${flags.join(' ')} prints imports, passes doctor --strict, and signs in with its tag`, async (t) => {
    const scene = await stage(t);
    const clientOnly = flags.includes('--client-only');
    const realm = clientOnly ? scene.realm : openRealm(uniqueName('config'));
    const args = [
      '--realm',
      realm.name,
      '--client-id',
      uniqueName('app'),
      '--redirect-uri',
      `${scene.app.origin}/`,
      '--post-logout-redirect-uri',
      `${scene.app.origin}/bye`,
    ];
    const printed = JSON.parse((await cli('config', ...args, '--redirect-uri', URI, ...flags)).stdout);
    await admin('POST', clientOnly ? `/${realm.name}/clients` : '', printed);
    if (!clientOnly) cleanUp(t, realm.remove);

    const { code, stdout } = await cli(
      'doctor',
      '--url',
      scene.proxy.url,
      ...args,
      '--strict',
      ...(clientOnly ? [] : flags),
    );
    assert.equal(code, 0, stdout);
    assert.match(stdout, /17 pass/);
    scene.app.body = BUNDLE + stdout.trim().split('\n').at(-1);
    Object.assign(scene.user, await realm.addUser());
    assert.equal((await scene.signIn('/any/page')).token_type, flags.includes('--dpop') ? 'DPoP' : 'Bearer');
  });
}

test("a server with a secret exchanges a confidential client's code with the PKCE helpers", async (t) => {
  const { app, page, user, client, issuer } = await stage(t, { client: CONFIDENTIAL });
  app.body = '';
  const [code_verifier, state] = [generateCodeVerifier(), generateState()];
  const shared = { client_id: client.clientId, redirect_uri: `${app.origin}/` };
  const pkce = { code_challenge: await generateCodeChallenge(code_verifier), code_challenge_method: 'S256' };
  const query = new URLSearchParams({ ...shared, ...pkce, state, response_type: 'code', scope: 'openid' });
  await page.goto(`${issuer}/protocol/openid-connect/auth?${query}`);
  await submitForm(page, user);
  const callback = new URL(await until(() => app.loads[0]), app.origin).searchParams;
  assert.equal(callback.get('state'), state);

  const form = { ...shared, grant_type: 'authorization_code', code: callback.get('code'), code_verifier };
  const body = new URLSearchParams({ ...form, client_secret: CONFIDENTIAL.secret });
  assert.equal(
    (await fetch(`${issuer}/protocol/openid-connect/token`, { method: 'POST', body })).status,
    200,
  );
});
