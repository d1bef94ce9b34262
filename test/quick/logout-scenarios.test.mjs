import assert from 'node:assert/strict';
import { scenario } from '../simulation/scenario.mjs';

scenario(
  'a logout in tab B during a refresh in tab A',
  {},
  async ({ world, a, b, settleLocally, settle }) => {
    const refreshing = a.session.getToken({ force: true }).catch(({ code }) => code);
    await world.check();
    await settleLocally();
    await b.do('logout');
    await settle();
    assert.equal(await refreshing, 'session_expired');
    assert.deepEqual(
      a.heard('signed-out').map(({ reason }) => reason),
      ['other-tab'],
    );
    assert.equal(world.server.cookie.alive, false);
  },
);

scenario('a token is refused in another tab before any message has arrived', {}, async ({ a, b }) => {
  await b.do('logout');
  assert.equal(await a.result(a.session.getToken()), 'not_signed_in');
});

scenario(
  'a logout with no connection is sent when the connection is back',
  {},
  async ({ world, a, settle }) => {
    await a.do('offline or online');
    await a.do('logout');
    await settle();
    assert.deepEqual([a.session.status, world.server.cookie.alive], ['signed-out', true]);
    await a.do('offline or online');
    await settle();
    assert.equal(world.server.cookie.alive, false);
  },
);

scenario('a logout that the user cancels by staying is sent by request', {}, async ({ world, a }) => {
  await a.do('stay');
  await a.do('logout');
  await world.wait(10, true);
  assert.equal(world.server.cookie.alive, false);
});

scenario('a page that loads before the tokens are erased is signed out', {}, async ({ a, b, settle }) => {
  await a.do('local logout');
  await a.do('close');
  await b.open();
  await settle();
  assert.deepEqual([b.session.status, b.heard('token')], ['signed-out', []]);
});

scenario('a logout outlasts an app that clears localStorage', {}, async ({ a, b, settle }) => {
  await a.do('offline or online');
  await a.do('logout');
  await a.do('clear localStorage');
  await a.do('close');
  await b.open();
  await settle();
  assert.deepEqual(b.heard('token'), []);
});

scenario(
  'a login asks for the password while the server has not confirmed a logout',
  { storage: 'memory' },
  async ({ world, a, settle }) => {
    await a.do('offline or online');
    await a.do('logout');
    await a.open();
    await a.do('offline or online');
    await a.do('login');
    await settle();
    assert.equal(world.server.logins.get(a.session.tokens.access_token).askedPassword, true);
  },
);

scenario('a logout comes back to the query and the fragment', {}, async ({ c, settle }) => {
  const { url } = c;
  await c.do('logout');
  await settle();
  assert.deepEqual([c.url, c.session.status], [url, 'signed-out']);
});

scenario(
  'a request is not retried as the user who signed in meanwhile',
  {},
  async ({ world, a, b, settleLocally, sent }) => {
    world.server.logins.get(a.session.tokens.access_token).rejectsOnce = true;
    const request = a.session.fetch('/api?for=ann').then(
      ({ status }) => status,
      ({ code }) => code,
    );
    await world.check();
    await settleLocally();
    await world.settle(0, { kinds: ['request'] });
    await a.do('freeze');
    await b.do('another user');
    await world.drain();
    await a.do('thaw');
    await world.drain();
    assert.ok([401, 'session_expired'].includes(await request));
    assert.equal(sent('api'), 1);
  },
);

scenario(
  'the idle timeout passes while every tab is closed',
  { idleTimeout: 120 },
  async ({ world, a, b, c, settle }) => {
    for (const tab of [a, b, c]) await tab.do('close');
    await world.wait(130);
    await a.open();
    await settle();
    assert.deepEqual(
      [a.heard('token'), a.heard('signed-out')[0].reason, world.server.cookie.alive],
      [[], 'idle', false],
    );
  },
);

scenario(
  'with tokens in memory, a logout on the callback page is not undone by the page that it returns to',
  { storage: 'memory' },
  async ({ world, b, settle }) => {
    await b.do('login');
    const formPage = world.tabs[1].page;
    while (world.tabs[1].page === formPage) await b.do('settle');
    await b.do('local logout');
    await settle();
    assert.equal(b.session.status, 'signed-out');
  },
);

for (const when of ['at once', 'later']) {
  scenario(
    `a logout that follows a local one ${when} ends Keycloak's session`,
    {},
    async ({ world, a, settle }) => {
      const session = world.server.cookie;
      a.page.wasAsked = true;
      world.rules.logoutBegins(a.page, { isLocal: true });
      void a.session.logout({ local: true });
      if (when === 'later') await settle();
      const leaving = a.session.logout();
      // Without its cookie only the ID token names the session.
      world.server.cookie = undefined;
      await a.result(leaving);
      assert.equal(session.alive, false);
    },
  );
}
