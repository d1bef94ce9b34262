import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { validateAuthorizationResponse } from '../../dist/lib/oidc/authorization-response.js';
import { decodeBase64url, encodeBase64url } from '../../dist/lib/oidc/bytes.js';
import { AuthError } from '../../dist/lib/oidc/errors.js';
import { decodeJwt } from '../../dist/lib/oidc/jwt.js';
import { withoutCallback, sameOrigin } from '../../dist/lib/oidc/url.js';
import { rolesOf } from '../../dist/lib/session/engine/core/token-set.js';
import { holds, jwt } from '../support/generated.mjs';

const ORIGIN = 'https://app.example.com';
const anyText = fc.string({ unit: 'grapheme' });

test("base64url agrees with Node's, both ways", () => {
  holds(fc.uint8Array({ maxLength: 300 }), (bytes) => {
    const text = Buffer.from(bytes).toString('base64url');
    assert.equal(encodeBase64url(bytes), text);
    assert.deepEqual(decodeBase64url(text), bytes);
  });
});

test('a JWT with a character that is not base64url is not read', () => {
  const token = jwt({ alg: 'RS256' }, { sub: 'ann' });
  assert.equal(decodeJwt(token).claims.sub, 'ann');
  holds(fc.constantFrom(...'+/= \n.é'), fc.nat(token.lastIndexOf('.')), (char, at) => {
    assert.equal(decodeJwt(token.slice(0, at) + char + token.slice(at)), undefined);
  });
});

test('a JWT gives back any claims, in any script', () => {
  holds(fc.dictionary(anyText, fc.jsonValue({ stringUnit: 'grapheme' })), (claims) => {
    assert.equal(JSON.stringify(decodeJwt(jwt({}, claims)).claims), JSON.stringify(claims));
  });
});

test('anything else is no JWT and has no roles', () => {
  const notAnObject = fc.oneof(fc.constant(null), fc.integer(), anyText, fc.array(fc.integer()));
  const parts = fc.array(fc.string()).map((list) => list.join('.'));
  holds(
    fc.oneof(
      parts,
      notAnObject.map((claims) => jwt({}, claims)),
    ),
    (token) => {
      const { roles } = rolesOf({ access_token: token, id_token: token, user: {} });
      assert.deepEqual([decodeJwt(token), roles], [undefined, []]);
    },
  );
});

test('a callback passes only with its one state, and a wrong state hides the rest', () => {
  const name = fc.constantFrom('state', 'code', 'error', 'error_description', 'iss', 'x');
  const value = fc.oneof(fc.constantFrom('right', '', ORIGIN), anyText);
  holds(fc.array(fc.tuple(name, value), { maxLength: 5 }), (pairs) => {
    const query = new URLSearchParams(pairs);
    const stateFits = JSON.stringify(query.getAll('state')) === '["right"]';
    let code;
    try {
      code = validateAuthorizationResponse(query, 'right', ORIGIN);
    } catch (error) {
      assert.ok(error instanceof AuthError);
      assert.equal(error.code !== 'state_mismatch', stateFits);
      if (!stateFits) assert.equal(error.error_description, undefined);
      return;
    }
    assert.deepEqual([stateFits, query.has('error'), code], [true, false, query.get('code')]);
  });
});

test("cleaning a callback keeps the app's query and hash as they were spelled", () => {
  const pair = fc.tuple(fc.constantFrom('q', 'codes', 'xstate'), fc.constantFrom('a+b', 'a%20b', '', '%3D'));
  holds(fc.array(pair), fc.webFragments(), (pairs, hash) => {
    const own = pairs.map((each) => each.join('=')).join('&');
    const callback = `${ORIGIN}/p?${own}${own && '&'}state=s&session_state=t&iss=i&code=c#${hash}`;
    assert.equal(withoutCallback(callback), new URL(`${ORIGIN}/p${own && '?'}${own}#${hash}`).href);
  });
});

test('a return address never leaves the origin', () => {
  const pieces = [
    '/',
    '\\',
    '//',
    'evil.example',
    '@',
    ':',
    '.',
    '..',
    '\t',
    ' ',
    'javascript:',
    'blob:',
    'https:',
    ORIGIN,
    '%2f',
    '#',
    '?',
  ];
  holds(fc.array(fc.constantFrom(...pieces), { maxLength: 6 }), (list) => {
    const address = sameOrigin(list.join(''), `${ORIGIN}/page`);
    if (!address) return;
    const { protocol, host, username } = new URL(address, 'https://elsewhere.example');
    assert.deepEqual([protocol, host, username], ['https:', 'app.example.com', '']);
  });
  holds(fc.webPath(), (path) => {
    assert.equal(sameOrigin(ORIGIN + path, ORIGIN), new URL(ORIGIN + path).href);
  });
});
