// Shows why the simulation needs each of its exemptions.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { EXEMPTIONS } from '../simulation/exemptions.mjs';
import { play } from '../simulation/scenario.mjs';
import { APP } from '../simulation/world.mjs';

const VISITOR = { signedIn: false };
const isAtCallback = (tab) => () => tab.page.loadedUrl.includes('code=');

/** Signs in at a page that requires a login of the last 30 seconds, until the server has answered. */
async function logInForMaxAge({ a, sent, settleUntil }) {
  Object.assign(a.page.tab.settings, { mode: 'login-required', maxAge: 30 });
  await a.open();
  await settleUntil(() => sent('auth'));
}

/** For each exemption: the rule that would break, the world's settings and the steps. */
const SCENARIOS = {
  storageLag: [
    /used after its logout began/,
    { storageLags: true },
    async ({ a, b }) => {
      await a.do('local logout');
      await b.do('token');
    },
  ],
  carriedCode: [
    /used after its logout began/,
    { ...VISITOR, storage: 'memory' },
    async ({ a, c, settleUntil, settleLocally }) => {
      await c.do('login');
      await settleUntil(isAtCallback(c));
      await settleLocally();
      await a.do('local logout');
      await settleLocally();
    },
  ],
  replacedSession: [
    /not ended and no logout is pending/,
    { storage: 'memory' },
    async ({ a, b }) => {
      // Keycloak has dropped the cookie of the session that the tabs show.
      await a.do('another user');
      await a.do('offline or online');
      await a.do('logout');
      await a.do('offline or online');
      await b.do('logout');
    },
  ],
  unannouncedLogin: [
    /not ended and no logout is pending/,
    { organizations: 'switching' },
    async ({ world, a, settle }) => {
      world.fault = (call) => (call.url.endsWith('/logout') ? { isHidden: true } : world.server.handle(call));
      await a.do('offline or online');
      await a.do('logout');
      await settle();
      await a.do('offline or online');
      await a.do('login');
      await world.wait(13, true);
      world.fault = undefined;
    },
  ],
  erasedTokens: [
    /never reached the server/,
    {},
    async ({ world, a, b, settle }) => {
      await a.do('freeze');
      world.server.logins.get(b.session.tokens.access_token).revoked = true;
      await b.do('renew');
      await settle();
      a.page.frozen = false;
      await a.do('logout');
      await a.do('close');
    },
  ],
  waking: [
    /live token was held up/,
    {},
    async ({ a }) => {
      await a.do('freeze');
      await a.do('thaw');
      await a.do('token');
    },
  ],
  stoppedTimers: [
    /expired token is shown/,
    { engine: 'late' },
    async ({ world, a, settleLocally }) => {
      await a.open();
      await settleLocally();
      await a.do('freeze');
      await world.wait(130);
      await a.do('thaw');
    },
  ],
  keptPastLogout: [
    /kept after the idle timeout/,
    { reauth: true, idleTimeout: 120 },
    async ({ world, a, b, settle }) => {
      await a.do('the session expires');
      await settle();
      await world.wait(100, true);
      await b.do('input');
      await world.wait(50, true);
      await b.do('local logout');
    },
  ],
  slowResponse: [
    /weaker than the page requires/,
    VISITOR,
    async (scene) => {
      await logInForMaxAge(scene);
      await scene.world.wait(130);
    },
  ],
  slowLoad: [
    /weaker than the page requires/,
    { ...VISITOR, engine: 'late' },
    async (scene) => {
      const { world, a, settle, settleUntil, settleWithout } = scene;
      await logInForMaxAge(scene);
      await settleUntil(isAtCallback(a));
      await settleWithout('engine');
      await world.wait(50);
      await settle();
      a.addTag({ mode: 'login-required', maxAge: 30 });
      await settle();
    },
  ],
  lateEngine: [
    /did not end where it began/,
    { ...VISITOR, engine: 'late' },
    async ({ world, c, settleUntil, settleWithout }) => {
      await c.do('login');
      await settleUntil(isAtCallback(c));
      await settleWithout('engine');
      await world.wait(25);
    },
  ],
  givenUpLogout: [
    /did not end where it began/,
    { tabs: [{}, { mode: 'login-required', maxAge: 30 }] },
    async ({ world, b }) => {
      await b.do('logout');
      await b.do('login');
      await world.wait(9);
    },
  ],
  userStayed: [
    /did not end where it began/,
    VISITOR,
    async ({ c, settleUntil }) => {
      await c.do('login');
      await settleUntil(isAtCallback(c));
      await c.do('stay');
    },
  ],
  carriedTokens: [
    /used after its logout began/,
    { storage: 'memory' },
    async ({ world, a, b, settleUntil }) => {
      await a.do('another user in a popup');
      await settleUntil(() => a.page.tab.navigation);
      const { tab, url } = a.page;
      world.close(tab);
      await b.do('local logout');
      await world.drain();
      world.open(tab, url, 'reload');
    },
  ],
  refusedReload: [
    /tabs disagree/,
    {},
    async ({ a, b }) => {
      await b.do('stay');
      await a.do('another user');
    },
  ],
  failedLogin: [
    /tabs disagree/,
    { renew: 'on-demand' },
    async ({ world, b, settleUntil }) => {
      Object.assign(b.page.tab.settings, { mode: 'login-required', acrValues: '2' });
      await b.open(APP);
      await settleUntil(isAtCallback(b));
      await settleUntil(() => world.server.requests.at(-1) === 'authorization_code');
      await b.do('lose a response');
    },
  ],
};

for (const [name, reason] of Object.entries(EXEMPTIONS)) {
  test(`${name}: ${reason}`, async () => {
    const [rule, settings, steps] = SCENARIOS[name];
    await play(settings, steps);
    await assert.rejects(play({ ...settings, without: name }, steps), rule);
  });
}
