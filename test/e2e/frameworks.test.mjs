import assert from 'node:assert/strict';
import { readFile, writeFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { before, test } from 'node:test';
import { audienceMapper } from '../../demo/lib/api.mjs';
import { buildApp, FRAMEWORKS, installApps } from '../../demo/lib/apps.mjs';
import { serve } from '../../demo/lib/http.mjs';
import { root, run } from '../../demo/lib/project.mjs';
import { site } from '../../demo/lib/site.mjs';
import { clickLogout, status, submitForm, until } from '../support/page.mjs';
import { stage } from '../support/stage.mjs';

before(installApps);

const builds = {};

/** Opens a guarded address of a built app, signs in, and checks what every framework must get right. */
async function signInTo(t, name, redirectUri, path) {
  const folder = await (builds[name] ??= buildApp(name));
  const { page, proxy, realm, user } = await stage(t);
  let handler;
  const server = await serve((...args) => handler(...args));
  t.after(server.close);
  const origin = `http://localhost:${server.port}`;
  const { clientId } = await realm.addClient([origin + redirectUri], { protocolMappers: [audienceMapper] });
  handler = site(folder, { url: proxy.url, realm: realm.name, clientId, redirectUri });
  await page.addInitScript(
    `Object.defineProperty(window, 'el', { get: () => document.querySelector('keycloak-login') })`,
  );

  await page.goto(origin + path, { waitUntil: 'commit' });
  await submitForm(page, user);
  await page.getByText(`Hello, ${user.username}`).waitFor();
  await page.getByText('Welcome, Test User').waitFor();
  assert.equal(page.url(), origin + path);
  assert.deepEqual(
    proxy.kinds().filter((kind) => kind !== 'certs'),
    ['auth', 'code'],
  );
  return { page, origin };
}

for (const name of FRAMEWORKS) {
  test(`the ${name} app guards a route, restores the deep link, shows the user and calls the API`, async (t) => {
    const { page, origin } = await signInTo(t, name, '/callback', '/orders?id=7#top');
    if (name === 'angular') await page.locator('body.stable').waitFor();
    await page.goto(origin);
    await page.getByText('Welcome, Test User').waitFor();
    await clickLogout(page);
    await until(() =>
      page.evaluate(() => performance.getEntriesByType('navigation')[0].name.endsWith('/callback')),
    );
    await status(page, 'signed-out');
    assert.equal(await page.getByText('Welcome').count(), 0);
  });
}

test("with hash routes the deep link is restored, and the callback's parameters never come back", async (t) => {
  const { page, origin } = await signInTo(t, 'vue', '/', '/#/orders?id=7');
  await page.getByRole('link', { name: 'Orders' }).click();
  await until(() => page.url() === `${origin}/#/orders`);
});

for (const [name, file, ...check] of [
  ['vue', 'src/App.vue', 'vue-tsc', '--noEmit'],
  ['react', 'src/main.tsx', 'tsc', '--noEmit'],
  ['svelte', 'src/routes/+layout.svelte', 'svelte-check'],
]) {
  test(`the tag's types for ${name} refuse a wrong keyword and a wrong event detail`, async (t) => {
    await (builds[name] ??= buildApp(name));
    const cwd = join(root, 'demo', 'frameworks', name);
    const wrong = join(cwd, 'src', `Wrong.${file.split('.').at(-1)}`);
    const source = await readFile(join(cwd, file), 'utf8');
    await writeFile(
      wrong,
      source.replace('<keycloak-login', '$& mode="often"').replace('detail.user', 'detail.usr'),
    );
    t.after(() => rm(wrong));
    await assert.rejects(
      run('npx', check, { cwd, quiet: true }),
      ({ message }) => /often/.test(message) && /usr/.test(message),
    );
  });
}
