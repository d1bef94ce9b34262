import assert from 'node:assert/strict';
import { test } from 'node:test';
import { decodeJwt } from 'jose';
import { addOrganizations } from '../../demo/lib/keycloak-admin.mjs';
import { violations } from '../support/axe.mjs';
import { clickLogin, clickLogout, getToken, rejection, status, submitForm, until } from '../support/page.mjs';
import { stage } from '../support/stage.mjs';

const NAMES = { acme: 'Acme Corporation', beta: 'Beta Industries' };

/** The user is a member of `names`, and not of gamma. */
async function organizationStage(t, attributes, names = NAMES) {
  const scene = await stage(t, { attributes, realm: { organizationsEnabled: true } });
  const { realm, user } = scene;
  const ids = {
    ...(await addOrganizations(realm.api, names, user.id)),
    ...(await addOrganizations(realm.api, { gamma: 'Gamma' })),
  };

  return {
    ...scene,
    join: (alias) => realm.api('POST', `/organizations/${ids[alias]}/members`, user.id),
    leave: (alias) => realm.api('DELETE', `/organizations/${ids[alias]}/members/${user.id}`),
  };
}

const claimIn = async (page, options) => decodeJwt(await getToken(page, options)).organization;
const active = (page) => page.evaluate(() => el.activeOrganization?.alias);

for (const [first, second] of [
  [{ organization: 'acme' }, { organization: 'beta' }],
  [{ scope: 'organization:acme', dpop: '' }, { scope: 'organization:beta' }],
]) {
  test(`pinned tabs each get their own tokens under rotation, and sign out together, with ${JSON.stringify(first)}`, async (t) => {
    const { signIn, page, retag, newTab, proxy, hears, heard } = await organizationStage(t, first);
    assert.deepEqual((await signIn()).user.organization, ['acme']);
    retag(second);
    const tab = await newTab();
    for (let round = 0; round < 3; round++)
      assert.deepEqual(await Promise.all([page, tab].map((each) => claimIn(each, { force: true }))), [
        ['acme'],
        ['beta'],
      ]);
    assert.deepEqual([proxy.of('auth').length, heard('auth-error')], [1, []]);
    await clickLogout(page);
    await hears('signed-out', 1, tab);
  });
}

test('a page pinned to an organization that the user is not in hands out no token, until they have joined', async (t) => {
  const { tryToSignIn, page, hears, heard, join, open } = await organizationStage(t, {
    organization: 'gamma',
  });
  await tryToSignIn();
  assert.equal((await hears('auth-error')).code, 'not_a_member');
  assert.deepEqual(
    [await rejection(page, 'getToken'), await page.evaluate(() => el.guard()), heard('token')],
    ['not_a_member', 'forbidden', []],
  );
  await page.getByText('not a member of this organization').waitFor();
  await join('gamma');
  await open();
  assert.deepEqual((await hears('token')).user.organization, ['gamma']);
});

test('a login on a page with no organization never makes a pinned tab call a member a non-member', async (t) => {
  const { signIn, page, retag, newTab, hears, heard } = await organizationStage(t, { organization: 'acme' });
  const pinned = await newTab('signed-out');
  retag({ organization: undefined });
  await signIn();
  await hears('auth-error', 1, pinned);
  retag();
  await clickLogin(pinned);
  await Promise.all([hears('token', 1, pinned), hears('token', 2, page)]);

  retag({ organization: undefined });
  const logins = () => heard('token', page).filter(({ reason }) => reason === 'login').length;
  await page.evaluate(() => void el.login());
  await until(() => logins() === 2);
  assert.deepEqual(await claimIn(pinned, { force: true }), ['acme']);
  assert.deepEqual(
    heard('auth-error').map(({ code }) => code),
    ['invalid_scope'],
  );
});

test('a user who is removed is told so at once', async (t) => {
  const { signIn, page, leave, heard } = await organizationStage(t, { organization: 'acme' });
  await signIn();
  await leave('acme');
  await rejection(page, 'getToken', { force: true });
  assert.deepEqual(
    [heard('auth-error').map(({ code }) => code), await page.evaluate(() => el.tokens)],
    [['not_a_member'], null],
  );
});

test('the menu switches with no page load, the choice outlasts a reload, and a new membership takes a silent login', async (t) => {
  const { app, signIn, page, open, join, hears, realm } = await organizationStage(t, {
    organization: '*',
    variant: 'menu',
  });
  const [{ id }] = (await realm.api('GET', '/client-scopes')).filter(({ name }) => name === 'organization');
  const path = `/client-scopes/${id}/protocol-mappers/models`;
  const [mapper] = await realm.api('GET', path);
  await realm.api('PUT', `${path}/${mapper.id}`, {
    ...mapper,
    config: { ...mapper.config, addOrganizationId: 'true', 'jsonType.label': 'JSON' },
  });
  app.body += '<p><keycloak-claim name="organization"></keycloak-claim></p>';
  await signIn();
  const [first, loads] = [await active(page), app.loads.length];
  const other = first === 'acme' ? 'beta' : 'acme';
  await page.locator('[part=menu-button]').click();
  await page.locator('[aria-current]', { hasText: NAMES[first] }).waitFor();
  await page.getByRole('button', { name: NAMES[other] }).click();
  await page.getByText(other, { exact: true }).waitFor();
  assert.deepEqual([Object.keys(await claimIn(page)), app.loads.length], [[other], loads]);
  assert.match(await page.evaluate(() => el.activeOrganization.id), /^[\w-]{36}$/);

  await open();
  await hears('token', 3);
  assert.deepEqual(
    [await rejection(page, 'switchOrganization', 'gamma'), await active(page)],
    ['not_a_member', other],
  );
  await join('gamma');
  await page.evaluate(() => void el.switchOrganization('gamma'));
  await until(async () => (await active(page)) === 'gamma');
});

test('a user in no organization is signed in, with none active', async (t) => {
  const { signIn, page, proxy } = await organizationStage(t, { organization: '*' }, {});
  await signIn();
  assert.deepEqual(
    await page.evaluate(async () => [el.activeOrganization, await el.loadOrganizations(), el.error]),
    [null, [], null],
  );
  assert.equal(proxy.of('refresh').length, 0);
});

test('fifty organizations scroll, work by keyboard and pass axe, at 320 px, in dark colours and right to left', async (t) => {
  const names = Object.fromEntries(
    Array.from({ length: 50 }, (_, index) => [
      `team${index + 10}`,
      `Team ${index + 10} with a rather long name`,
    ]),
  );
  const { app, signIn, page } = await organizationStage(t, { organization: '*', variant: 'menu' }, names);
  app.body = `<style>:root { color-scheme: dark; font-family: system-ui }</style><main dir="rtl" lang="ar"><h1>App</h1>${app.body}</main>`;
  await page.setViewportSize({ width: 320, height: 568 });
  await signIn();
  await page.locator('[part=menu-button]').press('Enter');
  await page.getByText('Team 59 with').waitFor({ state: 'attached' });
  if (process.env.SCREENSHOT) await page.screenshot({ path: process.env.SCREENSHOT });
  const box = await page.locator('[part=menu]').boundingBox();
  assert.ok(box.x >= 0 && box.x + box.width <= 320 && box.y + box.height <= 568);
  assert.deepEqual(await violations(page), []);
  for (const key of ['Home', ...Array(49).fill('ArrowDown'), 'Enter']) await page.keyboard.press(key);
  await until(async () => (await active(page)) === 'team59');
});

for (const storage of ['session', 'memory']) {
  test(`scope="organization" keeps the organization that a login named through a reload, under ${storage}`, async (t) => {
    const { open, page, user, hears, heard } = await organizationStage(t, { scope: 'organization', storage });
    await open();
    await status(page, 'signed-out');
    await page.evaluate(() => void el.login({ scope: 'organization:beta' }));
    await submitForm(page, user);
    await hears('token');
    await open();
    assert.deepEqual([(await hears('token', 2)).user.organization, heard('auth-error')], [['beta'], []]);
  });
}

test('with tokens in memory, the organization from the picker outlasts a reload', async (t) => {
  const { open, page, user, hears } = await organizationStage(t, {
    scope: 'organization',
    storage: 'memory',
  });
  await open();
  await clickLogin(page);
  await page.locator('#username').fill(user.username);
  await page.keyboard.press('Enter');
  await page.getByText(NAMES.beta).click();
  await submitForm(page, user);
  await hears('token');
  await open();
  assert.deepEqual((await hears('token', 2)).user.organization, ['beta']);
});

test('a login that names an organization that the user is not in fails', async (t) => {
  const { open, page, user, hears } = await organizationStage(t, {});
  await open();
  await status(page, 'signed-out');
  await page.evaluate(() => void el.login({ scope: 'organization:gamma' }));
  await submitForm(page, user);
  assert.equal((await hears('auth-error')).code, 'not_a_member');
});

for (const organization of ['acme', '*']) {
  test(`in a realm without Organizations the error says that, for ${organization}`, async (t) => {
    const { open, page, user, hears } = await stage(t, { attributes: { organization } });
    await open();
    await clickLogin(page);
    const { hint } = await Promise.any([
      hears('auth-error'),
      submitForm(page, user).then(() => hears('auth-error')),
    ]);
    assert.match(hint, /Organizations/);
  });
}
