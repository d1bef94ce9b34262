import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { decodeJwt } from 'jose';
import { tag } from '../support/app.mjs';
import { violations } from '../support/axe.mjs';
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
import { reply } from '../support/proxy.mjs';
import { lasting, stage } from '../support/stage.mjs';

for (const [first, second] of [
  [{ organization: 'acme' }, { organization: 'beta' }],
  [{ scope: 'organization:acme', dpop: '' }, { scope: 'organization:beta' }],
]) {
  test(`pinned tabs each get their own tokens under rotation, and sign out together, with ${JSON.stringify(first)}`, async (t) => {
    const { signIn, page, retag, newTab, proxy, hears, heard } = await organizationStage(t, first);
    assert.deepEqual((await signIn()).user.organization, ['acme']);
    retag(second);
    const tab = await newTab();
    await worksIn(tab, 'beta');
    for (let round = 0; round < 3; round++) {
      // Before 26.6 the first tab cannot refresh, and keeps its token.
      await Promise.allSettled([page, tab].map((each) => claimIn(each, { force: true })));
      assert.deepEqual(await Promise.all([page, tab].map((each) => claimIn(each))), [['acme'], ['beta']]);
    }
    assert.deepEqual(heard('auth-error'), []);
    if (narrows)
      assert.deepEqual(
        [proxy.of('auth').length, await rejection(page, 'getToken', { force: true })],
        [2, 'no error'],
      );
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
  await hears('token', 1, pinned);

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

test('the menu switches, with no page load from 26.6, the choice outlasts a reload, and a new membership takes a login', async (t) => {
  const { app, signIn, page, open, join, changeMapper } = await organizationStage(t, {
    organization: '*',
    variant: 'menu',
  });
  await changeMapper({ addOrganizationId: 'true', 'jsonType.label': 'JSON' });
  app.body += '<p><keycloak-claim name="organization"></keycloak-claim></p>';
  await signIn();
  const [first, loads] = [await active(page), app.loads.length];
  const other = otherThan(first);
  await page.locator('[part=menu-button]').click();
  await page.locator('[aria-current]', { hasText: NAMES[first] }).waitFor();
  await page.getByRole('button', { name: NAMES[other] }).click();
  await page.getByText(other, { exact: true }).waitFor();
  assert.deepEqual(Object.keys(await claimIn(page)), [other]);
  if (narrows) assert.equal(app.loads.length, loads);
  assert.match(await page.evaluate(() => el.activeOrganization.id), /^[\w-]{36}$/);

  await open();
  await worksIn(page, other);
  assert.deepEqual(
    [await rejection(page, 'switchOrganization', 'gamma'), await active(page)],
    ['not_a_member', other],
  );
  await join('gamma');
  await page.evaluate(() => void el.switchOrganization('gamma'));
  await worksIn(page, 'gamma');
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
  await worksIn(page, 'team59');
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
  const skip = organization === '*' && !narrows && 'This Keycloak answers as for a user who is in none.';
  test(`in a realm without Organizations the error says that, for ${organization}`, { skip }, async (t) => {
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

for (const silentPage of [false, true]) {
  test(`a page whose organization changes twice on a slow link sends the last one's token, ${silentPage ? 'with' : 'without'} a silent page`, async (t) => {
    const { app, signIn, page, proxy, join, retag, useFrames } = await organizationStage(t, {
      organization: 'acme',
    });
    await join('gamma');
    if (silentPage) useFrames();
    await signIn();
    const loads = app.loads.length;
    proxy.fault = (_, pass) => sleep(600).then(pass);
    retag({ organization: 'gamma' });
    await page.evaluate(() => {
      el.organization = 'beta';
      if (el.tokens) throw new Error("The first organization's tokens still show.");
      setTimeout(() => (el.organization = 'gamma'), 200);
    });
    await worksIn(page, 'gamma');
    await page.evaluate(() => el.fetch('/api'));
    assert.deepEqual(decodeJwt(app.apiCalls[0].headers.authorization.split(' ')[1]).organization, ['gamma']);
    if (silentPage) assert.equal(app.loads.length, loads);
  });
}

test('with a silent page, tabs of two organizations outlast their tokens on every version', async (t) => {
  const scene = await organizationStage(t, { organization: 'acme' }, NAMES, { client: lasting(8) });
  const { signIn, page, retag, newTab, hears, heard, useFrames } = scene;
  useFrames();
  await signIn();
  retag({ organization: 'beta' });
  const tab = await newTab();
  for (const each of [page, tab]) await hears('token', 4, each);
  const named = (each) => [...new Set(heard('token', each).flatMap(({ user }) => user.organization))];
  assert.deepEqual(
    [named(page), named(tab), heard('auth-error'), heard('signed-out')],
    [['acme'], ['beta'], [], []],
  );
});

test('a disabled organization is refused in its own tab only, and works again when it is enabled', async (t) => {
  const { signIn, page, open, retag, newTab, enable, heard } = await organizationStage(t, {
    organization: 'acme',
  });
  await signIn();
  retag({ organization: 'beta' });
  const tab = await newTab();
  await worksIn(tab, 'beta');
  await enable('acme', false);
  assert.equal(await rejection(page, 'getToken', { force: true }), 'not_a_member');
  assert.deepEqual(
    [await claimIn(tab, { force: true }), heard('signed-out'), heard('auth-error', tab)],
    [['beta'], [], []],
  );
  await enable('acme', true);
  retag();
  await open();
  await worksIn(page, 'acme');
});

test('a switch to a disabled organization changes nothing, and neither can one sign in to it', async (t) => {
  const { signIn, page, open, retag, enable, hears } = await organizationStage(t, { organization: '*' });
  await signIn();
  const first = await active(page);
  const other = otherThan(first);
  await enable(other, false);
  assert.deepEqual(
    [await rejection(page, 'switchOrganization', other), await claimIn(page, { force: true })],
    ['not_a_member', [first]],
  );
  await clickLogout(page);
  await hears('signed-out');
  await until(() =>
    page.evaluate(() => el.status === 'signed-out' && !events.some(({ type }) => type === 'signed-out')),
  );
  retag({ organization: other });
  await open();
  await clickLogin(page);
  assert.equal((await hears('auth-error', 2)).code, 'not_a_member');
});

test('refreshes that get a 502 without CORS headers are an outage, though other requests get through', async (t) => {
  const { signIn, page, proxy, heard } = await organizationStage(t, { organization: 'acme' }, NAMES, {
    client: lasting(4),
  });
  await signIn();
  proxy.on('refresh', ({ form }, pass) =>
    form.refresh_token.includes('.') ? { ...reply(502, ''), headers: {} } : pass(),
  );
  await until(() => page.evaluate(() => !el.tokens && el.error));
  assert.equal(await rejection(page, 'getToken'), 'network_error');
  proxy.fault = undefined;
  assert.deepEqual(
    [await claimIn(page), heard('signed-out'), heard('auth-error').map(({ code }) => code)],
    [['acme'], [], ['network_error']],
  );
});

test('a user who was removed while no page was open is told so', async (t) => {
  const { signIn, page, open, leave, hears } = await organizationStage(t, { organization: 'acme' }, NAMES, {
    client: lasting(3),
  });
  const { expires_at } = await signIn();
  await page.goto('about:blank');
  await leave('acme');
  await until(() => Date.now() / 1000 > expires_at + 1);
  await open();
  assert.equal((await hears('auth-error')).code, 'not_a_member');
});

test('Try again after a failed switch switches', async (t) => {
  const { signIn, page, context } = await organizationStage(t, { organization: '*' });
  await signIn();
  const other = otherThan(await active(page));
  await context.setOffline(true);
  assert.equal(await rejection(page, 'switchOrganization', other), 'network_error');
  await context.setOffline(false);
  await page.getByRole('button', { name: 'Try again' }).click();
  await worksIn(page, other);
});

test('a login in a popup under "*" ends in one organization, on a slow server too', async (t) => {
  const { open, page, context, user, proxy, hears, heard } = await organizationStage(t, {
    organization: '*',
    flow: 'popup',
  });
  await open();
  proxy.on('refresh', (_, pass) => sleep(3500).then(pass));
  const [popup] = await Promise.all([context.waitForEvent('page'), clickLogin(page)]);
  await submitForm(popup, user);
  assert.equal((await hears('token', 1, page)).user.organization.length, 1);
  await until(() => popup.isClosed());
  assert.deepEqual(heard('auth-error'), []);
});

test('a removed member is signed out of a page whose scope names the organization', async (t) => {
  const { signIn, page, leave, hears } = await organizationStage(t, { scope: 'openid organization:acme' });
  await signIn();
  await leave('acme');
  await rejection(page, 'getToken', { force: true });
  await hears('signed-out');
  for (const isReloaded of [false, true]) {
    if (isReloaded) await page.reload();
    await status(page, 'signed-out');
    assert.equal(await page.evaluate(() => el.error.code), 'not_a_member');
  }
});

test("a switch builds content anew, and another tab's login leaves it alone", async (t) => {
  const { app, signIn, page, newTab } = await organizationStage(t, { organization: '*' });
  app.body += '<keycloak-show><input><template><textarea></textarea></template></keycloak-show>';
  const typed = async () => [await page.inputValue('input'), await page.inputValue('textarea')];
  await signIn();
  await until(() => active(page));
  for (const field of ['input', 'textarea']) await page.fill(field, 'draft');
  const first = await active(page);
  const token = await page.evaluate(() => {
    window.seen = new Set();
    el.subscribe(({ activeOrganization }) => window.seen.add(activeOrganization?.alias));
    return el.tokens.access_token;
  });
  const tab = await newTab();
  await tab.evaluate(() => void el.login());
  await until(() => page.evaluate((old) => (el.tokens?.access_token ?? old) !== old, token));
  assert.deepEqual(
    { typed: await typed(), seen: await page.evaluate(() => [...window.seen]) },
    { typed: ['draft', 'draft'], seen: [first] },
  );
  await page.evaluate((alias) => void el.switchOrganization(alias), otherThan(first));
  await worksIn(page, otherThan(first));
  assert.deepEqual(await typed(), ['', '']);
});

test("a page with no organization gets tokens of its own after acme's login, also through a refresh", async (t) => {
  const { signIn, page, retag, newTab, heard } = await organizationStage(t, { organization: 'acme' });
  await signIn();
  retag({ organization: '' });
  const tab = await newTab();
  assert.deepEqual(
    {
      announced: heard('token', tab).map(({ user }) => user.organization),
      refreshed: await claimIn(tab, { force: true }),
      acme: await claimIn(page, { force: true }),
    },
    { announced: [undefined], refreshed: undefined, acme: ['acme'] },
  );
});

test('tags for acme and beta on one page give no token, and say why', async (t) => {
  const { signIn, app, page, settings, open, hears, heard } = await organizationStage(t, {
    organization: 'acme',
  });
  await signIn();
  app.body += tag({ ...settings, organization: 'beta' });
  await open();
  assert.match((await hears('auth-error')).hint, /"acme" and "beta"/);
  assert.deepEqual(
    { call: await rejection(page, 'getToken'), tokens: heard('token').length },
    { call: 'invalid_setting', tokens: 1 },
  );
});
