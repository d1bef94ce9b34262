// Unknown and misspelled names in options and needs, and roles as people write them. The elements' are in test/unit.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { SETTING_NAMES, settingOf } from '../../dist/lib/session/shared/settings.js';
import { scenario } from '../simulation/scenario.mjs';
import { openRegistry } from '../support/names.mjs';
import { mockSession } from '../../dist/lib/testing/index.js';

const SETTINGS = { url: 'https://id.example.com', realm: 'test', clientId: 'app' };

const VALUES = {
  scope: 'phone',
  organization: 'acme',
  mode: 'login-required',
  storage: 'memory',
  acrValues: '2',
  maxAge: 60,
  dpop: true,
  idleTimeout: '15m',
};

/** Each letter dropped, doubled, replaced, and swapped with the next. */
const typosOf = (name) =>
  [...name]
    .flatMap((letter, index) => {
      const [before, after] = [name.slice(0, index), name.slice(index + 1)];
      return ['', letter + letter, 'q']
        .map((put) => before + put + after)
        .concat(before + after.slice(0, 1) + letter + after.slice(1));
    })
    .filter((typo) => typo !== name);

for (const name of SETTING_NAMES.filter((each) => settingOf(each).restricts)) {
  test(`getSession() refuses every typo of ${name}, and names both`, () => {
    for (const typo of [...typosOf(name), name.toUpperCase()])
      assert.throws(() => openRegistry().registry.getSession({ ...SETTINGS, [typo]: VALUES[name] }), {
        code: 'invalid_setting',
        hint: `"${typo}" is no option here. Did you mean ${name}?`,
      });
  });
}

test('other words for a restriction are refused too', () => {
  for (const options of [
    { onLoad: 'login-required' },
    { loginRequired: '' },
    { tenant: 'acme' },
    { acr: '2' },
    { max_age: 'soon' },
  ])
    assert.equal(openRegistry().registry.toCaller(options).isUnreadable, true);
});

test("an app's own options do no harm, and a near miss of a harmless one is only named, once", () => {
  const { registry, warnings } = openRegistry();
  const own = {
    model: 'large',
    roles: ['admin'],
    apiUrl: '/api',
    constructor: 1,
    organisation: undefined,
    redirectUrl: '/',
  };
  for (let count = 0; count < 2; count++)
    assert.deepEqual(registry.toCaller({ ...SETTINGS, ...own }), { options: SETTINGS });
  assert.deepEqual(warnings, ['keycloak-login: "redirectUrl" is no option here. Did you mean redirectUri?']);
});

scenario(
  'a promise of settings with a misspelled restriction names no session',
  {},
  async ({ world, a, settle }) => {
    const session = a.page.registry.getSession({
      config: Promise.resolve({ ...world.settings, idleTimout: 60 }),
    });
    await settle();
    assert.equal(session.user, null);
    assert.match(session.error.hint, /"idleTimout".*idleTimeout/);
  },
);

scenario('login() refuses a misspelled step-up, and stays', {}, async ({ a, sent }) => {
  for (const options of [{ max_age: 0 }, { acrValue: '2' }, { organization: 'acme' }])
    assert.equal(await a.result(a.session.login(options)), 'invalid_setting');
  assert.equal(sent('auth'), 1);
});

for (const [name, advice] of Object.entries({
  rolse: 'Did you mean roles?',
  realmRoles: 'Did you mean roles?',
  groups: 'Did you mean roles?',
  anyRoles: 'Did you mean anyRole?',
  max_age: 'Did you mean maxAge?',
  organization: 'Did you mean organization on <keycloak-login>?',
  plan: 'Use roles, anyRole, acrValues, maxAge, returnTo.',
})) {
  scenario(`a guard with ${name} lets nobody in`, {}, async ({ a }) => {
    assert.equal(await a.result(a.session.guard({ [name]: 'admin' })), 'forbidden');
    assert.equal(a.session.error.hint, `"${name}" is no need of a guard. ${advice}`);
  });
}

for (const [needs, verdict] of [
  [{ anyRole: 'admin approver' }, 'allowed'],
  [{ anyRole: ['admin', 'shop:buyer'] }, 'allowed'],
  [{ anyRole: 'admin, auditor' }, 'forbidden'],
  [{ anyRole: [] }, 'forbidden'],
  [{ anyRole: ' ' }, 'forbidden'],
  [{ anyRole: undefined }, 'allowed'],
  [{ anyRole: {} }, 'forbidden'],
  [{ anyRole: 'approver', roles: 'admin' }, 'forbidden'],
  [{ anyRole: 'admin', roles: 'approver' }, 'forbidden'],
  [{ anyRole: 'admin approver', roles: 'shop:buyer' }, 'allowed'],
  [{ roles: 'Site Manager' }, 'allowed'],
  [{ roles: 'Site Manager, approver shop:buyer' }, 'allowed'],
  [{ roles: 'Site Owner' }, 'forbidden'],
  [{ anyRole: 'admin, Site Manager' }, 'allowed'],
  [{ anyRole: 'admin, Head approver' }, 'forbidden'],
  [{ anyRole: ['admin approver'] }, 'forbidden'],
]) {
  test(`an approver and Site Manager is ${verdict} by ${JSON.stringify(needs)}`, async (t) => {
    const session = mockSession({
      user: {},
      roles: ['approver', 'Site Manager'],
      clientRoles: { shop: ['buyer'] },
    });
    t.after(() => session.restore());
    assert.equal(await session.guard(needs), verdict);
  });
}
