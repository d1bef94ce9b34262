// Calls: what they send, and when they end.
import assert from 'node:assert/strict';
import { scenario } from '../simulation/scenario.mjs';

const REFUSING_API = '/api?refuses';

for (const settings of [{}, { organization: 'acme' }, { storage: 'local', dpop: true }]) {
  scenario(
    `tabs that call a refusing API at each token come to rest, with ${JSON.stringify(settings)}`,
    settings,
    async ({ a, b, c, settle, sent }) => {
      const before = sent('refresh_token');
      for (const { session } of [a, b, c])
        session.addEventListener('token', () => session.fetch(REFUSING_API).catch(() => {}));
      const { status } = await a.result(a.session.fetch(REFUSING_API));
      await settle();
      assert.deepEqual({ status, refreshes: sent('refresh_token') - before }, { status: 401, refreshes: 1 });
    },
  );
}

scenario('a later 401 is worth a refresh again', {}, async ({ world, a, sent }) => {
  await a.result(a.session.fetch(REFUSING_API));
  await world.wait(31, true);
  world.server.logins.get(a.session.tokens.access_token).rejectsOnce = true;
  const { status } = await a.result(a.session.fetch('/api'));
  assert.deepEqual({ status, refreshes: sent('refresh_token') }, { status: 200, refreshes: 2 });
});

/** The call's result so far: a status, a token, an error's code or name, or `waiting`. */
function watch(call) {
  const state = { outcome: 'waiting' };
  call.then(
    (result) => (state.outcome = result.status ?? result),
    (error) => Object.assign(state, { error, outcome: error.name === 'AuthError' ? error.code : error.name }),
  );
  return state;
}

/** Each call that waits for a response. */
const REQUESTS = {
  'fetch()': (session) => session.fetch('/api'),
  'loadUserInfo()': (session) => session.loadUserInfo(),
  'loadOrganizations()': (session) => session.loadOrganizations(),
};

const CALLS = {
  ...REQUESTS,
  'getToken()': (session) => session.getToken({ force: true }),
  'getHeaders()': (session) => session.getHeaders('/api'),
  'guard()': (session) => session.guard(),
  'switchOrganization()': (session) => session.switchOrganization('beta'),
};

const ENDS = {
  'another user signs in elsewhere': ({ b }) => b.do('another user'),
  'the tab switches its organization': ({ a }) => a.do('switch', 0),
  'the page names another organization': ({ a }) => a.change({ organization: 'beta' }),
  'another tab signs out': ({ b }) => b.do('local logout'),
};

for (const [method, call] of Object.entries(REQUESTS)) {
  for (const [what, end] of Object.entries(ENDS)) {
    scenario(
      `${method} rejects if ${what} while its response is on the way`,
      { organizations: 'switching', recheck: 'never' },
      async (scene) => {
        const { world, a, settle, settleLocally } = scene;
        world.fault = () => undefined;
        const state = watch(call(a.session));
        await settleLocally();
        await world.settle(0, { kinds: ['request'] });
        world.fault = undefined;
        assert.equal(state.outcome, 'waiting');
        await end(scene);
        await settle();
        assert.deepEqual(
          { outcome: state.outcome, warns: /may have been carried out/.test(state.error?.hint) },
          { outcome: 'session_expired', warns: method === 'fetch()' },
        );
      },
    );
  }
}

scenario('a response does not pass a logout whose message has yet to arrive', {}, async ({ world, a, b }) => {
  const { send } = a.session.engine.requests;
  let respond;
  const response = new Promise((resolve) => (respond = resolve));
  const target = { url: `${a.url}api`, method: 'GET' };
  const call = watch(a.session.call(({ requests }, own) => send.call(requests, own, target, () => response)));
  await world.check();
  await b.do('local logout');
  respond({ status: 200 });
  await world.check();
  assert.equal(call.outcome, 'session_expired');
});

/** Reloads the first tab, which has its first answer, and keeps its engine back until the cached token has run out. */
async function withoutEngine({ world, a, settleLocally }, call) {
  await world.wait(42, true);
  await a.open();
  await settleLocally();
  const { identity } = a.session;
  const state = watch(call(a.session));
  await world.wait(9);
  assert.deepEqual(
    { status: a.session.status, identity: a.session.identity },
    { status: 'loading', identity },
  );
  return state;
}

const SLOW_ENGINE = { engine: 'late', renew: 'on-demand' };

for (const [method, call] of Object.entries(CALLS)) {
  scenario(
    `${method} waits for a slow engine, and is not made for the next user`,
    SLOW_ENGINE,
    async (scene) => {
      const { world, a, b, settle, settleWithout, sent } = scene;
      const state = await withoutEngine(scene, call);
      await b.do('another user');
      // Only the second tab's new page gets its engine.
      while (b.session.user?.sub !== 'bob') {
        await settleWithout('engine');
        await world.drain(['engine'], b.page);
      }
      await settle();
      assert.deepEqual(
        { outcome: state.outcome, requests: sent('api'), user: a.session.user.sub },
        { outcome: 'session_expired', requests: 0, user: 'bob' },
      );
    },
  );
}

scenario(
  'a call that waits for a slow engine is made if the user is the same',
  SLOW_ENGINE,
  async (scene) => {
    const state = await withoutEngine(scene, CALLS['fetch()']);
    await scene.settle();
    assert.equal(state.outcome, 200);
  },
);

for (const config of [undefined, true]) {
  const settings = { engine: 'late', config };
  const page = config ? 'its config' : 'its engine';
  scenario(`a signal counts while a page loads ${page}`, settings, async ({ world, a, settle, sent }) => {
    await a.open();
    const abort = new AbortController();
    const state = watch(a.session.fetch('/api', { signal: abort.signal }));
    abort.abort(new DOMException('Too slow', 'TimeoutError'));
    await world.check();
    assert.equal(state.outcome, 'TimeoutError');
    await settle();
    assert.equal(sent('api'), 0);
  });

  scenario(`a logout ends a call while a page loads ${page}`, settings, async ({ a, settle, sent }) => {
    await a.open();
    const state = watch(a.session.fetch('/api'));
    await a.do('local logout');
    await settle();
    assert.deepEqual(
      { outcome: state.outcome, requests: sent('api') },
      { outcome: 'session_expired', requests: 0 },
    );
  });
}

scenario('a call after a logout is not made for the user who signs in next', {}, async (scene) => {
  const { world, a, b, settle, sent } = scene;
  await a.do('local logout');
  await settle();
  await a.do('freeze');
  await b.do('another user');
  await settle();
  // The page wakes, and calls before it has read what it missed.
  a.page.frozen = false;
  world.signal(a.page, 'wake');
  const state = watch(a.session.fetch('/api'));
  await settle();
  assert.deepEqual(
    { outcome: state.outcome, requests: sent('api'), user: a.session.user.sub },
    { outcome: 'not_signed_in', requests: 0, user: 'bob' },
  );
});

scenario(
  'calls that have waited for a login are all sent, a few at a time',
  { reauth: true },
  async (scene) => {
    const { world, a, settle, settleUntil, settleLocally, sent } = scene;
    await a.do('the session expires');
    await settle();
    const calls = Array.from({ length: 600 }, () => watch(a.session.fetch('/api')));
    await a.do('answer the dialog', 0);
    await settleUntil(() => a.session.user);
    await settleLocally();
    await world.drain(['request']);
    assert.equal(sent('api'), 256);
    await settle();
    assert.deepEqual(new Set(calls.map(({ outcome }) => outcome)), new Set([200]));
  },
);

scenario(
  'calls that wait for a step-up share one dialog, and hold no other call up',
  { reauth: true },
  async ({ a, settle }) => {
    const payments = Array.from({ length: 300 }, () => watch(a.session.fetch('/api?level=2')));
    await settle();
    const other = watch(a.session.fetch('/api'));
    await settle();
    assert.equal(other.outcome, 200);
    a.page.dialog.cancel();
    await settle();
    assert.deepEqual(new Set(payments.map(({ outcome }) => outcome)), new Set([401]));
  },
);

/** The values that the tab's identity takes from now on, each as a letter, or `-` for none. */
function identitiesOf({ session }) {
  const seen = [];
  session.subscribe(({ identity }) => identity !== seen.at(-1) && seen.push(identity));
  return () =>
    seen.map((each) => (each ? 'ABC'[[...new Set(seen.filter(Boolean))].indexOf(each)] : '-')).join('');
}

for (const [what, expected, settings, ...steps] of [
  ['a refresh', 'A', {}, ['a', 'renew']],
  ['a step-up', 'A', { reauth: true }, ['a', 'pay'], ['a', 'answer the dialog']],
  ['an expiry under reauth', 'A', { reauth: true }, ['a', 'the session expires'], ['a', 'answer the dialog']],
  ['an expiry', 'A-', {}, ['a', 'the session expires']],
  ['a logout and the same login', 'A-A', {}, ['b', 'local logout'], ['b', 'login']],
  ['another user', 'A-', {}, ['b', 'another user']],
  ['a switch and back', 'ABA', { organizations: 'switching' }, ['a', 'switch', 0], ['a', 'switch', 1]],
  ['a new login in another tab', 'A', { organizations: 'switching' }, ['b', 'login']],
]) {
  scenario(`through ${what} the identity is ${expected}`, settings, async (scene) => {
    const history = identitiesOf(scene.a);
    for (const [tab, ...action] of steps) {
      await scene[tab].do(...action);
      await scene.settle();
    }
    assert.equal(history(), expected);
  });
}

scenario(
  'the first answer has the identity that the engine goes on with',
  SLOW_ENGINE,
  async ({ a, b, settle }) => {
    await a.open();
    const history = identitiesOf(a);
    await settle();
    assert.deepEqual(
      { history: history(), identity: a.session.identity },
      { history: '-A', identity: b.session.identity },
    );
  },
);
