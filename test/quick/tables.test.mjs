import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { refusal } from '../../dist/lib/oidc/error-response.js';
import { failureKindOf, retryAfter } from '../../dist/lib/oidc/failure-kind.js';
import { decide } from '../../dist/lib/session/engine/startup/decide.js';
import { read } from '../support/docs.mjs';
import { holds } from '../support/generated.mjs';

const PLAIN = { callback: 'none', session: 'none', mode: 'manual', server: 'unknown' };

for (const [facts, step] of [
  [{}, 'show'],
  [{ session: 'usable', mode: 'login-required' }, 'show'],
  [{ session: 'expired' }, 'refresh'],
  [{ session: 'expired', idle: true }, 'sign-out-idle'],
  [{ mode: 'login-required' }, 'go-to-form'],
  [{ mode: 'login-required', session: 'low' }, 'go-to-form'],
  [{ mode: 'login-required', fromServer: true }, 'show'],
  [{ mode: 'login-required', server: 'down' }, 'show'],
  [{ session: 'low' }, 'show'],
  [{ mode: 'check-sso', session: 'low', server: 'up' }, 'check'],
  [{ session: 'usable', needsRecheck: true }, 'recheck'],
  [{ callback: 'accepted', session: 'weak', isForOtherPage: true }, 'pass-on'],
  [{ mode: 'check-sso' }, 'probe'],
  [{ mode: 'check-sso', server: 'up' }, 'check'],
  [{ mode: 'check-sso', checkedSilently: true }, 'show'],
  [{ session: 'lost', server: 'up' }, 'recover'],
  [{ session: 'lost', logoutOpen: true }, 'show'],
  [{ session: 'lost', server: 'up', late: true }, 'show'],
  [{ session: 'lost', mode: 'login-required', late: true }, 'show'],
  [{ session: 'weak', server: 'up' }, 'upgrade'],
  [{ session: 'weak', askedToUpgrade: true }, 'show'],
  [{ callback: 'awaited', idle: true }, 'exchange'],
  [{ callback: 'accepted', session: 'usable' }, 'show-and-return'],
  [{ callback: 'declined', mode: 'check-sso' }, 'show-and-return'],
  [{ callback: 'too-wide' }, 'narrow-scope'],
  [{ callback: 'failed', purpose: 'sign-in', mode: 'login-required' }, 'show'],
  [{ callback: 'failed', purpose: 'silent' }, 'show-and-return'],
  [{ callback: 'failed', purpose: 'step-up', session: 'usable' }, 'show-and-return'],
  [{ callback: 'failed', purpose: 'step-up', session: 'lost', server: 'up' }, 'recover'],
  [{ callback: 'stale' }, 'restart'],
  [{ callback: 'stale', restarted: true }, 'show'],
  [{ callback: 'unknown' }, 'restart'],
  [{ callback: 'unknown', session: 'usable' }, 'show'],
  [{ callback: 'unknown', logoutOpen: true }, 'show'],
  [{ callback: 'repeated', session: 'usable' }, 'show-and-return'],
  [{ callback: 'dropped', mode: 'login-required' }, 'show'],
]) {
  test(`on load, ${JSON.stringify(facts)} leads to ${step}`, () =>
    assert.equal(decide({ ...PLAIN, ...facts }), step));
}

test('whatever the facts, a silent redirect needs a server that is up and no open logout', () => {
  // The lists come from the source, so that a new fact or value cannot be left out.
  const [, fields] = /interface Facts \{(.*?)\n\}/s.exec(read('src/session/engine/startup/decide.ts'));
  const declared = [...fields.replace(/\/\*.*?\*\//gs, '').matchAll(/(\w+)(\?)?:([^;]+);/g)];
  const valuesOf = (type) =>
    ({ boolean: [true, false], "Settings['mode']": ['manual', 'check-sso', 'login-required'] })[type] ??
    type.match(/[\w-]+/g);
  const facts = fc.record(
    Object.fromEntries(
      declared.map(([, name, isOptional, type]) => [
        name,
        fc.constantFrom(...valuesOf(type.trim()), ...(isOptional ? [undefined] : [])),
      ]),
    ),
  );
  assert.equal(declared.length, 17);
  holds(
    facts,
    (each) =>
      !['recover', 'upgrade', 'check'].includes(decide(each)) || (each.server === 'up' && !each.logoutOpen),
  );
});

for (const [status, body, kind] of [
  [400, { error: 'invalid_grant' }, 'terminal'],
  [401, { error: 'invalid_grant' }, 'terminal'],
  [403, { error: 'invalid_grant' }, 'configuration'],
  [401, { error: 'invalid_client' }, 'configuration'],
  [400, { error: 'invalid_scope' }, 'configuration'],
  [403, { error: 'access_denied' }, 'configuration'],
  [400, { error: 'temporarily_unavailable' }, 'transient'],
  [403, { error: 'Forbidden' }, 'transient'],
  [403, '<h1>Forbidden</h1>', 'transient'],
  [429, { error: 'invalid_request' }, 'transient'],
  [500, { error: 'invalid_grant' }, 'transient'],
  [200, '<h1>Hotel wifi</h1>', 'transient'],
]) {
  test(`a refresh that gets ${status} ${JSON.stringify(body)} is ${kind}`, () =>
    assert.equal(failureKindOf({ status, text: JSON.stringify(body) }), kind));
}

test('Retry-After is seconds or a date, and at most an hour', () => {
  const secondsIn = (value) => retryAfter({ headers: new Headers({ 'Retry-After': value }) }, 100);
  assert.deepEqual(
    ['60', new Date(130_000).toUTCString(), '999999', 'soon', '-5'].map(secondsIn),
    [60, 30, 3600, 0, 0],
  );
});

test("no hint sends another provider's user to Keycloak's console", () => {
  for (const error of [
    'invalid_client',
    'invalid_grant',
    'invalid_scope',
    'unauthorized_client',
    'access_denied',
    'server_error',
    'invalid_dpop_proof',
    'x',
  ]) {
    const inConsole = /keycloak|Realm settings|Clients >/i;
    assert.doesNotMatch(refusal({ error }).hint, inConsole);
    assert.match(refusal({ error }, [], true).hint, inConsole);
  }
});
