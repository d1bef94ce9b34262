import assert from 'node:assert/strict';
import fc from 'fast-check';
import { scenario } from '../simulation/scenario.mjs';
import { APP } from '../simulation/world.mjs';
import { sample } from '../support/generated.mjs';

for (const storage of ['session', 'memory']) {
  scenario(
    `a login ends on a page that was loaded with its query, under ${storage}`,
    { storage, redirectUri: '/', signedIn: false },
    async ({ world, c, settle, sent }) => {
      const { url } = c;
      await c.do('login');
      await settle();
      assert.deepEqual([c.session.status, world.tabs[2].page.loadedUrl, sent('auth')], ['signed-in', url, 1]);
    },
  );
}

scenario(
  'a popup login with DPoP signs in every tab, and no page loads',
  { dpop: true, signedIn: false },
  async ({ world, a, b, settle }) => {
    const { page } = world.tabs[0];
    await a.do('login in a popup');
    await settle();
    assert.deepEqual([world.tabs[0].page === page, b.session.tokens.token_type], [true, 'DPoP']);
  },
);

scenario(
  'a tag that arrives later with max-age withholds the session at once, and goes to the form',
  {},
  async ({ world, a, settle, sent }) => {
    await world.wait(20, true);
    a.addTag({ mode: 'login-required', maxAge: 10 });
    assert.deepEqual([a.session.status, a.session.user], ['loading', null]);
    await settle();
    assert.equal(sent('auth'), 2);
  },
);

scenario(
  "a page that requires more does not take another tab's weaker login",
  { signedIn: false },
  async ({ world, a, b, settle }) => {
    await a.do('stay');
    a.addTag({ mode: 'login-required', acrValues: '2' });
    await world.wait(10, true);
    await b.do('login');
    await settle();
    assert.deepEqual(
      [b.session.status, a.session.status, a.session.error.code],
      ['signed-in', 'signed-out', 'step_up_failed'],
    );
  },
);

scenario(
  'check-sso asks again only when the user comes from outside',
  { mode: 'check-sso', signedIn: false },
  async ({ world, a, settle, sent }) => {
    const before = sent('auth');
    await a.open(`${APP}?next`);
    await settle();
    assert.equal(sent('auth'), before);
    await a.do('close');
    await world.wait(5, true);
    await a.open();
    await settle();
    assert.equal(sent('auth'), before + 1);
  },
);

scenario(
  'guard() reads durations, and lets nobody in with needs that it cannot read',
  {},
  async ({ world, a }) => {
    assert.deepEqual(
      [
        await a.session.guard({ maxAge: '5m' }),
        await a.session.guard({ roles: null }),
        await a.session.guard(null),
      ],
      ['allowed', 'allowed', 'allowed'],
    );
    for (const needs of [
      { maxAge: 'recent' },
      { maxAge: NaN },
      { maxAge: -1 },
      { roles: {} },
      { roles: true },
      { role: 'admin' },
      { acrValues: {} },
      'admin',
      ['admin'],
    ]) {
      assert.equal(await a.session.guard(needs), 'forbidden', JSON.stringify(needs));
      assert.equal(a.session.error.code, 'invalid_setting');
    }
    await world.wait(301, true);
    await a.do('stay');
    a.page.wasAsked = true;
    assert.equal(await a.result(a.session.guard({ maxAge: '5m' })), 'redirecting');
  },
);

scenario(
  'login() refuses what is too large at once, and takes an event for no options',
  { signedIn: false },
  async ({ a }) => {
    for (const options of [
      { appState: 'x'.repeat(6e6) },
      { loginHint: 'x'.repeat(4001) },
      { params: { ui: 'x'.repeat(4001) } },
    ]) {
      const { hint } = await a.session.login(options).catch((error) => error);
      assert.match(hint, /^(appState|login-hint|ui) is .*at most \d+/);
    }
    const event = { type: 'click', preventDefault() {} };
    event.target = { event };
    a.page.wasAsked = true;
    await a.do('input');
    await a.result(a.session.login(event));
    assert.equal(a.session.status, 'signed-in');
  },
);

const NAMES = [
  'roles',
  'maxAge',
  'acrValues',
  'returnTo',
  'appState',
  'params',
  'scope',
  'prompt',
  'flow',
  'action',
  'minValidity',
  'force',
  'redirectUri',
  'postLogoutRedirectUri',
  'local',
];
const value = fc.anything({ maxDepth: 2, withBigInt: true, withDate: true, withMap: true });
const ARGUMENTS = sample(
  fc.oneof(value, fc.dictionary(fc.constantFrom(...NAMES), value, { minKeys: 1, maxKeys: 2 })),
  150,
);

for (const method of [
  'login',
  'register',
  'logout',
  'guard',
  'getToken',
  'hasRole',
  'loadUserInfo',
  'stayActive',
  'switchOrganization',
  'loadOrganizations',
]) {
  scenario(
    `${method}() settles for any argument, and fails only with an AuthError`,
    { organizations: 'switching', recheck: 'never' },
    async ({ world, a }) => {
      await a.do('stay');
      a.page.wasAsked = true;
      if (method === 'logout') await a.do('logout');
      for (const argument of ARGUMENTS) {
        await a.do('input');
        const outcome = Promise.resolve(a.session[method](argument)).then(
          () => 'resolved',
          ({ name, stack }) => (name === 'AuthError' ? name : stack),
        );
        await world.check();
        await world.wait(9, true);
        assert.match(await outcome, /^(resolved|AuthError)$/);
      }
    },
  );
}

scenario(
  'a login meets the max-age that it asked for only for ten seconds more',
  {},
  async ({ world, a, sent, settle }) => {
    await a.do('input');
    a.page.wasAsked = true;
    await a.result(a.session.login({ flow: 'popup', maxAge: 5 }));
    const visits = sent('auth');
    await world.wait(9, true);
    assert.equal(await a.result(a.session.guard({ maxAge: 5 })), 'allowed');
    await world.wait(9, true);
    a.addTag({ mode: 'login-required', maxAge: 5 });
    await settle();
    assert.equal(sent('auth'), visits + 1);
  },
);

scenario('fetch() fails for any argument only as fetch does, or with an AuthError', {}, async ({ a }) => {
  for (const argument of ARGUMENTS) {
    for (const args of [[argument], ['/api', argument]])
      assert.match(
        await a.result(
          a.session.fetch(...args).then(
            () => 'resolved',
            ({ name }) => name,
          ),
        ),
        /^(resolved|AuthError|TypeError)$/,
      );
  }
});
