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

for (const [where, params] of [
  ['a login', {}],
  ['the settings', { params: { kc_idp_hint: undefined, audience: null } }],
]) {
  scenario(
    `a parameter of ${where} that has no value is left out`,
    { ...signedOut, ...params },
    async ({ world, a, settle }) => {
      const visit = world.server.visit.bind(world.server);
      let query;
      world.server.visit = (url, page) => ((query = new URL(url).searchParams), visit(url, page));
      a.page.wasAsked = true;
      void a.session.login({ loginHint: 'ann', params: { login_hint: undefined, claims: null } });
      await settle();
      assert.deepEqual(
        {
          hint: query.get('login_hint'),
          others: ['kc_idp_hint', 'audience', 'claims'].filter((name) => query.has(name)),
        },
        { hint: 'ann', others: [] },
      );
    },
  );
}

for (const [settings, user] of [
  [{}, 'bob'],
  [{}, 'ann'],
  [{ storage: 'memory' }, 'bob'],
  [{ organization: 'acme' }, 'bob'],
]) {
  scenario(
    `a callback whose engine is late does not replace ${user}'s later login, with ${JSON.stringify(settings)}`,
    { ...signedOut, ...settings, engine: 'late' },
    async ({ world, a, b, settle, settleWithout }) => {
      await a.do('login');
      await settleWithout('engine');
      await world.wait(2);
      world.server.cookie.alive = false;
      world.user = user;
      await b.do('login');
      while (!b.session.user) {
        await settleWithout('engine');
        await world.drain(['engine'], b.page);
      }
      const { sid } = b.session.user;
      await settle();
      await world.wait(70, true);
      assert.deepEqual(
        { first: a.session.user?.sid, second: b.session.user?.sid, ends: b.heard('signed-out') },
        { first: settings.storage ? undefined : sid, second: sid, ends: [] },
      );
    },
  );
}

scenario(
  'with tokens in memory, a second login that overtakes the way back is the one that counts',
  { storage: 'memory', signedIn: false },
  async ({ world, c, settle, settleUntil }) => {
    await c.do('login');
    await settleUntil(() => c.page.loadedUrl.includes('code=') && c.page.tab.navigation);
    c.page.wasAsked = true;
    c.page.tab.loginBeganAt = undefined;
    void c.session.login({ acrValues: '2' });
    await world.wait(1);
    await settle();
    assert.equal(c.session.user.acr, '2');
  },
);
