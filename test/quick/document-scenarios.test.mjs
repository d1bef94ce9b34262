// Invariant 11: a document serves one user.
import assert from 'node:assert/strict';
import { atEveryMoment, scenario } from '../simulation/scenario.mjs';
import { APP } from '../simulation/world.mjs';

const shown = ({ session, page }) => ({ user: session.user?.sub, arrival: page.arrival });
const RELOADED = { user: 'bob', arrival: 'reload' };

/** Bob signs in through a popup of this tab. */
async function bobInPopup({ world, settle }, tab, options) {
  world.user = 'bob';
  world.server.cookie = undefined;
  tab.page.wasAsked = true;
  tab.page.pressedAt = world.now;
  const login = {};
  void tab.session.login({ flow: 'popup', ...options }).then((result) => (login.result = result));
  await settle();
  return login.result;
}

for (const settings of [
  {},
  { reauth: true },
  { engine: 'late' },
  { storage: 'local' },
  { organizations: 'switching' },
]) {
  scenario(
    `a second user gets a new document at the same URL, with ${JSON.stringify(settings)}`,
    settings,
    async ({ a, c, settle }) => {
      const { page, url } = c;
      const heard = page.events.length;
      await a.do('another user');
      await settle();
      assert.deepEqual(
        { ...shown(c), url: c.url, last: page.events.slice(heard).map(({ type }) => type) },
        { ...RELOADED, url, last: ['status-change', 'signed-out'] },
      );
    },
  );
}

scenario('so does one who signs in after a logout', {}, async ({ a, b, settle }) => {
  await a.do('logout');
  await settle();
  await a.do('another user');
  await settle();
  assert.deepEqual(shown(b), RELOADED);
});

scenario(
  'the first user, and the same user again, cause no load',
  { signedIn: false },
  async ({ a, b, settle }) => {
    const { page } = b;
    for (const action of ['login', 'logout', 'login']) {
      await a.do(action);
      await settle();
    }
    assert.deepEqual(
      { isSamePage: b.page === page, user: b.session.user.sub },
      { isSamePage: true, user: 'ann' },
    );
  },
);

scenario(
  'a user whom only the first stage has shown counts',
  { engine: 'late' },
  async ({ world, a, b, settleWithout, settle }) => {
    await b.open();
    await settleWithout('engine');
    assert.equal(b.session.user.sub, 'ann');
    await world.wait(61);
    assert.equal(b.session.user, null);
    world.user = 'bob';
    world.server.cookie = undefined;
    await a.do('login in a popup');
    await settleWithout('engine');
    await settle();
    assert.deepEqual(shown(b), RELOADED);
  },
);

scenario('a page that may not leave stays signed out, and asks once', {}, async ({ world, a, b, settle }) => {
  await b.do('stay');
  await a.do('another user');
  await settle();
  await world.wait(200, true);
  world.signal(b.page, 'wake');
  await settle();
  assert.deepEqual(
    { status: b.session.status, token: await b.result(b.session.getToken()), reloads: b.page.tab.reloads },
    { status: 'signed-out', token: 'not_signed_in', reloads: 1 },
  );

  await b.do('stay');
  assert.equal(await bobInPopup({ world, settle }, b), 'pending');
  assert.deepEqual(shown(b), RELOADED);
});

scenario('its own user can come back to such a page', {}, async ({ a, b, settle }) => {
  const { page } = b;
  await b.do('stay');
  for (let round = 0; round < 2; round++) {
    await a.do('another user');
    await settle();
  }
  assert.deepEqual(
    { isSamePage: b.page === page, user: b.session.user.sub },
    { isSamePage: true, user: 'ann' },
  );
});

for (const signal of ['focus', 'online']) {
  scenario(
    `a page whose server is down stays signed out, and tries again on ${signal}`,
    {},
    async ({ world, a, b, settle }) => {
      world.hostStatus = 502;
      await a.do('another user');
      await settle();
      assert.deepEqual(shown(b), { user: undefined, arrival: 'afresh' });
      world.hostStatus = 200;
      world.signal(b.page, signal);
      await settle();
      assert.deepEqual(shown(b), RELOADED);
    },
  );
}

scenario(
  'a first answer that keeps naming the last user causes no loop',
  {},
  async ({ world, a, b, c, settle }) => {
    await c.do('close');
    const [cache] = [...world.siteStorage.latest.keys()].filter((key) => key.startsWith('copy'));
    const stale = world.siteStorage.latest.get(cache);
    await b.do('close');
    await a.do('another user');
    await settle();
    // As if `localStorage` took no more writes.
    const { latest } = world.siteStorage;
    world.siteStorage.latest = { ...latest, get: (key) => (key === cache ? stale : latest.get(key)) };
    world.server.loginCount = Infinity;
    await b.open();
    await settle();
    assert.deepEqual(
      { status: b.session.status, reloads: b.page.tab.reloads },
      { status: 'signed-out', reloads: 2 },
    );
    world.siteStorage.latest = latest;
    await b.do('close');
  },
);

scenario(
  "a second user's popup login ends where it was asked to, and meets max-age there",
  {},
  async (scene) => {
    const { world, a } = scene;
    const settings = { mode: 'login-required', maxAge: 0 };
    const reload = world.open.bind(world);
    world.open = (tab, ...rest) => {
      if (tab === a.page.tab) Object.assign(tab.settings, settings);
      world.now += 3;
      reload(tab, ...rest);
    };
    const visits = scene.sent('auth');
    await bobInPopup(scene, a, { returnTo: '/orders', maxAge: 0 });
    delete world.open;
    assert.deepEqual(
      { ...shown(a), url: a.url, visits: scene.sent('auth') - visits },
      { ...RELOADED, url: `${APP}orders`, visits: 1 },
    );
  },
);

for (const settings of [{}, { scope: 'offline_access' }, { dpop: true }, { organizations: 'switching' }]) {
  scenario(
    `tokens in memory outlast the reload, with ${JSON.stringify(settings)}`,
    { storage: 'memory', ...settings },
    async (scene) => {
      const { world, a, sent } = scene;
      const visits = sent('auth');
      await bobInPopup(scene, a);
      const { storage } = a.page.tab;
      assert.deepEqual(
        {
          ...shown(a),
          visits: sent('auth') - visits,
          left: [...storage.keys().map(storage.get), ...world.cookies.keys()].filter((text) =>
            /carried/.test(text),
          ),
        },
        { ...RELOADED, visits: 1, left: [] },
      );
      assert.match(await a.result(a.session.getToken({ force: true })), /^access/);
    },
  );
}

scenario('nothing of them stays stored if the page does', { storage: 'memory' }, async (scene) => {
  const { world, a } = scene;
  const stored = () => a.page.tab.storage.keys().map(a.page.tab.storage.get).join() + world.cookies.keys();
  await a.do('stay');
  await bobInPopup(scene, a);
  assert.match(stored(), /carried/);
  await world.wait(9, true);
  assert.doesNotMatch(stored(), /carried/);
});

for (const storage of ['session', 'memory']) {
  atEveryMoment(
    `a logout at any moment of the reload holds, with storage="${storage}"`,
    { storage },
    ({ a }) => a.do('another user in a popup'),
    async ({ a, settle }) => {
      await a.do('local logout');
      await settle();
      assert.equal(a.session.user, null);
    },
  );
}

for (const engine of ['bundled', 'late']) {
  scenario(
    `a refresh changes no object that describes the user, with a ${engine} engine`,
    { engine },
    async ({ world, b }) => {
      const before = b.session.snapshot;
      await world.wait(50, true);
      const now = b.session.snapshot;
      assert.ok(now.tokens.user.iat > before.tokens.user.iat);
      for (const field of ['user', 'roles', 'clientRoles']) assert.equal(now[field], before[field], field);
    },
  );
}

scenario('a step-up gives a new user', {}, async ({ world, a, settle }) => {
  a.page.wasAsked = true;
  a.page.pressedAt = world.now;
  void a.session.login({ flow: 'popup', acrValues: '2' });
  await settle();
  assert.equal(a.session.user.acr, '2');
});

for (const [when, engine, isReady] of [
  ['before the reload', 'bundled', (tab) => tab.page.tab.navigation],
  ["before the new document's engine", 'late', (tab) => tab.page.arrival === 'reload'],
]) {
  scenario(
    `another tab's logout ends tokens that are carried in memory, ${when}`,
    { storage: 'memory', engine },
    async ({ world, a, b, settleUntil, settleLocally, settleWithout, settle }) => {
      await a.do('another user in a popup');
      await settleUntil(() => isReady(a));
      await b.do('local logout');
      await settleLocally();
      await settleWithout('engine');
      await settle();
      await world.wait(10, true);
      assert.deepEqual(shown(a), { user: undefined, arrival: 'reload' });
    },
  );
}
