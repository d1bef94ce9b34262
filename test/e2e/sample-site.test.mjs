import assert from 'node:assert/strict';
import { test } from 'node:test';
import { audienceMapper } from '../../demo/lib/api.mjs';
import { serve } from '../../demo/lib/http.mjs';
import { sampleSite } from '../../demo/site/server.mjs';
import { BUNDLE, tag } from '../support/app.mjs';
import { violations } from '../support/axe.mjs';
import { cleanUp } from '../support/clean-up.mjs';
import { arrivesAt, clickLogin, defineEl, shiftClock, status, submitForm } from '../support/page.mjs';
import { holdAnswers, reply } from '../support/proxy.mjs';
import { stage } from '../support/stage.mjs';

async function siteStage(t, options) {
  const scene = await stage(t, options);
  const { proxy, realm, context } = scene;
  let handler;
  const server = await serve((request, response) => {
    response.setHeader(
      'Content-Security-Policy',
      `default-src 'self'; img-src data:; connect-src 'self' ${proxy.url}; require-trusted-types-for 'script'; trusted-types lit-html`,
    );
    handler(request, response);
  });
  cleanUp(t, server.close);
  const origin = `http://localhost:${server.port}`;
  handler = sampleSite({
    url: proxy.url,
    realm: realm.name,
    clientId: (await realm.addClient([`${origin}/`], { protocolMappers: [audienceMapper] })).clientId,
  });
  await defineEl(context);
  return { ...scene, origin };
}

test("the sample site signs in on its members' page, and signing out there ends on the public one", async (t) => {
  const { page, origin, user, logs, sessionEnds } = await siteStage(t, {
    realm: { roles: { realm: [{ name: 'admin' }] } },
    user: { roles: ['admin'] },
  });
  await page.goto(origin);
  await page.getByText('Sign in to see your bookings').waitFor();
  assert.equal(await page.getByRole('link', { name: 'Admin' }).isVisible(), false);
  await page.getByRole('link', { name: 'Bookings' }).click();
  await submitForm(page, user);
  await arrivesAt(page, `${origin}/bookings`);
  await page.getByText('Dinghy for Test').waitFor();
  await page.getByRole('link', { name: 'Admin' }).click();
  await page.getByText('Three boats').waitFor();

  await page.locator('[part=menu-button]').press('Enter');
  // The menu's file may still be loading.
  await page.locator('[part=menu]').waitFor();
  for (const key of ['End', 'Enter']) await page.keyboard.press(key);
  await sessionEnds();
  await page.getByText('Sign in to see your bookings').waitFor();
  assert.deepEqual(
    [page.url(), logs.filter((line) => /Content Security Policy|Trusted/i.test(line))],
    [`${origin}/`, []],
  );
});

test('every page of the sample site fits 320 px and passes axe, for a visitor and for a member', async (t) => {
  const { page, origin, user } = await siteStage(t);
  await page.setViewportSize({ width: 320, height: 640 });
  const check = async (path, text) => {
    await page.goto(origin + path);
    await page.getByText(text).waitFor();
    const { x, width } = await page.locator('[part=login-button], [part=menu-button]').boundingBox();
    assert.deepEqual(
      [
        await violations(page),
        x + width <= 320,
        await page.evaluate(() => document.documentElement.scrollWidth),
      ],
      [[], true, 320],
      path,
    );
  };
  await check('/', 'Sign in to see your bookings');
  await check('/boat?id=constructor', 'No such page');
  await check('/boat?id=kayak', "Sign in to see the members' price");
  await clickLogin(page);
  await submitForm(page, user);
  await page.getByText('Members pay €9').waitFor();
  await check('/bookings', 'Dinghy for Test');
  await check('/admin', 'Ask them for access');
  await page.evaluate(() => el.logout({ local: true }));
  await page.getByText('You are signed out').waitFor();
});

test('the header has one height before the script and in every state, and nothing gated shows early', async (t) => {
  const { page, origin, user, proxy } = await siteStage(t);
  await page.setViewportSize({ width: 360, height: 640 });
  const heights = new Set();
  const measure = async () =>
    heights.add(await page.evaluate(() => document.querySelector('header').getBoundingClientRect().height));

  await page.route('**/keycloak-login.js', (route) => route.abort(), { times: 1 });
  await page.goto(origin);
  await measure();
  assert.doesNotMatch(await page.locator('body').innerText(), /Admin|Hello|Sign in to see|My bookings/);
  await page.reload();
  await status(page, 'signed-out');
  await measure();

  const release = holdAnswers(proxy, 'code');
  await clickLogin(page);
  await submitForm(page, user);
  await page.getByRole('img', { name: 'Loading' }).waitFor();
  await measure();
  release();
  await page.locator('[part=menu-button]').click();
  await page.locator('[part=menu]').waitFor();
  await measure();
  await page.mouse.click(20, 600);
  proxy.on('refresh', () => reply(503, ''));
  await page.evaluate(() => el.getToken({ force: true }).catch(() => {}));
  await page.getByRole('alert').waitFor();
  await measure();
  await page.evaluate(() => (el.variant = 'inline'));
  await measure();
  assert.equal(heights.size, 1, [...heights].join());
});

for (const media of [{ colorScheme: 'light' }, { colorScheme: 'dark' }, { forcedColors: 'active' }]) {
  test(`no state has an accessibility finding with ${JSON.stringify(media)}`, async (t) => {
    const { app, settings, open, page, context, user, proxy } = await stage(t);
    const widget = tag(
      { ...settings, variant: 'menu', 'idle-timeout': '10m' },
      '<a slot="menu" href="/">Own</a>',
    );
    app.body = `<meta name="color-scheme" content="light dark">${BUNDLE}<header>${widget}</header><main><h1>App</h1></main>`;
    await Promise.all([page.emulateMedia(media), shiftClock(context, 0)]);
    const check = async (role) => {
      await page.getByRole(role).first().waitFor();
      assert.deepEqual(await violations(page), [], role);
    };
    await open();
    await check('button');
    await clickLogin(page);
    await submitForm(page, user);
    await page.locator('[part=menu-button]').click();
    await check('group');
    await page.keyboard.press('Escape');
    proxy.on('refresh', () => reply(503, ''));
    await page.evaluate(() => el.getToken({ force: true }).catch(() => {}));
    await check('alert');
    await page.evaluate(`clockShift = 560; document.dispatchEvent(new Event('visibilitychange'))`);
    await check('dialog');
  });
}

test('a tag with no settings joins the one session, and says so when there is none or there are several', async (t) => {
  const { app, settings, open, page, hears, user } = await stage(t);
  const options = JSON.stringify({ ...settings, clientId: settings['client-id'], loginHint: user.username });
  const script = (code) =>
    `<script type="module">import { getSession } from '/dist/keycloak-login.js'; ${code}</script>`;
  app.body = BUNDLE + tag({});
  await open();
  assert.match((await hears('auth-error')).hint, /no session to join/);

  app.body = script(
    `getSession(${options}); getSession({ ...${options}, clientId: 'b' }); document.body.innerHTML = '${tag({})}'`,
  );
  await open();
  assert.match((await hears('auth-error', 2)).hint, /several sessions/);

  app.body =
    tag({}) + script(`setTimeout(() => (window.same = getSession(${options}) === getSession()), 200)`);
  await open();
  await clickLogin(page);
  assert.equal(await page.inputValue('#username'), user.username);
  await submitForm(page, user);
  await hears('token');
  assert.ok(await page.evaluate('same'));
});
