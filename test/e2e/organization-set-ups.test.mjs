// Organizations under the settings of a realm, a client or a mapper that are not Keycloak's defaults.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import {
  active,
  claimIn,
  NAMES,
  narrows,
  organizationStage,
  otherThan,
  worksIn,
} from '../support/organizations.mjs';
import { clickLogin, clickLogout, rejection, status, submitForm, until } from '../support/page.mjs';
import { addBroker, mapper, twoLevels } from '../support/set-ups.mjs';

const switchTo = (page, alias) => page.evaluate((wanted) => void el.switchOrganization(wanted), alias);

/** Gives the password for as long as Keycloak asks for it, until the page works in an organization that fits. */
const signInUntil = ({ page, user }, fits) =>
  until(async () => {
    if (page.url().includes('/realms/'))
      await submitForm(page, user).then(() => page.waitForEvent('framenavigated'));
    return page.url().includes('/realms/') || !(await page.evaluate(() => el.status === 'signed-in'))
      ? false
      : fits(await active(page));
  });

test('with offline_access a switch takes a login, each organization keeps its token, and a logout revokes them all', async (t) => {
  const scene = await organizationStage(t, { organization: '*', scope: 'offline_access' });
  const { open, page, realm, client, heard } = scene;
  await open();
  await clickLogin(page);
  await signInUntil(scene, Boolean);
  const first = await active(page);
  await switchTo(page, otherThan(first));
  await signInUntil(scene, (alias) => alias === otherThan(first));
  assert.equal(await rejection(page, 'switchOrganization', first), 'no error');
  assert.deepEqual([await claimIn(page, { force: true }), heard('auth-error')], [[first], []]);

  const offlineSessions = async () =>
    (await realm.api('GET', `/clients/${client.id}/offline-session-count`)).count;
  assert.ok((await offlineSessions()) > 1);
  await clickLogout(page);
  await until(async () => !(await offlineSessions()), 'the offline sessions to end');
});

test('"Requires user membership" lets a member of two in on a pinned page', async (t) => {
  const { realm, signIn } = await organizationStage(t, { organization: 'beta' });
  const steps = await realm.api('GET', '/authentication/flows/browser/executions');
  const { id } = steps.find(({ providerId }) => providerId === 'organization');
  await realm.api('POST', `/authentication/executions/${id}/config`, {
    alias: 'members',
    config: { requiresUserMembership: 'true' },
  });
  assert.deepEqual((await signIn()).user.organization, ['beta']);
});

test("the form shows the identity provider of the page's organization", async (t) => {
  const { realm, issuer, pathOf, open, page, retag } = await organizationStage(t, { organization: 'beta' });
  await addBroker(t, realm, issuer);
  await realm.api('POST', `${pathOf('beta')}/identity-providers`, 'partner');
  for (const [organization, buttons] of [
    ['beta', 1],
    ['acme', 0],
  ]) {
    retag({ organization });
    await open();
    await clickLogin(page);
    await page.locator('#username').waitFor();
    await page.waitForLoadState('domcontentloaded');
    assert.equal(await page.locator('#social-partner').count(), buttons);
  }
});

test('with "Multivalued" off a member of two reaches both', async (t) => {
  const { changeMapper, signIn, page, heard } = await organizationStage(t, { organization: '*' });
  await changeMapper({ multivalued: 'false' });
  await signIn();
  const other = otherThan(await active(page));
  await switchTo(page, other);
  await worksIn(page, other);
  assert.deepEqual([await claimIn(page, { force: true }), heard('auth-error')], [other, []]);
});

for (const organization of ['acme', '*']) {
  test(`a renamed claim gives a hint that names the mapper, and no loop, for ${organization}`, async (t) => {
    const { app, changeMapper, tryToSignIn, page, open, proxy, hears } = await organizationStage(t, {
      organization,
    });
    await changeMapper({ 'claim.name': 'tenant' });
    app.body += `<script type="module">
      await el.ready;
      window.outcome = el.user && (await el.switchOrganization('acme').catch(({ hint }) => hint));
    </script>`;
    await tryToSignIn();
    assert.match((await hears('auth-error')).hint, /Organization Membership mapper/);
    const isRefused = () => page.evaluate(() => window.outcome);
    await until(isRefused);
    const visits = proxy.of('auth').length;
    await open();
    await until(isRefused);
    assert.ok(visits <= 2 && proxy.of('auth').length === visits);
  });
}

test('with "Full scope allowed" off the list has the aliases, and a switch works', async (t) => {
  const { signIn, page } = await organizationStage(t, { organization: '*' }, NAMES, {
    client: { fullScopeAllowed: false },
  });
  await signIn();
  const list = await page.evaluate(() => el.loadOrganizations());
  assert.deepEqual(
    list.sort((a, b) => a.alias.localeCompare(b.alias)),
    [{ alias: 'acme' }, { alias: 'beta' }],
  );
  const other = otherThan(await active(page));
  await switchTo(page, other);
  await worksIn(page, other);
});

test('the active organization has its name after the list has loaded, under DPoP too', async (t) => {
  const { signIn, page } = await organizationStage(t, { organization: 'beta', dpop: '' });
  await signIn();
  assert.equal(
    await page.evaluate(() => el.loadOrganizations().then(() => el.activeOrganization.name)),
    NAMES.beta,
  );
});

test(
  "a role from an organization's group counts while that is active",
  { skip: !narrows && 'This Keycloak has no such groups.' },
  async (t) => {
    const { realm, user, client, mappers, pathOf, signIn, page } = await organizationStage(t, {
      organization: '*',
    });
    const groups = `${pathOf('acme')}/groups`;
    await realm.api('POST', groups, { name: 'buyers' });
    const [{ id }] = await realm.api('GET', groups);
    await realm.api('PUT', `${groups}/${id}/members/${user.id}`);
    for (const [owner, mapping] of [
      ['', 'realm'],
      [`/clients/${client.id}`, `clients/${client.id}`],
    ]) {
      await realm.api('POST', `${owner}/roles`, { name: 'buyer' });
      await realm.api('POST', `${groups}/${id}/role-mappings/${mapping}`, [
        await realm.api('GET', `${owner}/roles/buyer`),
      ]);
    }
    await realm.api(
      'POST',
      mappers,
      mapper('oidc-organization-group-membership-mapper', {
        'access.token.claim': 'true',
        addGroupRoleMappings: 'true',
      }),
    );
    await signIn();
    const rolesIn = (alias) =>
      page.evaluate(
        async ([wanted, clientId]) => (
          await el.switchOrganization(wanted),
          [el.hasRole('buyer'), el.hasRole('buyer', clientId), await el.guard({ roles: ['buyer'] })]
        ),
        [alias, client.clientId],
      );
    assert.deepEqual(
      [await rolesIn('acme'), await rolesIn('beta')],
      [
        [true, true, 'allowed'],
        [false, false, 'forbidden'],
      ],
    );
  },
);

test('a browser flow with no Organization step refuses a second login, as the troubleshooting page says', async (t) => {
  const realm = { organizationsEnabled: true, ...twoLevels() };
  const { signIn, page } = await organizationStage(t, { organization: 'acme' }, NAMES, { realm });
  await signIn();
  await status(page, 'signed-in');
  await page.evaluate(() => void el.login());
  await page.getByText('Invalid username or password').waitFor();
});
