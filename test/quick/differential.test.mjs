// oauth4webapi is the outside judge: we accept nothing that it rejects, but for the differences at the end.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import * as oauth from 'oauth4webapi';
import { validateAuthorizationResponse } from '../../dist/lib/oidc/authorization-response.js';
import { validateTokenResponse } from '../../dist/lib/oidc/token.js';
import { jwt, sample } from '../support/generated.mjs';

const issuer = 'https://id.example.com/realms/myapp';
const server = { issuer };
const client = { client_id: 'app' };
const NOW = 1_800_000_000;
// oauth4webapi reads the clock, and on a busy machine a token would expire between two cases.
Date.now = () => NOW * 1000;

const OPTIONAL = ['refresh_token', 'expires_in', 'scope'];

const accepted = (check) =>
  Promise.resolve()
    .then(check)
    .then(
      () => true,
      () => false,
    );

const judgeCallback = (query, metadata = server) =>
  Promise.all([
    accepted(() => validateAuthorizationResponse(query, 'state', issuer)),
    // It checks for the code only when the code is exchanged.
    accepted(() =>
      assert.ok(oauth.validateAuthResponse(metadata, client, query, 'state').getAll('code').length === 1),
    ),
  ]);

const CLAIMS = {
  iss: issuer,
  aud: 'app',
  sub: 'user',
  nonce: 'nonce',
  iat: NOW,
  exp: NOW + 300,
  auth_time: NOW,
};

function judgeTokens({ header, claims, answer, maxAge, elapsed = 0 }) {
  const id_token = jwt({ alg: 'RS256', ...header }, { ...CLAIMS, ...claims });
  const issued = claims?.serverTime ?? NOW;
  const body = JSON.stringify({
    access_token: jwt({}, { iat: issued }),
    token_type: 'Bearer',
    id_token,
    ...answer,
  });
  const response = new Response(body, { headers: { 'Content-Type': 'application/json' } });
  const expected = { issuer, clientId: 'app', nonce: 'nonce', maxAge: maxAge && maxAge + elapsed };
  const metadata = { ...server, id_token_signing_alg_values_supported: ['RS256', 'ES256', 'PS256'] };
  return Promise.all([
    accepted(() => validateTokenResponse(JSON.parse(body), expected, false)),
    accepted(() =>
      oauth.processAuthorizationCodeResponse(metadata, client, response, { expectedNonce: 'nonce', maxAge }),
    ),
  ]);
}

async function assertNoLaxer(cases, judge) {
  let [both, neither] = [0, 0];
  for (const input of cases) {
    const [ours, theirs] = await judge(input);
    assert.ok(theirs || !ours, `Only we accept ${JSON.stringify(input)}`);
    if (ours) both++;
    if (!theirs) neither++;
  }
  // The comparison means little unless plenty of input falls on each side.
  assert.ok(Math.min(both, neither) > cases.length / 20, `${both} accepted, ${neither} rejected`);
}

/** An object in which each field is now and then replaced, by one of its near misses or by rubbish. */
function changes(nearMisses) {
  const rubbish = [undefined, null, '', 0, -1, true, [], {}, 'text'];
  const change = fc.oneof(
    ...Object.entries(nearMisses).map(([name, values]) =>
      fc.oneof(fc.constantFrom(...values), fc.constantFrom(...rubbish)).map((value) => [name, value]),
    ),
  );
  return fc.array(change, { maxLength: 2 }).map(Object.fromEntries);
}

test('we accept no callback that oauth4webapi rejects', () => {
  const extra = fc.tuple(
    fc.constantFrom('state', 'code', 'iss', 'error', 'response', 'id_token', 'token', 'session_state', 'x'),
    fc.constantFrom('state', 'other', '', issuer, `${issuer}/`),
  );
  const valid = fc.subarray(
    [
      ['state', 'state'],
      ['code', 'code'],
      ['iss', issuer],
    ],
    { minLength: 2 },
  );
  const queries = fc.tuple(valid, fc.array(extra, { maxLength: 2 })).map((lists) => lists.flat());
  return assertNoLaxer(sample(queries, 5000), (pairs) => judgeCallback(new URLSearchParams(pairs)));
});

test('we accept no token answer that oauth4webapi rejects', () => {
  const answer = changes({
    access_token: ['opaque', 'two words'],
    token_type: ['bearer', 'DPoP', 'mac'],
    id_token: ['a.b', 'a.b.c', 'a.b.c.d.e'],
    refresh_token: ['refresh'],
    expires_in: [300, '300', 0.5],
    scope: ['openid'],
  });
  // A null has its own test below.
  const withoutNulls = answer.filter((fields) => !OPTIONAL.some((name) => fields[name] === null));
  return assertNoLaxer(sample(fc.record({ answer: withoutNulls }), 3000), judgeTokens);
});

test('we accept no ID token that oauth4webapi rejects', () => {
  const times = [NOW - 7200, NOW - 120, NOW, NOW + 3600, `${NOW}`];
  const claims = changes({
    iss: [issuer, `${issuer}/`, [issuer]],
    aud: ['other', ['app'], ['app', 'other'], ['other'], [['app']], 'app other'],
    azp: ['app', 'other'],
    sub: ['someone'],
    nonce: ['other', ['nonce']],
    iat: times.slice(0, 3),
    exp: times,
    nbf: times,
    auth_time: times,
  });
  const header = fc.oneof(
    { weight: 4, arbitrary: fc.constant({}) },
    changes({ alg: ['none', 'HS256', 'ES256', 'PS256'], crit: [['exp']] }),
  );
  const maxAge = fc.constantFrom(undefined, undefined, 60);
  return assertNoLaxer(sample(fc.record({ header, claims, maxAge }), 8000), judgeTokens);
});

test("deliberate: a token is judged by the server's clock, because the device's may be wrong", async () => {
  const then = NOW - 7200;
  const claims = { iat: then, exp: then + 300, auth_time: then };
  assert.deepEqual(await judgeTokens({ claims: { ...claims, serverTime: then } }), [true, false]);
  assert.deepEqual(await judgeTokens({ claims }), [false, false]);
});

test('deliberate: iss may be absent though the server announces it, because a Keycloak client can turn it off', async () => {
  const announcing = { ...server, authorization_response_iss_parameter_supported: true };
  assert.deepEqual(await judgeCallback(new URLSearchParams('state=state&code=code'), announcing), [
    true,
    false,
  ]);
});

test('deliberate: max_age counts from the request, because a consent page can take minutes', async () => {
  assert.deepEqual(await judgeTokens({ claims: { auth_time: NOW - 200 }, maxAge: 60, elapsed: 180 }), [
    true,
    false,
  ]);
});

test('deliberate: any public-key algorithm passes, because no metadata is fetched and TLS vouches for the token', async () => {
  assert.deepEqual(await judgeTokens({ header: { alg: 'ES512' } }), [true, false]);
});

test('deliberate: null for an optional field counts as leaving it out, because servers write that', async () => {
  for (const name of OPTIONAL)
    assert.deepEqual(await judgeTokens({ answer: { [name]: null } }), [true, false]);
});

test('stricter: an ID token about someone else is refused after a refresh', () => {
  const body = { access_token: 'opaque', token_type: 'Bearer', id_token: jwt({ alg: 'RS256' }, CLAIMS) };
  const check = (sub) => validateTokenResponse(body, { issuer, clientId: 'app', sub }, false);
  assert.equal(check('user')[1].sub, 'user');
  assert.throws(() => check('someone else'), { code: 'invalid_id_token' });
});
