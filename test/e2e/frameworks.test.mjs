import assert from 'node:assert/strict';
import { readFile, writeFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { FRAMEWORKS, SERVER_APPS, startAppServer } from '../../demo/lib/apps.mjs';
import { missingPrograms } from '../../demo/lib/backend.mjs';
import { serve } from '../../demo/lib/http.mjs';
import { run } from '../../demo/lib/project.mjs';
import { site } from '../../demo/lib/site.mjs';
import { appStage, built, folderOf, link, serverOf, signInAt } from '../support/app-stage.mjs';
import { backendStage } from '../support/backend-stage.mjs';
import { lacks } from '../support/browser-abilities.mjs';
import { cleanUp } from '../support/clean-up.mjs';
import { drive } from '../support/history.mjs';
import { arrivesAt, loginForm, status, submitForm, until } from '../support/page.mjs';
import { reply } from '../support/proxy.mjs';
import { begin, dialog, openPopup } from '../support/reauth.mjs';

/** A loader cannot keep the user where they were, so it sends them to the fallback. */
const WITH_LOADERS = ['sveltekit', 'react-router'];
/** routers.test.mjs takes the others through a logout in another tab. */
const RENDERED_BY_A_SERVER = ['svelte', 'sveltekit', 'next', 'nuxt'];
const WITH_UNIT_TESTS = ['vue', 'angular', 'svelte', 'react'];

const noCache = await lacks('backForwardCache');

for (const name of FRAMEWORKS) {
  describe(`the ${name} app`, () => {
    test('guards a route, restores the deep link with no second load, shows the user and calls the API', async (t) => {
      const scene = await appStage(t, name);
      const { page, origin, proxy, loads, sessionEnds } = scene;
      await signInAt(scene, '/orders?id=7#top');
      await page.getByText('Welcome, Test User').waitFor();
      assert.deepEqual([page.url(), loads.length], [`${origin}/orders?id=7#top`, 2]);
      assert.equal(
        await page.evaluate(() => sessionStorage.homeShown),
        undefined,
        'the home page showed on the way',
      );
      assert.deepEqual(
        proxy.kinds().filter((kind) => kind !== 'certs'),
        ['auth', 'code'],
      );

      await page.reload();
      await page.getByText('Welcome, Test User').waitFor();
      await link(page, 'Admin').click();
      await sleep(500);
      await page
        .getByRole('heading', { name: WITH_LOADERS.includes(name) ? 'Home' : 'Your orders' })
        .waitFor();
      await arrivesAt(page, origin + (WITH_LOADERS.includes(name) ? '/' : '/orders?id=7#top'));
      await page.goto(`${origin}/admin`);
      await page.getByRole('heading', { name: 'Home' }).waitFor();

      await link(page, 'Orders').click();
      await page.locator('[part=menu-button]').click();
      await page.getByRole('button', { name: 'Sign out' }).click();
      await sessionEnds();
      await until(() => loads.length === 5);
      await status(page, 'signed-out');
      await page.getByRole('heading', { name: 'Home' }).waitFor();
      await sleep(300);
      assert.deepEqual(
        [page.url(), await page.getByText('Welcome').count(), proxy.of('auth').length],
        [`${origin}/`, 0, 1],
      );
    });

    if (RENDERED_BY_A_SERVER.includes(name))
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
          [
            page.url(),
            await page.getByRole('heading', { name: 'Your orders' }).count(),
            proxy.of('auth').length,
          ],
          [`${origin}/`, 0, 1],
        );
      });

    if (name.startsWith('svelte'))
      test('under reauth keeps a guarded route for its user, and for no other', async (t) => {
        const scene = await appStage(t, name);
        const { page, realm, user, endSession } = scene;
        await signInAt(scene, '/orders');
        await page.getByRole('heading', { name: 'Your orders' }).evaluate((heading) => {
          window.kept = heading;
          el.reauth = true;
        });
        for (const next of [user, await realm.addUser()]) {
          await endSession();
          await begin(page, 'getToken', { force: true });
          await submitForm(await openPopup(page), next);
          await dialog(page).waitFor({ state: 'detached' });
          await until(() =>
            page.evaluate(
              ([id, isSame]) => el.user?.sub === id && !!window.kept?.isConnected === isSame,
              [next.id, next === user],
            ),
          );
        }
      });

    test('goes to the form at a click on a guarded link, after the session has expired', async (t) => {
      const scene = await appStage(t, name);
      const { page, origin, user, endSession } = scene;
      await signInAt(scene, '/orders');
      await endSession();
      await page.evaluate(() => el.getToken({ force: true }).catch(() => {}));
      await page.getByRole('heading', { name: 'Home' }).waitFor();
      await link(page, 'Orders').click();
      await submitForm(page, user);
      await page.getByText(`Hello, ${user.username}`).waitFor();
      await arrivesAt(page, `${origin}/orders`);
    });

    test('tries again at the next click after a login has failed', async (t) => {
      const { page, origin, proxy, user } = await appStage(t, name);
      proxy.on('code', () => reply(503, ''));
      await page.goto(`${origin}/orders`, { waitUntil: 'commit' });
      await submitForm(page, user);
      await page.locator('[part=error]').waitFor();
      await arrivesAt(page, `${origin}/`);
      proxy.fault = undefined;
      await link(page, 'Orders').click();
      await page.getByText(`Hello, ${user.username}`).waitFor();
      await arrivesAt(page, `${origin}/orders`);
    });

    for (const backForwardCache of [true, false]) {
      test(`never renders a guarded route on Back from the form, with the cache ${backForwardCache ? 'on' : 'off'}`, async (t) => {
        if (backForwardCache && noCache) return t.skip(noCache);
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
            `location.href === '${origin}/' && el.status === 'signed-out' && [...document.querySelectorAll('h1')].find((heading) => heading.checkVisibility()).textContent === 'Home'`,
          );
          await sleep(300);
        }
        assert.deepEqual([await run('sessionStorage.ordersShown'), proxy.of('auth').length], [undefined, 2]);
      });
    }

    if (!WITH_UNIT_TESTS.includes(name)) return;
    test('passes its own unit tests, which use mockSession()', async () => {
      await built(name);
      assert.match(await run('npm', ['test'], { cwd: folderOf(name), quiet: true }), /\d+ passed/);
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

test("SvelteKit's server renders the shell in place of a route whose load is guarded", async () => {
  const html = await readFile(join(await built('sveltekit'), 'orders.html'), 'utf8');
  assert.deepEqual(
    [/<keycloak-login/.test(html), /Loading…/.test(html), /Your orders/.test(html)],
    [true, true, false],
  );
});

for (const name of Object.keys(SERVER_APPS)) {
  test(`the ${name} server answers a guarded route with the shell, and public pages with their content`, async () => {
    const { url } = await serverOf(name);
    const [guarded, home] = await Promise.all(['/orders', '/'].map((path) => fetch(url + path)));
    const html = await guarded.text();
    assert.deepEqual(
      [guarded.status, /<keycloak-login/.test(html), /Your orders/.test(html)],
      [200, true, false],
    );
    assert.match(await home.text(), /<h1>Home<\/h1>/);
  });
}

test("Nuxt's runtime config overrides the settings", async (t) => {
  await built('nuxt');
  const server = await startAppServer('nuxt', {
    NUXT_PUBLIC_KEYCLOAK_LOGIN_CLIENT_ID: 'from-the-environment',
  });
  cleanUp(t, server.stop);
  assert.match(await (await fetch(server.url)).text(), /clientId:"from-the-environment"/);
});

test('under React Compiler hasRole follows the session, and a Guard shows its view for a missing role', async (t) => {
  const scene = await appStage(t, 'next', { realm: { roles: { realm: [{ name: 'admin' }] } } });
  const { page, origin, realm, user } = scene;
  await signInAt(scene, '/orders');
  await page.goto(`${origin}/reports`);
  await page.getByRole('heading', { name: 'Only for administrators' }).waitFor();
  await realm.api('POST', `/users/${user.id}/role-mappings/realm`, [await realm.api('GET', '/roles/admin')]);
  await page.evaluate(() => el.getToken({ force: true }));
  await page.getByText('You are an administrator.').waitFor();
  await page.getByRole('heading', { name: 'Reports' }).waitFor();
});

test('an app under a base path signs in through that path, and takes it for the fallback', async (t) => {
  const cwd = folderOf('react-router');
  await run('npx', ['vite', 'build', '--base', '/shop/', '--outDir', 'dist/shop'], { cwd, quiet: true });
  const scene = await appStage(t, 'react-router', { folder: join(cwd, 'dist/shop'), base: '/shop' });
  await signInAt(scene, '/shop/orders?id=7');
  assert.equal(scene.page.url(), `${scene.origin}/shop/orders?id=7`);
  await link(scene.page, 'Admin').click();
  await arrivesAt(scene.page, `${scene.origin}/shop/`);
});

for (const [what, app, path] of [
  ['@react-keycloak/web in Vite', 'keycloak-js', '/react.html'],
  ['@dsb-norge/vue-keycloak-js in Vite', 'keycloak-js', '/vue.html'],
  ['an app in webpack', 'keycloak-js', '/webpack.html'],
  ["keycloak-angular in Angular's CLI", ['angular', 'keycloak-js'], '/'],
]) {
  test(`${what} runs unchanged through an alias, and reloads with no redirect`, async (t) => {
    const scene = await appStage(t, app, { redirectPath: path });
    await signInAt(scene, path);
    await scene.page.reload();
    await scene.page.getByText(`Hello, ${scene.user.username}`).waitFor();
    assert.equal(scene.proxy.of('auth').length, 1);
  });
}

test('Vite and webpack leave the engine out of what a page loads first', async () => {
  const vite = await built('vue');
  const [, entry] = /src="\/(assets\/[^"]+)"/.exec(await readFile(join(vite, 'index.html'), 'utf8'));
  for (const file of [join(vite, entry), join(await built('keycloak-js'), 'widget.js')]) {
    const code = await readFile(file, 'utf8');
    assert.deepEqual(
      [code.includes('keycloak-show'), code.includes('code_challenge_method')],
      [true, false],
      file,
    );
  }
});

test('in Astro, a login-required page that its router swaps in goes to the form', async (t) => {
  const { page, origin, user, loads } = await appStage(t, 'astro');
  await page.goto(origin);
  await status(page, 'signed-out');
  await link(page, 'Members').click();
  await submitForm(page, user);
  await page.getByRole('heading', { name: 'Hello, Test' }).waitFor();
  assert.deepEqual([page.url(), loads.length], [`${origin}/members/`, 3]);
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
    cleanUp(t, () => rm(wrong));
    await assert.rejects(run('npx', check, { cwd, quiet: true }), ({ message }) =>
      [/often/, /usr/, /never/].every((word) => word.test(message)),
    );
  });
}

test(
  'the angular app runs behind oauth2-proxy with only other settings',
  { skip: missingPrograms().join(' ') || false },
  async (t) => {
    const folder = await built('angular');
    let handler;
    const server = await serve((request, response) => handler(request, response));
    const scene = await backendStage(t, 'oauth2-proxy', {
      app: { origin: `http://127.0.0.1:${server.port}`, close: server.close },
    });
    const { page, origin, issuer, sessions } = scene;
    handler = site(folder, { backend: '/oauth2', backendType: 'oauth2-proxy' }, issuer);
    await signInAt(scene, '/orders?id=7#top');
    await page.getByText('Welcome, Test User').waitFor();
    assert.equal(page.url(), `${origin}/orders?id=7#top`);
    await page.locator('[part=menu-button]').click();
    await page.getByRole('button', { name: 'Sign out' }).click();
    await until(async () => !(await sessions()).length, 'the session to end');
    await page.getByRole('heading', { name: 'Home' }).waitFor();
  },
);
