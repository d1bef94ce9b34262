import assert from 'node:assert/strict';
import { readFile, writeFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { before, describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { audienceMapper } from '../../demo/lib/api.mjs';
import { buildApp, FRAMEWORKS, installApps } from '../../demo/lib/apps.mjs';
import { serve } from '../../demo/lib/http.mjs';
import { root, run } from '../../demo/lib/project.mjs';
import { site } from '../../demo/lib/site.mjs';
import { drive } from '../support/history.mjs';
import { arrivesAt, loginForm, status, submitForm, until } from '../support/page.mjs';
import { reply } from '../support/proxy.mjs';
import { stage } from '../support/stage.mjs';

before(installApps);

const builds = {};
const built = (...args) => (builds[args] ??= buildApp(...args));
const folderOf = (name) => join(root, 'demo', 'frameworks', name);

/** A built app on a client with one redirect URI, `/`. Its console has to stay quiet. */
async function appStage(t, app, { settings, ...options } = {}) {
  const folder = await built(...[app].flat());
  const scene = await stage(t, options);
  const { proxy, realm, context } = scene;
  const [loads, noise] = [[], []];
  let handler;
  const server = await serve((request, response) => {
    if (request.headers['sec-fetch-dest'] === 'document') loads.push(request.url);
    handler(request, response);
  });
  const origin = `http://localhost:${server.port}`;
  const { clientId } = await realm.addClient([`${origin}/`], { protocolMappers: [audienceMapper] });
  handler = site(folder, { url: proxy.url, realm: realm.name, clientId, ...settings });
  await context.addInitScript(() => {
    Object.defineProperty(window, 'el', { get: () => document.querySelector('keycloak-login') });
    const seen = () =>
      document.body?.textContent.includes('Your orders') && (sessionStorage.ordersShown = 'yes');
    new MutationObserver(seen).observe(document, { subtree: true, childList: true });
  });
  context.on('console', (message) => {
    const isExpected = /^<keycloak-login>|^Failed to load resource/.test(message.text());
    if (/warn|error/.test(message.type()) && !isExpected && message.page().url().startsWith(origin))
      noise.push(message.text());
  });
  t.after(() => server.close().then(() => assert.deepEqual(noise, [])));
  return { ...scene, origin, loads };
}

async function signInAt({ page, origin, user }, path) {
  await page.goto(origin + path, { waitUntil: 'commit' });
  await submitForm(page, user);
  await page.getByText(`Hello, ${user.username}`).waitFor();
}

const link = (page, name) => page.getByRole('link', { name });

for (const name of FRAMEWORKS) {
  describe(`the ${name} app`, () => {
    test('guards a route, restores the deep link with no second load, shows the user and calls the API', async (t) => {
      const scene = await appStage(t, name);
      const { page, origin, proxy, loads, sessionEnds } = scene;
      await signInAt(scene, '/orders?id=7#top');
      await page.getByText('Welcome, Test User').waitFor();
      assert.deepEqual([page.url(), loads.length], [`${origin}/orders?id=7#top`, 2]);
      assert.deepEqual(
        proxy.kinds().filter((kind) => kind !== 'certs'),
        ['auth', 'code'],
      );

      await page.reload();
      await page.getByText('Welcome, Test User').waitFor();
      await link(page, 'Admin').click();
      await sleep(500);
      await page.getByText('Your orders').waitFor();
      assert.equal(page.url(), `${origin}/orders?id=7#top`);
      await page.goto(`${origin}/admin`);
      await page.getByRole('heading', { name: 'Home' }).waitFor();

      await link(page, 'Orders').click();
      await page.locator('[part=menu-button]').click();
      await page.getByRole('button', { name: 'Sign out' }).click();
      await sessionEnds();
      await until(() => loads.length === 5);
      await status(page, 'signed-out');
      await page.getByRole('heading', { name: 'Home' }).waitFor();
      assert.deepEqual(
        [page.url(), await page.getByText('Welcome').count(), proxy.of('auth').length],
        [`${origin}/`, 0, 1],
      );
    });

    test('leaves a guarded route after a logout in another tab, and sends nobody to Keycloak', async (t) => {
      const scene = await appStage(t, name);
      const { page, context, origin, proxy } = scene;
      await signInAt(scene, '/orders');
      const tab = await context.newPage();
      await tab.goto(origin);
      await status(tab, 'signed-in');
      await tab.evaluate(() => el.logout({ local: true }));
      await page.getByRole('heading', { name: 'Home' }).waitFor();
      await link(page, 'Orders').hover();
      await sleep(700);
      assert.deepEqual(
        [page.url(), await page.getByText('Your orders').count(), proxy.of('auth').length],
        [`${origin}/`, 0, 1],
      );
    });

    test('tries again at the next click after a login has failed', async (t) => {
      const { page, origin, proxy, user } = await appStage(t, name);
      proxy.on('code', () => reply(503, ''));
      await page.goto(`${origin}/orders`, { waitUntil: 'commit' });
      await submitForm(page, user);
      await page.getByRole('alert').waitFor();
      assert.equal(page.url(), `${origin}/`);
      proxy.fault = undefined;
      await link(page, 'Orders').click();
      await page.getByText(`Hello, ${user.username}`).waitFor();
      await arrivesAt(page, `${origin}/orders`);
    });

    for (const backForwardCache of [true, false]) {
      test(`never renders a guarded route on Back from the form, with the cache ${backForwardCache ? 'on' : 'off'}`, async (t) => {
        const scene = await appStage(t, name, { backForwardCache });
        const { page, origin, proxy } = scene;
        await page.goto(origin);
        await status(page, 'signed-out');
        const { run, leave, sees, atForm } = await drive(scene);
        for (const start of [`document.querySelector('a').click()`, `location.href = '/orders'`]) {
          await leave(start);
          await atForm();
          await leave('history.back()');
          await sees(
            `location.href === '${origin}/' && el.status === 'signed-out' && document.querySelector('h1').textContent === 'Home'`,
          );
          await sleep(300);
        }
        assert.deepEqual([await run('sessionStorage.ordersShown'), proxy.of('auth').length], [undefined, 2]);
      });
    }

    test('passes its own unit tests, which use mockSession()', async () => {
      await built(name);
      assert.match(await run('npm', ['test'], { cwd: folderOf(name), quiet: true }), /[2-9] passed/);
    });
  });
}

test('the angular app works with zone.js, DPoP and an idle timeout, and stays stable under input', async (t) => {
  const scene = await appStage(t, ['angular', 'zone'], { settings: { dpop: true, idleTimeout: '10m' } });
  const { page } = scene;
  await signInAt(scene, '/orders');
  await page.getByText('DPoP proof').waitFor();
  await page.mouse.move(200, 200, { steps: 20 });
  await page.locator('body.stable').waitFor();
});

test("SvelteKit's server renders no user and no guarded route", async () => {
  const html = await readFile(join(await built('svelte'), 'orders.html'), 'utf8');
  assert.deepEqual([/<keycloak-login/.test(html), /Welcome|Your orders/.test(html)], [true, false]);
});

test('a forbidden user is not sent to the form, which a visitor is', async (t) => {
  const { page, origin, user, proxy } = await appStage(t, 'vue');
  await page.goto(`${origin}/admin`, { waitUntil: 'commit' });
  await loginForm(page);
  await submitForm(page, user);
  await page.getByText('Welcome').waitFor();
  await page.getByRole('heading', { name: 'Home' }).waitFor();
  await sleep(300);
  assert.deepEqual([page.url(), proxy.of('auth').length], [`${origin}/`, 1]);
});

for (const [name, file, ...check] of [
  ['vue', 'src/App.vue', 'vue-tsc', '--noEmit'],
  ['react', 'src/App.tsx', 'tsc', '--noEmit'],
  ['svelte', 'src/routes/+layout.svelte', 'svelte-check'],
]) {
  test(`the tag's types for ${name} refuse a wrong keyword and a wrong event detail`, async (t) => {
    await built(name);
    const cwd = folderOf(name);
    const wrong = join(cwd, 'src', `Wrong.${file.split('.').at(-1)}`);
    const listener =
      name === 'vue' ? '@token="(event) => event.detail.usr"' : 'ontoken={(event) => event.detail.usr}';
    const source = await readFile(join(cwd, file), 'utf8');
    await writeFile(
      wrong,
      source.replace(
        '<keycloak-login',
        `<keycloak-show when="never"></keycloak-show>$& mode="often" ${listener}`,
      ),
    );
    t.after(() => rm(wrong));
    await assert.rejects(run('npx', check, { cwd, quiet: true }), ({ message }) =>
      [/often/, /usr/, /never/].every((word) => word.test(message)),
    );
  });
}
