import assert from 'node:assert/strict';
import { test } from 'node:test';
import { organizationsIn } from '../../dist/lib/oidc/organizations.js';
import { scenario } from '../simulation/scenario.mjs';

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
    const request = a.session.fetch('/api?in=beta');
    await world.check();
    const switched = a.session.switchOrganization('acme');
    await world.check();
    await settleLocally();
    await switched;
    await settle();
    assert.deepEqual([(await request).status, sent('api')], [401, 1]);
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
