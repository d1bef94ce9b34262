// What happens between the first answer and the engine, and when a file is slow or missing.
import assert from 'node:assert/strict';
import { AuthError } from '../../dist/lib/oidc/errors.js';
import { scenario } from '../simulation/scenario.mjs';
import { APP } from '../simulation/world.mjs';

const late = { engine: 'late' };
const STEP_UP = { mode: 'login-required', acrValues: '2' };
const codesOf = (tab) => tab.heard('auth-error').map(({ code }) => code);

scenario(
  'a page with config answers before the engine, which loads beside the file',
  { ...late, config: true },
  async ({ world, a, settleLocally, settleWithout }) => {
    const before = world.engineRequests;
    await a.open();
    await settleLocally();
    assert.deepEqual([a.session.status, world.engineRequests - before], ['loading', 1]);
    await settleWithout('engine');
    assert.deepEqual([a.session.status, a.session.engine], ['signed-in', undefined]);
  },
);

for (const engine of ['bundled', 'late']) {
  scenario(
    `logout() on load with config signs every tab out, with a ${engine} engine`,
    { engine, config: true },
    async ({ world, a, b, settle }) => {
      await a.open();
      const { page } = a;
      await a.do('logout');
      await settle();
      assert.deepEqual(
        [page.events.filter(({ type }) => type === 'token'), b.session.status, world.server.cookie.alive],
        [[], 'signed-out', false],
      );
    },
  );
}

scenario('logout() rejects if the config cannot be read', { config: true }, async ({ world, a }) => {
  world.configText = '<!doctype html>';
  await a.open();
  assert.equal(await a.result(a.session.logout()), 'invalid_setting');
  world.configText = undefined;
});

scenario(
  'a logout cancels the login of a callback page whose config is slow',
  { tabs: [{ config: true }] },
  async ({ a, b, settle, settleWithout }) => {
    await a.do('login');
    await settleWithout('config');
    await b.do('logout');
    await settleWithout('config');
    await settle();
    assert.deepEqual([a.heard('token'), b.heard('token')], [[], []]);
  },
);

scenario(
  'the first stage hands out no token once another tab has written the marker',
  late,
  async ({ a, b, settleLocally }) => {
    await a.open();
    await settleLocally();
    await b.do('logout');
    const token = a.session.getToken();
    assert.equal(await a.result(token), 'not_signed_in');
  },
);

scenario(
  'a step-up tag withholds the first answer, and a late engine makes one trip',
  late,
  async ({ world, a, settleLocally, settle, sent }) => {
    await a.open();
    await settleLocally();
    await world.wait(5);
    a.addTag(STEP_UP);
    assert.deepEqual([a.session.status, a.session.user, a.session.tokens], ['loading', null, null]);
    await world.wait(5);
    await settle();
    assert.deepEqual([a.session.user.acr, sent('auth')], ['2', 2]);
  },
);

scenario(
  'a tag that requires nothing new leaves the first answer as it is',
  late,
  async ({ a, settleLocally }) => {
    await a.open();
    await settleLocally();
    const { snapshot } = a.session;
    a.addTag({ loginHint: 'ann' });
    assert.deepEqual([snapshot.status, a.session.snapshot === snapshot], ['signed-in', true]);
  },
);

scenario(
  'a step-up that fails leaves the page without the weaker session',
  {},
  async ({ world, a, b, settle, sent }) => {
    world.tabs[0].settings = { mode: 'login-required', acrValues: 'unknown' };
    await a.open();
    await settle();
    assert.deepEqual(
      [
        a.session.status,
        a.session.error.code,
        await a.result(a.session.getToken()),
        sent('auth'),
        b.session.status,
      ],
      ['signed-out', 'step_up_failed', 'not_signed_in', 2, 'signed-in'],
    );
  },
);

scenario(
  'a login that ends on a page that requires more goes on to the step-up',
  { signedIn: false },
  async ({ world, a, settle, settleLocally, sent }) => {
    await a.do('login');
    await settleLocally();
    world.tabs[0].settings = STEP_UP;
    await settle();
    assert.deepEqual([a.session.user.acr, sent('auth'), codesOf(a)], ['2', 2, []]);
  },
);

scenario(
  'max-age does not throw out a user who has entered',
  { mode: 'login-required', maxAge: 30, signedIn: false },
  async ({ world, a }) => {
    await world.wait(100, true);
    a.change({ loginHint: 'ann' });
    assert.match(await a.result(a.session.getToken()), /^access/);
  },
);

for (const engine of ['bundled', 'late']) {
  for (const mistake of [
    { maxAge: 'junk' },
    { mode: 'login-requierd' },
    { idleTimeout: 'soon' },
    { dpop: 'yes' },
  ]) {
    scenario(
      `${JSON.stringify(mistake)} lets nobody in until its tag goes, with a ${engine} engine`,
      { engine },
      async ({ a, settle, settleLocally, sent }) => {
        await a.open();
        await settleLocally();
        a.addTag({ mode: 'login-required', ...mistake });
        assert.equal(a.session.user, null);
        await settle();
        assert.deepEqual(
          [await a.result(a.session.guard()), a.session.error.code, sent('auth')],
          ['signed-out', 'invalid_setting', 1],
        );
        await a.do('a tag goes');
        await settle();
        assert.equal(a.session.status, 'signed-in');
      },
    );
  }
}

scenario('a mistake in another setting does not lift a step-up', {}, async ({ a, settle }) => {
  a.addTag({ ...STEP_UP, renew: 'often' });
  await settle();
  assert.deepEqual([a.session.user, a.session.error.code], [null, 'step_up_failed']);
});

for (const [limit, settings, seconds] of [
  ['the token has expired', {}, 60],
  ['the idle timeout has passed', { idleTimeout: 20 }, 21],
]) {
  scenario(
    `with no engine, the first answer is withdrawn when ${limit}`,
    { ...late, ...settings },
    async ({ world, a, b, c, settle }) => {
      for (const tab of [b, c]) await tab.do('close');
      world.engine = 'missing';
      await a.open();
      await settle();
      assert.equal(a.session.status, 'signed-in');
      await world.wait(seconds, true);
      assert.deepEqual(
        [a.session.status, a.session.tokens, a.session.accountUrl, a.heard('signed-out').length],
        ['signed-out', null, null, 1],
      );
    },
  );
}

scenario(
  'a missing engine is asked for with backoff, and reported once',
  { ...late, signedIn: false },
  async ({ world, a }) => {
    world.engine = 'missing';
    const before = world.engineRequests;
    await a.open();
    a.page.wasAsked = true;
    const { session } = a;
    const stop = session.subscribe(
      ({ status }) => status === 'signed-out' && session.login().catch(() => {}),
    );
    await world.wait(6, true);
    stop();
    assert.deepEqual([world.engineRequests - before, codesOf(a)], [4, ['network_error']]);
  },
);

scenario(
  'an engine that stalls is an error, and is used when it comes after all',
  { ...late, mode: 'check-sso', signedIn: false },
  async ({ world, a, settle }) => {
    await a.open();
    a.page.wasAsked = true;
    const login = a.session.login().catch((error) => error);
    await world.wait(15);
    assert.deepEqual(
      [(await login) instanceof AuthError, a.session.status, codesOf(a)],
      [true, 'signed-out', ['network_error']],
    );
    await settle();
    assert.deepEqual([!!a.session.engine, a.session.error], [true, null]);
  },
);

for (const [text, hint] of [
  ['<!doctype html>', /config is "\/config.json", which is not a JSON object/],
  [
    '{"url": "https://id.example.com/realms/test", "clientId": "app", "params": ["a=b"]}',
    /^params is \["a=b"]/,
  ],
  ['{"url": "https://id.example.com/realms/test"}', /keys \["url"\] and no clientId/],
]) {
  scenario(
    `with the config ${text}, Sign in fails with its cause`,
    { config: true, signedIn: false },
    async ({ world, a, settle }) => {
      world.configText = text;
      await a.open();
      await settle();
      const login = a.session.login().catch((error) => error);
      await world.wait(1, true);
      assert.match((await login).hint, hint);
      assert.deepEqual([a.session.status, codesOf(a)], ['signed-out', ['invalid_setting']]);
      world.configText = undefined;
    },
  );
}

scenario(
  'a token that has expired while the engine loaded is refreshed before it is announced',
  { ...late, signedIn: false },
  async ({ world, a, settle, settleWithout }) => {
    await a.do('login');
    await settleWithout('engine');
    world.sleep(64);
    await settle();
    assert.deepEqual(
      a.heard('token').map(({ reason, expires_in }) => [reason, expires_in]),
      [['login', 60]],
    );
  },
);

for (const [how, pass] of [
  ['has reported', (world) => world.wait(600)],
  ['has slept through', (world) => world.sleep(600)],
]) {
  scenario(
    `a callback page that ${how} a late engine stays where it is`,
    { ...late, redirectUri: '/', signedIn: false },
    async ({ world, c, settle, settleWithout }) => {
      await c.do('login');
      await settleWithout('engine');
      const { page } = c;
      await pass(world);
      await settle();
      assert.deepEqual([c.page === page, c.url, c.session.status], [true, APP, 'signed-in']);
    },
  );
}

for (const engine of ['bundled', 'late']) {
  for (const method of ['getToken', 'fetch']) {
    scenario(
      `${method}() on a loading page fails when the page moves to another organization, with a ${engine} engine`,
      { engine, organizations: 'pinned' },
      async ({ a, settle, settleLocally }) => {
        await a.open();
        if (engine === 'bundled') await settleLocally();
        a.change({ organization: 'beta' });
        assert.equal(a.session.status, 'loading');
        const call = a.session[method](method === 'fetch' ? '/api?for=&in=beta' : undefined);
        const outcome = call.then(String, ({ code }) => code);
        a.change({ organization: 'acme' });
        await settle();
        assert.deepEqual([await outcome, a.session.activeOrganization.alias], ['session_expired', 'acme']);
      },
    );
  }
}

for (const [mode, hasAccountApi] of [
  ['manual', true],
  ['manual', false],
  ['login-required', true],
  ['login-required', false],
]) {
  scenario(
    `a late ${mode} tag for an organization that the user is not in makes ${hasAccountApi ? 'no trip' : 'one trip without the account API'}`,
    { keycloak: { hasAccountApi } },
    async ({ world, a, settle }) => {
      const visited = new Set();
      while (!visited.has(a.page) && visited.size < 4) {
        visited.add(a.page);
        world.addTag(a.page, { mode, organization: 'other' });
        world.rules.required(a.page);
        await settle();
      }
      assert.deepEqual(
        [visited.size, a.session.error?.code, a.session.tokens],
        [hasAccountApi ? 1 : 2, 'not_a_member', null],
      );
      await a.open();
    },
  );
}

scenario(
  'a page with no mode knows, before the engine, who signed in under login-required',
  { ...late, signedIn: false, mode: 'login-required' },
  async ({ world, b, settle, settleWithout }) => {
    await settle();
    world.tabs[1].settings.mode = undefined;
    await b.open();
    await settleWithout('engine');
    assert.deepEqual([b.session.status, b.session.engine], ['signed-in', undefined]);
  },
);

scenario(
  'a logout does not wait for its own request for a config that has arrived late',
  { tabs: [{}, { config: true }] },
  async ({ world, a, b, settleLocally }) => {
    await b.open();
    await world.wait(50);
    await b.do('logout');
    await world.settle(0, { kinds: ['config'] });
    await settleLocally();
    assert.equal(a.session.status, 'signed-out');
  },
);
