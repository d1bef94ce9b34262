import assert from 'node:assert/strict';
import { test } from 'node:test';
import { organizationsIn } from '../../dist/lib/oidc/organizations.js';
import { atEveryMoment, scenario } from '../simulation/scenario.mjs';

const tenantOf = ({ session }) => session.tokens?.access_token.split('-for-')[1];

scenario(
  'pinned tabs keep their own tokens through refreshes, and sign out together',
  { organizations: 'pinned', dpop: true },
  async ({ world, a, b, c, settle }) => {
    await world.wait(200, true);
    assert.deepEqual([a, b, c].map(tenantOf), ['acme', 'beta', 'acme+beta']);
    await a.do('logout');
    await settle();
    assert.equal(b.session.status, 'signed-out');
  },
);

scenario(
  'a switch changes this tab only, and outlasts a reload',
  { organizations: 'switching' },
  async ({ a, b, settle }) => {
    await a.result(a.session.switchOrganization('beta'));
    assert.deepEqual([a, b].map(tenantOf), ['beta', 'acme']);
    for (const tab of [a, b]) await tab.open();
    await settle();
    assert.deepEqual([a, b].map(tenantOf), ['beta', 'acme']);
  },
);

scenario(
  'a request that began before a switch is not retried as the other organization',
  { organizations: 'switching' },
  async ({ world, a, settleLocally, settle, sent }) => {
    await a.result(a.session.switchOrganization('beta'));
    world.server.logins.get(a.session.tokens.access_token).rejectsOnce = true;
    const request = a.session.fetch('/api?in=beta').catch(({ code }) => code);
    await world.check();
    const switched = a.session.switchOrganization('acme');
    await world.check();
    await settleLocally();
    await switched;
    await settle();
    assert.deepEqual(
      { outcome: await request, requests: sent('api') },
      { outcome: 'session_expired', requests: 1 },
    );
  },
);

scenario('a failed switch changes nothing', { organizations: 'switching' }, async ({ a }) => {
  assert.equal(await a.result(a.session.switchOrganization('gamma')), 'not_a_member');
  await a.do('offline or online');
  assert.equal(await a.result(a.session.switchOrganization('beta')), 'network_error');
  assert.deepEqual([tenantOf(a), await a.session.guard()], ['acme', 'allowed']);
});

scenario(
  'a user who is removed gets no token in that tab, and stays signed in in the others',
  { organizations: 'pinned' },
  async ({ world, a, b }) => {
    await b.do('leave beta');
    await world.wait(60, true);
    assert.deepEqual(
      [b.session.error.code, b.session.tokens, await b.result(b.session.getToken()), await b.session.guard()],
      ['not_a_member', null, 'not_a_member', 'forbidden'],
    );
    assert.deepEqual([tenantOf(a), b.heard('auth-error').length], ['acme', 1]);
  },
);

scenario(
  'a pinned tag that is given another alias hands out no token of the first',
  { organizations: 'pinned' },
  async ({ a }) => {
    a.change({ organization: 'beta' });
    assert.match(await a.result(a.session.getToken()), /-for-beta$/);
  },
);

test('every shape of the claim is read', () => {
  assert.deepEqual(
    ['acme', ['acme'], { acme: {} }, [{ acme: {} }]].flatMap(organizationsIn),
    Array(4).fill({ alias: 'acme' }),
  );
  assert.deepEqual(organizationsIn({ acme: { id: '1', tier: ['gold'] } }), [
    { alias: 'acme', id: '1', attributes: { tier: ['gold'] } },
  ]);
  assert.deepEqual([null, 7, true].flatMap(organizationsIn), []);
});

scenario(
  'a login that asked for no organization does not make a member a non-member in a pinned tab',
  { organizations: 'pinned', signedIn: false },
  async ({ world, a, b, c, settle }) => {
    await c.do('login');
    await settle();
    assert.deepEqual([a.session.status, a.session.error.code], ['signed-out', 'invalid_scope']);
    await a.do('login');
    await world.wait(3, true);
    assert.deepEqual([b.session.status, b.session.error.code], ['signed-out', 'login_required']);
    await b.open();
    await settle();
    assert.deepEqual(
      [a, b, c].map(({ session }) => [session.status, session.error]),
      Array(3).fill(['signed-in', null]),
    );
    assert.equal(b.session.activeOrganization.alias, 'beta');
  },
);

scenario(
  'a second login on a page with no organization leaves the pinned tabs their tokens',
  { organizations: 'pinned' },
  async ({ world, a, b, c }) => {
    await c.do('login');
    await world.wait(1, true);
    assert.match(await a.result(a.session.getToken()), /-for-acme$/);
    assert.deepEqual([b.heard('signed-out'), b.heard('auth-error')], [[], []]);
  },
);

const errorsOf = (tab) => tab.heard('auth-error').map(({ code }) => code);
const switchTo = (tab, alias) => tab.do('switch', alias === 'acme' ? 1 : 0);
/** The scope of each visit to the authorization endpoint, from now on. */
function visitsTo({ server }) {
  const [visits, visit] = [[], server.visit.bind(server)];
  server.visit = (url, page) => (visits.push(/organization%3A([^&+]+)/.exec(url)?.[1]), visit(url, page));
  return visits;
}

for (const version of [26.7, 26.5]) {
  for (const hasAccountApi of [true, false]) {
    const keycloak = { version, hasAccountApi };
    const on = `on ${version}${hasAccountApi ? '' : ', without the account API'}`;

    scenario(
      `a pinned page signs in for its organization, and needs no refresh for that, ${on}`,
      { organizations: 'pinned', keycloak, signedIn: false },
      async ({ world, b, settle, sent }) => {
        const visits = visitsTo(world);
        await b.do('login');
        await settle();
        assert.deepEqual([visits, tenantOf(b), sent('refresh_token')], [['beta'], 'beta', 0]);
      },
    );

    for (const scope of [undefined, 'offline_access']) {
      scenario(
        `a member of two switches back and forth ${on}, with the scope ${scope}`,
        { organizations: 'switching', keycloak, scope, signedIn: false },
        async ({ world, a, b, c, settle }) => {
          for (const tab of [b, c]) await tab.do('close');
          await a.do('login');
          await settle();
          for (const alias of ['beta', 'acme', 'beta']) {
            await switchTo(a, alias);
            await world.wait(100, true);
            assert.deepEqual([tenantOf(a), errorsOf(a)], [alias, []]);
          }
        },
      );
    }

    scenario(
      `a page whose organization changes twice in a round trip ends in the last, ${on}`,
      { organizations: 'pinned', keycloak, signedIn: false },
      async ({ a, settle, settleLocally }) => {
        await a.do('login');
        await settle();
        a.change({ organization: 'gamma' });
        await settleLocally();
        await a.do('input');
        a.change({ organization: 'beta' });
        await settle();
        assert.deepEqual([tenantOf(a), errorsOf(a)], ['beta', []]);
      },
    );

    scenario(
      `a switch to a disabled organization changes nothing, ${on}`,
      { organizations: 'switching', keycloak },
      async ({ world, a, settle }) => {
        world.server.organizations.disabled = ['beta'];
        await switchTo(a, 'beta');
        await settle();
        assert.deepEqual([tenantOf(a), errorsOf(a)], ['acme', ['not_a_member']]);
      },
    );

    scenario(
      `disabling one organization leaves the tabs of another alone, ${on}`,
      { organizations: 'pinned', keycloak },
      async ({ world, a, b }) => {
        world.server.organizations.disabled = ['acme'];
        await world.wait(200, true);
        assert.deepEqual([tenantOf(b), errorsOf(b), b.heard('signed-out')], ['beta', [], []]);
        assert.deepEqual(
          [a.session.status, a.session.tokens, errorsOf(a)],
          ['signed-in', null, ['not_a_member']],
        );
      },
    );
  }
}

scenario(
  'one silent login serves every further organization, where a refresh can narrow its tokens',
  { organizations: 'pinned' },
  async ({ world, a, settle, sent }) => {
    const [{ page }, visits] = [a, sent('auth')];
    a.change({ organization: 'beta' });
    await settle();
    assert.deepEqual([tenantOf(a), a.page === page, sent('auth')], ['beta', true, visits]);
    await world.wait(100, true);
  },
);

scenario(
  "before 26.6 a tab keeps its token to the end, and never takes that of the last login's organization",
  { organizations: 'pinned', keycloak: { version: 26.5 } },
  async ({ world, a, b, settle }) => {
    assert.equal(await a.result(a.session.getToken({ force: true })), 'login_required');
    assert.match(await a.result(a.session.getToken()), /-for-acme$/);
    await world.wait(70, true);
    assert.deepEqual(
      [a.session.status, a.session.error.code, tenantOf(b)],
      ['signed-out', 'login_required', 'beta'],
    );
    await a.open();
    await settle();
    assert.equal(tenantOf(a), 'acme');
  },
);

scenario(
  'before 26.6 a login in a popup under "*" ends with the tokens of one organization',
  { organizations: 'switching', keycloak: { version: 26.5 }, signedIn: false },
  async ({ a, settle }) => {
    await a.do('login in a popup');
    await settle();
    assert.deepEqual(
      [a.heard('token').map(({ reason }) => reason), tenantOf(a), errorsOf(a)],
      [['login'], 'acme', []],
    );
  },
);

scenario(
  'refreshes that fail with no readable answer are an outage, though other requests get through',
  { organizations: 'pinned', signedIn: false },
  async ({ world, a, settle }) => {
    await a.do('login');
    await settle();
    world.fault = (call) =>
      world.server.logins.has(call.form?.refresh_token) ? { isHidden: true } : world.server.handle(call);
    await world.wait(100, true);
    assert.deepEqual([a.session.status, errorsOf(a)], ['signed-in', ['network_error']]);
    world.fault = undefined;
    await world.wait(40, true);
    assert.equal(tenantOf(a), 'acme');
  },
);

for (const [when, isOpen] of [
  ['at the next refresh', true],
  ['on a page that loads after its token has expired', false],
]) {
  scenario(
    `a removal that Keycloak hides from the page is found ${when}`,
    { organizations: 'pinned', signedIn: false },
    async ({ world, a, b, c, settle }) => {
      await b.do('login');
      await settle();
      for (const tab of isOpen ? [a, c] : [a, b, c]) await tab.do('close');
      await b.do('leave beta');
      await world.wait(70, true);
      if (!isOpen) await b.open();
      await settle();
      assert.deepEqual(
        [b.session.status, b.session.tokens, errorsOf(b)],
        ['signed-in', null, ['not_a_member']],
      );
    },
  );
}

scenario(
  'an outage does not make a user a member',
  { organizations: 'switching', recheck: 'never' },
  async ({ world, c, settle }) => {
    world.fault = () => ({ isHidden: true });
    c.change({ organization: 'gamma' });
    await settle();
    assert.deepEqual([c.session.status, c.session.error.code], ['signed-out', 'network_error']);
    world.fault = undefined;
  },
);

scenario(
  'a logout revokes the offline token of each organization',
  { organizations: 'pinned', scope: 'offline_access' },
  async ({ world, a, b, settle }) => {
    await b.do('login');
    await settle();
    await world.wait(100, true);
    assert.deepEqual([a, b].map(tenantOf), ['acme', 'beta']);
    const logins = [a, b].map(({ session }) => world.server.logins.get(session.tokens.access_token));
    await a.do('logout');
    await world.wait(10, true);
    assert.deepEqual(
      logins.map(({ revoked }) => revoked),
      [true, true],
    );
  },
);

scenario(
  "the end of one organization's offline token leaves the other's alone",
  { organizations: 'pinned', scope: 'offline_access' },
  async ({ world, a, b, settle }) => {
    await b.do('login');
    await settle();
    world.server.logins.get(a.session.tokens.access_token).revoked = true;
    await world.wait(100, true);
    assert.deepEqual([a.session.status, tenantOf(b), b.heard('signed-out')], ['signed-out', 'beta', []]);
  },
);

scenario(
  'the active organization has its name once the list has loaded',
  { organizations: 'switching' },
  async ({ world, a }) => {
    await a.result(a.session.loadOrganizations());
    assert.equal(a.session.activeOrganization.name, 'ACME');
    await switchTo(a, 'beta');
    await world.wait(100, true);
    assert.equal(a.session.activeOrganization.name, 'BETA');
  },
);

scenario(
  'without the account API the list has the aliases',
  { organizations: 'switching', keycloak: { hasAccountApi: false } },
  async ({ a }) => {
    assert.deepEqual(await a.result(a.session.loadOrganizations()), [{ alias: 'acme' }, { alias: 'beta' }]);
    await a.do('offline or online');
    assert.equal(await a.result(a.session.loadOrganizations()), 'network_error');
  },
);

scenario('trying again after a failed switch switches', { organizations: 'switching' }, async ({ a }) => {
  await a.do('offline or online');
  await a.result(a.session.switchOrganization('beta'));
  await a.do('offline or online');
  await a.result(a.session.call((engine, call) => engine.retry(call)));
  assert.deepEqual([tenantOf(a), a.session.error], ['beta', null]);
});

scenario(
  'a pinned page that is given "*" stays in its organization',
  { organizations: 'pinned' },
  async ({ b, settle }) => {
    const { tokens } = b.session;
    b.change({ organization: '*' });
    await settle();
    assert.equal(b.session.tokens, tokens);
  },
);

atEveryMoment(
  "a login for one organization does not lose the response to another grant's refresh",
  { organizations: 'switching' },
  ({ a }) => a.do('renew'),
  async ({ world, a, c, settle }) => {
    await a.do('freeze');
    await c.do('login');
    await settle();
    await a.do('thaw');
    await settle();
    await switchTo(a, 'beta');
    await world.wait(5, true);
    assert.equal(tenantOf(a), 'beta');
  },
);

for (const memberships of [['acme', 'beta'], []]) {
  scenario(
    `before 26.6 a tab that switches back outlasts its token, for a user who was in ${memberships.length} at the login`,
    { organizations: 'switching', keycloak: { version: 26.5 }, signedIn: false },
    async ({ world, a, b, c, settle }) => {
      for (const tab of [b, c]) await tab.do('close');
      world.server.organizations.memberships = memberships;
      await a.do('login');
      await settle();
      world.server.organizations.memberships = ['acme', 'beta'];
      for (const alias of ['beta', 'acme', 'beta']) {
        await switchTo(a, alias);
        await world.wait(1, true);
      }
      await world.wait(100, true);
      assert.deepEqual([tenantOf(a), errorsOf(a)], ['beta', []]);
    },
  );
}

scenario(
  'before 26.6 a page that loads with a token which cannot be refreshed gets one that can',
  { organizations: 'pinned', keycloak: { version: 26.5 } },
  async ({ world, a }) => {
    await a.open();
    await world.wait(100, true);
    assert.deepEqual([tenantOf(a), errorsOf(a)], ['acme', []]);
  },
);

for (const version of [26.7, 26.5]) {
  scenario(
    `check-sso tells a user who is not a member from a visitor, on ${version}`,
    { keycloak: { version }, storage: 'memory' },
    async ({ a, settle }) => {
      for (const [organization, outcome] of [
        ['gamma', [undefined, 'not_a_member']],
        ['acme', ['acme', undefined]],
      ]) {
        Object.assign(a.page.tab.settings, { organization, mode: 'check-sso' });
        await a.open();
        await settle();
        assert.deepEqual([tenantOf(a), a.session.error?.code], outcome);
      }
    },
  );
}

scenario(
  'a guard that began for one organization is not met by another',
  { organizations: 'pinned' },
  async ({ a }) => {
    a.change({ organization: 'gamma' });
    const verdict = a.session.guard();
    a.change({ organization: 'beta' });
    assert.equal(await a.result(verdict), 'session_expired');
  },
);

scenario(
  'a switch holds when the page at the redirect URI has no organization',
  { organizations: 'switching', keycloak: { version: 26.5 } },
  async ({ a, settle }) => {
    const { settings } = a.page.tab;
    await switchTo(a, 'beta');
    settings.organization = undefined;
    await settle();
    settings.organization = '*';
    await a.open();
    await settle();
    assert.equal(tenantOf(a), 'beta');
  },
);

for (const [what, isDown] of [
  ['', false],
  [', even if its refresh fails', true],
]) {
  scenario(
    `another tab's new login never takes this tab's organization away${what}`,
    { organizations: 'switching' },
    async ({ world, a, b, settle, settleUntil }) => {
      await b.result(b.session.switchOrganization('beta'));
      const seen = new Set();
      b.session.subscribe(({ status, activeOrganization }) =>
        seen.add(`${status} ${activeOrganization?.alias}`),
      );
      const { access_token } = b.session.tokens;
      await a.do('login');
      await settleUntil(() => b.session.tokens?.access_token !== access_token);
      // The token is what has the roles.
      assert.equal(b.session.engine.keycloak.tokens.access_token, access_token);
      if (isDown) await world.wait(5, !(world.online = false));
      world.online = true;
      await world.wait(40, true);
      await settle();
      assert.deepEqual(
        { seen: [...seen], tenant: tenantOf(b) },
        { seen: ['signed-in beta'], tenant: 'beta' },
      );
    },
  );
}

scenario(
  'a tab that another one signs in has its organization from the start',
  { organizations: 'switching', signedIn: false },
  async ({ a, b, settle }) => {
    const seen = new Set();
    b.session.subscribe(({ user, activeOrganization }) => user && seen.add(activeOrganization?.alias));
    await a.do('login');
    await settle();
    assert.deepEqual([...seen], ['acme']);
  },
);

for (const settings of [{}, { reauth: true }, { mode: 'login-required' }, { keycloak: { version: 26.5 } }]) {
  scenario(
    `a removed member is signed out of a page whose scope names the organization, with ${JSON.stringify(settings)}`,
    { scope: 'openid organization:beta', ...settings },
    async ({ world, a, settle, sent }) => {
      const shown = ({ status, identity, error } = a.session) => ({ status, identity, error: error?.code });
      const visits = sent('auth');
      await a.do('leave beta');
      await world.wait(70, true);
      const out = { status: 'signed-out', identity: null, error: 'not_a_member' };
      assert.deepEqual({ ...shown(), ends: a.heard('signed-out').length }, { ...out, ends: 1 });
      await a.open();
      await settle();
      assert.deepEqual(shown(), out);
      assert.ok(sent('auth') - visits <= 1);
    },
  );
}
