import assert from 'node:assert/strict';
import { test } from 'node:test';
import { refusal } from '../../dist/lib/oidc/error-response.js';
import { scenario } from '../simulation/scenario.mjs';

const signedOut = { signedIn: false };

/** Signs in, with the server's redirect changed on its way. */
async function loginWith({ world, a, settle }, change) {
  const { server } = world;
  const visit = server.visit.bind(server);
  server.visit = (...args) => change(new URL(visit(...args))).href;
  await a.do('login');
  await settle();
  server.visit = visit;
}

const withParameter = (name, value) => (url) => (url.searchParams.set(name, value), url);

scenario('a code from another issuer is never sent', signedOut, async (scene) => {
  await loginWith(scene, withParameter('iss', 'https://other.example'));
  assert.deepEqual([scene.a.session.error.code, scene.sent('authorization_code')], ['issuer_mismatch', 0]);
});

scenario('a verifier is used once, and is gone afterwards', signedOut, async ({ world, a, settle }) => {
  await a.do('login');
  await settle();
  assert.deepEqual(
    [a.session.status, world.tabs[0].storage.keys().filter((key) => key.startsWith('pending'))],
    ['signed-in', []],
  );
});

scenario(
  'a login that comes back below the level that it asked for is refused',
  { ...signedOut, acrValues: 'gold' },
  async ({ a, settle }) => {
    await a.do('login');
    await settle();
    assert.deepEqual([a.session.status, a.session.error.code], ['signed-out', 'step_up_failed']);
  },
);

test('a secret that the server echoes is left out of the error', () => {
  assert.equal(
    refusal({ error: 'invalid_grant', error_description: 'Bad code abc123' }, ['abc123']).error_description,
    'Bad code …',
  );
});
