import assert from 'node:assert/strict';
import { scenario } from '../simulation/scenario.mjs';

const late = { engine: 'late' };
const eventsOf = (tab) =>
  ['status-change', 'token', 'signed-out', 'auth-error'].map((type) => tab.heard(type).length);

scenario(
  'a visitor is told so before the engine has loaded, and only once',
  { ...late, signedIn: false },
  async ({ a, settleLocally, settle }) => {
    await a.open();
    await settleLocally();
    assert.deepEqual([a.session.status, a.session.engine], ['signed-out', undefined]);
    await settle();
    assert.deepEqual(eventsOf(a), [1, 0, 0, 0]);
  },
);

scenario(
  'a reload has the user and a token before the engine, which changes nothing',
  late,
  async ({ a, settleLocally, settle }) => {
    await a.open();
    await settleLocally();
    const { snapshot } = a.session;
    assert.deepEqual(
      [snapshot.user.sub, await a.session.getToken(), a.session.engine],
      ['ann', snapshot.tokens.access_token, undefined],
    );
    await settle();
    assert.equal(a.session.snapshot, snapshot);
    assert.deepEqual(eventsOf(a), [1, 1, 0, 0]);
  },
);

scenario(
  'a page with other settings waits for the engine once',
  late,
  async ({ world, a, settleLocally, settle }) => {
    world.settings.mode = 'login-required';
    for (const expected of ['loading', 'signed-in']) {
      await a.open();
      await settleLocally();
      assert.equal(a.session.status, expected);
      await settle();
    }
  },
);

for (const [limit, settings, seconds] of [
  ['the token', {}, 55],
  ['the idle timeout', { idleTimeout: 20 }, 21],
  ['max-age', { mode: 'login-required', maxAge: 20 }, 21],
]) {
  scenario(
    `the first stage does not answer past ${limit}`,
    { ...late, ...settings, signedIn: !settings.mode },
    async ({ world, a, b, c, settleLocally, settle }) => {
      for (const tab of [b, c]) await tab.do('close');
      await a.open();
      await settle();
      await a.open();
      await settleLocally();
      assert.equal(a.session.status, 'signed-in');
      await a.do('close');
      await world.wait(seconds);
      await a.open();
      await settleLocally();
      assert.equal(a.session.status, 'loading');
    },
  );
}

scenario(
  'another tab finishes a logout before the engine arrives',
  late,
  async ({ world, a, b, settleLocally }) => {
    await a.open();
    await settleLocally();
    await a.do('freeze');
    await b.do('local logout');
    await world.drain(['local', 'message', 'storage', 'request', 'response']);
    world.tabs[0].page.frozen = false;
    assert.equal(await a.result(a.session.getToken()), 'session_expired');
    assert.deepEqual(
      a.heard('signed-out').map(({ reason }) => reason),
      ['other-tab'],
    );
  },
);

scenario(
  'a local logout before the engine keeps a pending logout that only the cookie has',
  late,
  async ({ world, a, b, settle, settleLocally }) => {
    await a.do('offline or online');
    await a.do('logout');
    await settleLocally();
    await a.do('clear localStorage');
    await b.open();
    await b.do('local logout');
    await a.do('offline or online');
    await settle();
    assert.equal(world.server.cookie.alive, false);
  },
);

scenario('a logout works if the engine never arrives', late, async ({ world, a, b, settle }) => {
  world.engine = 'missing';
  await a.open();
  await settle();
  assert.deepEqual([a.session.status, a.session.error.code], ['signed-in', 'network_error']);
  await a.do('logout');
  await settle();
  assert.deepEqual([a.session.status, b.session.status], ['signed-out', 'signed-out']);
  await world.wait(61, true);
  assert.equal(world.server.cookie.alive, false);
});

scenario(
  'a missing engine is tried again by the next call',
  { engine: 'missing', signedIn: false },
  async ({ world, a }) => {
    await world.wait(1);
    assert.equal(await a.result(a.session.login()), 'network_error');
    assert.equal(a.session.status, 'signed-out');
    world.engine = 'late';
    await a.do('login');
    assert.equal(a.session.status, 'redirecting');
    await world.wait(1, true);
    assert.equal(a.session.status, 'signed-in');
  },
);

scenario(
  'the code is sent while the engine loads, and the login is announced after it',
  { ...late, signedIn: false },
  async ({ world, a, settle, sent }) => {
    await a.do('login');
    await world.drain(['local', 'message', 'request', 'response']);
    assert.deepEqual([sent('authorization_code'), a.session.status], [1, 'loading']);
    await settle();
    assert.deepEqual([sent('authorization_code'), a.heard('token')[0].reason], [1, 'login']);
  },
);

scenario(
  'a logout cancels a login whose page is still waiting for the engine',
  late,
  async ({ world, a, b, settle }) => {
    const withoutEngine = () => world.drain(['local', 'message', 'storage', 'request', 'response']);
    await a.do('login');
    await withoutEngine();
    await b.do('local logout');
    await withoutEngine();
    await settle();
    assert.deepEqual([a.session.status, a.heard('token')], ['signed-out', []]);
  },
);

scenario(
  'a key that goes while the engine loads costs one silent login, and no logout is blamed',
  late,
  async ({ world, a, settleLocally, settle, sent }) => {
    await a.open();
    await settleLocally();
    world.cookies.set(`${world.settings.url} app`);
    const { page } = a;
    await settle();
    assert.deepEqual(
      [page.events.filter(({ type }) => type === 'signed-out'), a.session.status, sent('auth')],
      [[], 'signed-in', 2],
    );
  },
);

scenario('two promises of settings give a session each', { signedIn: false }, async ({ a, settle }) => {
  const { registry, settings } = a.page;
  const [app, billing] = ['app', 'billing'].map((clientId) =>
    registry.getSession({ config: Promise.resolve({ url: settings.url, clientId }) }),
  );
  await settle();
  assert.deepEqual(
    [app, billing].map(({ accountUrl }) => new URL(accountUrl).searchParams.get('referrer')),
    ['app', 'billing'],
  );
});
