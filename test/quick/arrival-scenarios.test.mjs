// A page that is opened from outside the site asks Keycloak before it shows the stored user.
import assert from 'node:assert/strict';
import { atEveryMoment, scenario } from '../simulation/scenario.mjs';
import { respond } from '../simulation/server.mjs';
import { APP } from '../simulation/world.mjs';

/** Opens the tab anew, this long after Keycloak last answered. */
async function arrive({ world, a }, { after = 11, arrival = 'afresh' } = {}) {
  await a.do('close');
  await world.wait(after, true);
  await a.open(APP, arrival);
}

const endSession = ({ a }) => a.do('logout in another app');

for (const [what, settings] of Object.entries({
  'plain tokens': {},
  'a late engine': { engine: 'late' },
  config: { config: true },
  DPoP: { dpop: true },
  'local storage': { storage: 'local' },
  'an organization': { organizations: 'switching' },
})) {
  scenario(
    `after a logout in another app a new tab gets no token and makes no call, with ${what}`,
    settings,
    async (scene) => {
      const { a, b, sent } = scene;
      const visits = sent('auth');
      await endSession(scene);
      await arrive(scene);
      const call = await a.result(a.session.fetch('/api'));
      assert.deepEqual(
        {
          call,
          tokens: a.heard('token'),
          ends: a.heard('signed-out').length,
          statuses: [a.session.status, b.session.status],
          visits: sent('auth'),
        },
        { call: 'not_signed_in', tokens: [], ends: 1, statuses: ['signed-out', 'signed-out'], visits },
      );
    },
  );

  scenario(`a live session shows after one request, with ${what}`, settings, async (scene) => {
    const { world, a, settle, settleWithout } = scene;
    await arrive(scene);
    const before = world.server.requests.length;
    await settleWithout('response');
    assert.equal(a.session.status, 'loading');
    await settle();
    assert.equal(a.session.status, 'signed-in');
    await world.wait(15, true);
    assert.deepEqual(world.server.requests.slice(before), ['userinfo']);
  });

  scenario(
    `a slow answer is waited for one second, and still ends the session, with ${what}`,
    settings,
    async (scene) => {
      const { world, a, settle, settleWithout } = scene;
      await endSession(scene);
      await arrive(scene);
      await settleWithout('response');
      await world.wait(0.9);
      assert.equal(a.session.status, 'loading');
      await world.wait(0.2);
      assert.equal(a.session.status, 'signed-in');
      await settle();
      assert.equal(a.session.status, 'signed-out');
    },
  );
}

for (const [what, settings] of Object.entries({ 'the answer': {}, 'a second, under DPoP': { dpop: true } })) {
  scenario(
    `with no engine yet, the user shows after ${what}`,
    { ...settings, engine: 'late' },
    async (scene) => {
      const { world, a, settleWithout } = scene;
      await arrive(scene);
      await settleWithout('engine');
      if (settings.dpop) await world.wait(1.1);
      assert.deepEqual(
        { status: a.session.status, engine: a.session.engine },
        { status: 'signed-in', engine: undefined },
      );
    },
  );
}

scenario('a refused token is not shown while the engine is missing', { engine: 'late' }, async (scene) => {
  const { world, a, settle } = scene;
  await endSession(scene);
  world.engine = 'missing';
  await arrive(scene);
  await settle();
  assert.deepEqual(
    { status: a.session.status, tokens: a.heard('token') },
    { status: 'signed-out', tokens: [] },
  );
});

for (const [what, fault] of Object.entries({
  'answers 503': () => respond(503),
  'refuses userinfo alone': ({ url }) => respond(url.endsWith('userinfo') ? 401 : 503),
})) {
  scenario(`the user is signed in if the server ${what}`, {}, async (scene) => {
    const { world, a, settle } = scene;
    world.fault = fault;
    await arrive(scene);
    await settle();
    assert.equal(a.session.status, 'signed-in');
    world.fault = undefined;
  });
}

for (const [what, settings, how] of [
  ['a reload', {}, { arrival: 'reload' }],
  ['a link within the site', {}, { arrival: 'within' }],
  ['recheck="never"', { recheck: 'never' }, {}],
  ['a token of nine seconds', {}, { after: 9 }],
]) {
  scenario(`nothing is waited for after ${what}`, settings, async (scene) => {
    await arrive(scene, how);
    await scene.settleWithout('request');
    assert.equal(scene.a.session.status, 'signed-in');
  });
}

scenario(
  'a second new tab waits too until the first has its answer, and a third does not',
  {},
  async (scene) => {
    const { world, b, c, settle, settleWithout } = scene;
    for (const tab of [b, c]) await tab.do('close');
    await arrive(scene);
    await settleWithout('response');
    await b.open();
    await settleWithout('response');
    assert.equal(b.session.status, 'loading');
    await settle();
    await world.wait(5, true);
    await c.open();
    await settleWithout('request');
    assert.equal(c.session.status, 'signed-in');
  },
);

scenario(
  'a popup that opens during the wait does not show the stored user',
  { engine: 'late' },
  async (scene) => {
    const { a, settleWithout } = scene;
    await endSession(scene);
    await arrive(scene);
    await settleWithout('response');
    await a.do('login in a popup');
    assert.deepEqual(
      { status: a.session.status, tokens: a.heard('token') },
      { status: 'redirecting', tokens: [] },
    );
  },
);

atEveryMoment(
  'a second new tab gets no token either, however far the first has got with its refusal',
  {},
  async (scene) => {
    for (const tab of [scene.b, scene.c]) await tab.do('close');
    await endSession(scene);
    await arrive(scene);
  },
  async ({ b, settleLocally, settle }) => {
    await b.open();
    const { events } = b.page;
    await settleLocally();
    await settle();
    assert.deepEqual(
      events.filter(({ type }) => type === 'token'),
      [],
    );
  },
);
