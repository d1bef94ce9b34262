// When tokens are renewed ahead of time, on a realm whose sessions end after five idle minutes.
import assert from 'node:assert/strict';
import { scenario } from '../simulation/scenario.mjs';

const IDLE = 300;
const HOUR = 3600;
const REALM = { keycloak: { idleSeconds: IDLE } };

const endsOf = (...tabs) =>
  tabs.map((tab) =>
    tab
      .heard('signed-out')
      .map(({ reason }) => reason)
      .join(),
  );

async function forAnHour(world, seconds, act) {
  for (let passed = 0; passed < HOUR; passed += seconds) {
    await world.wait(seconds, true);
    await act();
  }
}

scenario('abandoned tabs let the session end within twice the idle limit', REALM, async ({ world, a, b }) => {
  await world.wait(IDLE, true);
  assert.ok(a.session.tokens.expires_at > world.now);
  await world.wait(IDLE, true);
  assert.deepEqual(endsOf(a, b), ['expired', 'expired']);
});

scenario('renew="auto" keeps an abandoned session', { ...REALM, renew: 'auto' }, async ({ world, a }) => {
  await world.wait(HOUR, true);
  assert.ok(a.session.tokens.expires_at > world.now);
});

scenario(
  'a token that has expired unused is not handed out, and input brings the next',
  REALM,
  async ({ world, a }) => {
    await world.wait(IDLE + 60, true);
    assert.deepEqual(
      { status: a.session.status, tokens: a.session.tokens },
      { status: 'signed-in', tokens: null },
    );
    await a.do('input');
    await world.wait(1, true);
    assert.ok(a.session.tokens.expires_at > world.now);
  },
);

for (const [what, use] of Object.entries({
  input: ({ a }) => a.do('input'),
  'a return to the tab': ({ a }) => a.do('focus'),
  'stayActive()': ({ a }) => a.session.stayActive(),
  'the focus in a frame': ({ a }) => (a.page.isFocusInFrame = true),
})) {
  scenario(`${what} within each idle limit keeps a valid token for an hour`, REALM, async (scene) => {
    const { world, a, b } = scene;
    await use(scene);
    await forAnHour(world, IDLE - 10, () => {
      assert.ok(b.session.tokens.expires_at > world.now);
      return use(scene);
    });
    assert.deepEqual(endsOf(a, b), ['', '']);
  });
}

for (const [idleSeconds, interval] of [
  [IDLE, 10],
  [IDLE, 280],
  [30, 10],
]) {
  scenario(
    `a page that only polls every ${interval} s keeps its session under an idle limit of ${idleSeconds} s`,
    { keycloak: { idleSeconds } },
    async ({ world, a }) => {
      await forAnHour(world, interval, async () =>
        assert.equal((await a.result(a.session.fetch('/api'))).status, 200),
      );
      assert.deepEqual(endsOf(a), ['']);
    },
  );
}

for (const [who, listen] of Object.entries({
  'a token listener': (session, call) => session.addEventListener('token', call),
  'a subscriber': (session, call) => session.subscribe(({ user }) => user && call()),
})) {
  scenario(`${who} that calls the API does not keep the session alive`, REALM, async ({ world, a }) => {
    listen(a.session, () => a.session.fetch('/api'));
    await world.wait(2 * IDLE, true);
    assert.deepEqual(endsOf(a), ['expired']);
  });
}

scenario(
  "an app's longer idle-timeout is reached, with its warning",
  { ...REALM, idleTimeout: 4 * IDLE },
  async ({ world, a }) => {
    await world.wait(4 * IDLE + 1, true);
    assert.deepEqual(endsOf(a), ['idle']);
  },
);

scenario(
  'a tab with tokens of its own stays signed in while the user works in another',
  { ...REALM, storage: 'memory' },
  async ({ world, a, b, settle }) => {
    await b.do('login');
    await settle();
    await forAnHour(world, 60, () => a.do('input'));
    assert.deepEqual({ ends: endsOf(b), status: b.session.status }, { ends: [''], status: 'signed-in' });
  },
);

scenario(
  'a user who comes back to a frame, with no signal, keeps the session',
  REALM,
  async ({ world, a }) => {
    await world.wait(IDLE + 60, true);
    a.page.isFocusInFrame = true;
    await world.wait(2 * IDLE, true);
    assert.ok(a.session.tokens.expires_at > world.now);
  },
);
