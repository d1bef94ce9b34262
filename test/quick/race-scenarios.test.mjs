// Two things that happen within milliseconds of each other. The rules of the simulation judge most of them.
import assert from 'node:assert/strict';
import { atEveryMoment, scenario } from '../simulation/scenario.mjs';

const reasonsOf = (tab) => tab.heard('signed-out').map(({ reason }) => reason);

scenario(
  'a logout that was open as a callback page started, and is over by its tokens, cancels its login',
  {},
  async ({ world, a, b, settle, settleLocally }) => {
    const visit = () => world.settle(0, { kinds: ['request'] });
    await a.do('login');
    await settleLocally();
    await visit();
    await b.do('local logout');
    await settleLocally();
    await visit();
    await settleLocally();
    await a.do('freeze');
    await settle();
    await a.do('thaw');
    await settle();
    assert.deepEqual([a.session.status, a.heard('token')], ['signed-out', []]);
  },
);

scenario(
  'a tab that reads the store before it hears of an idle timeout gives that as the reason',
  { idleTimeout: 120, storageLags: true },
  async ({ world, a, b }) => {
    world.signal(a.page, 'wake');
    await b.do('idle time runs out');
    await world.drain(['local']);
    assert.deepEqual(reasonsOf(a), ['idle']);
  },
);

scenario(
  'a local logout leaves the session to be ended, though its tab has heard only of an earlier logout',
  { storageLags: true },
  async ({ world, a, b, c }) => {
    await b.do('local logout');
    await a.do('logout');
    await world.settle(0, { kinds: ['message'], page: c.page });
    await c.do('local logout');
    await world.wait(10, true);
    assert.equal(world.server.cookie.alive, false);
  },
);

scenario(
  'a page that loads while another tab asks the session back does not restart the idle count',
  { idleTimeout: 120 },
  async ({ world, a, b, c, settle, settleLocally, settleUntil }) => {
    for (const tab of [a, b, c]) await tab.do('close');
    await world.wait(100);
    world.cookies.set(`${world.settings.url} app`);
    await a.open();
    await settleUntil(() => a.session.status === 'redirecting');
    await b.open();
    await settleLocally();
    await settle();
    assert.equal(a.session.status, 'signed-in');
    await world.wait(21, true);
    assert.deepEqual(reasonsOf(a), ['idle']);
  },
);

scenario(
  "a session that ends before the refresh that picks a login's organization ends in that tab too",
  { organizations: 'switching' },
  async ({ a, settle, settleUntil, sent }) => {
    await a.do('login in a popup');
    await settleUntil(() => sent('authorization_code') === 2);
    await a.do('logout in another app');
    await settle();
    assert.deepEqual(reasonsOf(a), ['expired']);
  },
);

scenario(
  'a second local logout keeps the marker until the tokens of the first are revoked',
  {},
  async ({ world, a, b }) => {
    await b.do('local logout');
    await b.do('local logout');
    await world.drain(['local']);
    assert.equal(await a.result(a.session.getToken()), 'not_signed_in');
  },
);

for (const settings of [
  { dpop: true },
  { storage: 'memory', storageLags: true, organizations: 'switching' },
]) {
  atEveryMoment(
    `a logout in another tab cancels a login in a popup, with ${JSON.stringify(settings)}`,
    settings,
    ({ a }) => a.do('login in a popup'),
    async ({ a, b, settle, settleLocally }) => {
      await b.do('logout');
      await settleLocally();
      await settle();
      assert.equal(a.session.status, 'signed-out');
    },
  );
}

for (const settings of [{}, { storage: 'memory' }, { engine: 'late', config: true }]) {
  atEveryMoment(
    `a logout in a tab cancels its own login, with ${JSON.stringify(settings)}`,
    settings,
    ({ b }) => b.do('login'),
    async ({ world, b, settle }) => {
      // A page that is leaving for the form takes no more calls.
      if (world.tabs[1].navigation) return;
      await b.do('local logout');
      await settle();
      assert.equal(b.session.status, 'signed-out');
    },
  );
}

atEveryMoment(
  'a logout that only the cookie records ends a login under way, with tokens in memory',
  { storage: 'memory' },
  ({ c }) => c.do('login'),
  async ({ a, b, c, settle }) => {
    await b.do('logout');
    await a.do('clear localStorage');
    await settle();
    // A request for the form that is behind the logout's gets the form.
    assert.ok(!c.session.user || c.page.login?.askedPassword);
  },
);

atEveryMoment(
  'a logout in another tab ends the session that a loading page shows',
  { storageLags: true },
  ({ c }) => c.open(),
  async ({ b, c, settleLocally }) => {
    await b.do('local logout');
    await settleLocally();
    assert.deepEqual(
      [await c.result(c.session.getToken()), reasonsOf(c).length],
      ['not_signed_in', c.heard('token').length],
    );
  },
);

scenario(
  'a refresh keeps its response when the page is given an organization meanwhile',
  { organizations: 'pinned' },
  async ({ c, settle, settleLocally }) => {
    const outcome = c.session.getToken({ force: true }).catch(({ code }) => code);
    await settleLocally();
    c.change({ organization: 'acme' });
    await settle();
    assert.deepEqual([await outcome, c.session.activeOrganization?.alias], ['session_expired', 'acme']);
  },
);

atEveryMoment(
  "a login shows its own tokens, though it has read another tab's login while it wrote them",
  { renew: 'active' },
  ({ a }) => a.do('login in a popup'),
  async ({ world, a, b }) => {
    await b.do('login in a popup');
    for (let count = 0; await world.settle(count); count++);
    assert.equal(a.session.tokens.access_token, b.session.tokens.access_token);
  },
);

scenario(
  'a late message about a logout that has finished does not hide the next login',
  { idleTimeout: 120 },
  async ({ world, a, b, c, settle, settleWithout }) => {
    await a.do('idle time runs out');
    await settleWithout('response');
    await b.do('offline or online');
    await b.do('logout');
    // One tab confirms the logout, and the other has finished it before it hears of that.
    await world.drain(undefined, a.page);
    await world.drain(['local']);
    await b.do('offline or online');
    await c.do('login');
    await settle();
    assert.deepEqual([b.session.status, c.session.status], ['signed-in', 'signed-in']);
  },
);
