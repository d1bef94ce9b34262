// Reloads at the wrong moment, storage that is busy, full or damaged, and apps that loop.
import assert from 'node:assert/strict';
import { thaw } from '../simulation/actions.mjs';
import { atEveryMoment, scenario } from '../simulation/scenario.mjs';
import { respond } from '../simulation/server.mjs';
import { APP } from '../simulation/world.mjs';

const DEEP_LINK = `${APP}orders?tab=2#top`;

for (const settings of [
  {},
  { engine: 'late' },
  { dpop: true },
  { storage: 'memory' },
  { mode: 'login-required' },
]) {
  atEveryMoment(
    `a reload during the code exchange ends signed in at the deep link, with ${JSON.stringify(settings)}`,
    { redirectUri: '/', signedIn: false, ...settings },
    async ({ world, a, b, c, settleUntil }) => {
      for (const tab of [a, b]) await tab.do('close');
      await c.do('login');
      await settleUntil(() => world.tabs[2].page.loadedUrl.includes('code='));
    },
    async ({ world, c, settle, sent }) => {
      const before = sent('auth');
      // Once the page is on its way back, a reload is that of the page where it will be.
      if (!world.tabs[2].navigation) await c.open(c.url, 'reload');
      await settle();
      assert.deepEqual([c.session.status, c.url, sent('auth') - before <= 1], ['signed-in', DEEP_LINK, true]);
    },
  );
}

for (const seconds of [0, 100]) {
  scenario(
    `a startup cache of ${seconds} s with an empty database costs one silent login`,
    {},
    async ({ world, a, b, c, settle, sent }) => {
      for (const tab of [a, b, c]) await tab.do('close');
      world.database.clear();
      await world.wait(seconds);
      await a.open();
      const { page } = a;
      await settle();
      assert.deepEqual(
        [page.events.filter(({ type }) => type === 'signed-out'), a.session.status, sent('auth')],
        [[], 'signed-in', 2],
      );
    },
  );
}

atEveryMoment(
  'a database that is busy during a refresh is only a delay',
  {},
  ({ a }) => a.do('renew'),
  async ({ world, a, b, settle }) => {
    await world.blockDatabase(5);
    await settle();
    for (const tab of [b, a])
      assert.match(await tab.result(tab.session.getToken({ force: true })), /^access/);
  },
);

scenario(
  'a tab that cannot read the busy database sends no refresh token that it remembers',
  {},
  async ({ world, a, b, settleUntil, settle, sent }) => {
    await a.do('renew');
    await settleUntil(() => sent('refresh_token') === 1);
    world.isDatabaseBusy = true;
    await world.wait(10, true);
    const token = b.session.getToken({ force: true });
    await world.blockDatabase(12);
    await settle();
    assert.deepEqual([await token, a.heard('signed-out')], [a.session.tokens.access_token, []]);
  },
);

scenario(
  'with localStorage full, an idle tab does not sign out the active one',
  { idleTimeout: 60, signedIn: false },
  async ({ world, a, b, settle }) => {
    world.siteStorage.isFull = true;
    await a.do('login');
    await settle();
    for (let round = 0; round < 4; round++) {
      await world.wait(30, true);
      await a.do('input');
    }
    assert.deepEqual([a.session.status, b.session.status], ['signed-in', 'signed-in']);
    await world.wait(61, true);
    assert.deepEqual([a.session.status, b.session.status], ['signed-out', 'signed-out']);
  },
);

scenario(
  'no token is handed out past the idle timeout, though its timer has stood still',
  { idleTimeout: 20 },
  async ({ world, a }) => {
    world.sleep(21);
    assert.equal(await a.result(a.session.getToken()), 'not_signed_in');
  },
);

scenario(
  'no request is sent with a token that expired while its proof was signed',
  { dpop: true },
  async ({ world, a, b, c, settle, sent }) => {
    for (const tab of [b, c]) await tab.do('close');
    await a.do('fetch');
    world.sleep(61);
    await settle();
    assert.deepEqual([sent('refresh_token'), sent('api')], [1, 1]);
  },
);

scenario(
  'check-sso stays on the page if the probe fails',
  { mode: 'check-sso', signedIn: false },
  async ({ world, a, settle, sent }) => {
    await a.do('close');
    await world.wait(5);
    const before = sent('auth');
    world.fault = () => respond(503);
    await a.open();
    await settle();
    assert.deepEqual([a.session.status, sent('auth')], ['signed-out', before]);
    world.fault = undefined;
  },
);

const DAMAGE = [{}, [], 'text', 7, null, [null], [{}]];
const FIELDS = {
  siteStorage: {
    return: ['entries'],
    login: ['scope', 'params', 'redirectUri'],
    recheck: ['at'],
    activity: ['at'],
    copy: ['iv', 'box'],
    organization: ['alias'],
  },
  tabStorage: {
    notes: ['left', 'spent', 'redirects', 'carriedCallback', 'leftForLogout'],
    hidden: ['at'],
    exchange: ['redirectUri', 'options'],
  },
};

for (const [store, records] of Object.entries(FIELDS)) {
  for (const [record, fields] of Object.entries(records)) {
    scenario(
      `a damaged ${record} record is ignored`,
      { mode: 'check-sso', storage: 'local' },
      async ({ world, a, settle }) => {
        const storage = store === 'siteStorage' ? world.siteStorage.latest : world.tabs[0].storage;
        for (const damaged of fields.flatMap((field) => DAMAGE.map((value) => ({ [field]: value })))) {
          storage.set(`${record} ${world.settings.url} app`, JSON.stringify({ ...damaged, v: 1 }));
          await a.open();
          await settle();
          await a.do('login');
          await settle();
          assert.deepEqual([a.session.status, a.session.error], ['signed-in', null], JSON.stringify(damaged));
        }
      },
    );
  }
}

/** Has the app call `login()` with no click, on each page that loads in the tab, until one stays. */
async function loginOnEachLoad({ a, settle, sent }) {
  for (let page; page !== a.page && sent('auth') < 9; await settle()) {
    page = a.page;
    page.wasAsked = true;
    a.session.login().catch(() => {});
  }
}

scenario('login() on every load is stopped, though each one succeeds', {}, async (scene) => {
  const { a, sent } = scene;
  await loginOnEachLoad(scene);
  assert.deepEqual([a.session.status, a.session.error.code, sent('auth')], ['signed-in', 'redirect_loop', 4]);
});

scenario('reloads with tokens in memory are no loop', { storage: 'memory' }, async ({ a, settle }) => {
  for (let count = 0; count < 5; count++) {
    await a.open(APP, 'reload');
    await settle();
    assert.deepEqual([a.session.status, a.session.error], ['signed-in', null]);
  }
});

for (const arrival of ['history', 'afresh']) {
  scenario(
    `leaving the form and arriving by ${arrival} is no loop`,
    { signedIn: false },
    async ({ world, a, settleLocally }) => {
      for (let count = 0; count < 5; count++) {
        a.page.wasAsked = true;
        const login = a.session.login();
        await settleLocally();
        await login;
        await a.do('close');
        await world.wait(1);
        await a.open(APP, arrival);
        await settleLocally();
      }
      assert.equal(a.session.error, null);
    },
  );
}

scenario(
  'a login whose callback page was frozen for minutes does not meet max-age, with tokens in memory',
  { storage: 'memory', redirectUri: '/', tabs: [{}, { mode: 'login-required', maxAge: 30 }] },
  async ({ world, b, settle, settleUntil, sent }) => {
    const before = sent('auth');
    await b.do('login');
    await settleUntil(() => b.page.loadedUrl.includes('code=') && sent('auth') > before);
    await b.do('freeze');
    await world.wait(130, true);
    await thaw(world, b.page);
    await settle();
    assert.deepEqual([b.session.status, sent('auth') - before], ['signed-in', 2]);
  },
);

scenario(
  'a login-required page that loads past the idle timeout ends the session, and goes to the form',
  { idleTimeout: 60, tabs: [{ mode: 'login-required' }] },
  async ({ world, a, b, c, settle, sent }) => {
    for (const tab of [a, b, c]) await tab.do('close');
    await world.wait(61, true);
    const before = sent('auth');
    await a.open();
    const { page } = a;
    await settle();
    assert.deepEqual([page.events.some(({ type }) => type === 'token'), sent('auth') - before], [false, 1]);
  },
);

scenario(
  'a user who has left the organization gets no token at the next refresh',
  { organizations: 'pinned' },
  async ({ world, b }) => {
    world.server.organizations.memberships = ['acme'];
    assert.equal(await b.result(b.session.getToken({ force: true })), 'not_a_member');
  },
);

scenario(
  'a tab that finds the database busy after a message reads it again',
  {},
  async ({ world, a, b, settle, settleWithout }) => {
    await a.do('renew');
    await settleWithout('message');
    await world.blockDatabase(5);
    await settle();
    assert.equal(b.session.tokens.access_token, a.session.tokens.access_token);
  },
);

scenario(
  'a login whose tokens waited in a frozen tab is no younger for that',
  {},
  async ({ world, a, b, settle, settleUntil, sent }) => {
    await a.do('login');
    await settleUntil(() => sent('authorization_code') === 2);
    await a.do('freeze');
    await world.wait(40);
    await a.do('thaw');
    await settle();
    const visits = sent('auth');
    b.addTag({ mode: 'login-required', maxAge: 30 });
    await settle();
    assert.equal(sent('auth'), visits + 1);
  },
);

scenario(
  'tabs make one recheck, though its record reaches them after the lock would',
  { storageLags: true },
  async ({ world, settleWithout, sent }) => {
    await world.wait(20, true);
    const before = sent('userinfo');
    for (const page of world.pages) world.signal(page, 'focus');
    await world.fireTimers(0.01);
    await settleWithout('storage', 'request');
    await world.wait(2, true);
    assert.equal(sent('userinfo') - before, 1);
  },
);
