import assert from 'node:assert/strict';
import { test } from 'node:test';
import { adminLogin } from '../../demo/lib/keycloak.mjs';
import { run } from '../../demo/lib/project.mjs';
import { keycloakHome } from '../../dist/lib/cli/dev/keycloak-download.js';
import { BUNDLE, startApp } from '../support/app.mjs';
import { cleanUp } from '../support/clean-up.mjs';
import { blocksIn, localise, read, recipes, snippets } from '../support/docs.mjs';
import { status, submitForm, until } from '../support/page.mjs';
import { keycloakUrl } from '../support/realm.mjs';
import { stage } from '../support/stage.mjs';

/** The recipes that recipes.test.mjs has no test for. */
const simpleRecipes = Object.entries(recipes)
  .filter(([heading]) => !read('test/e2e/recipes.test.mjs').includes(`'${heading}',`))
  .map(([, text]) => text)
  .join('');

for (const [index, code] of [
  ...snippets('README.md', 'html'),
  ...snippets('docs/reauth.md', 'html'),
  ...blocksIn(simpleRecipes, 'html'),
].entries()) {
  test(`HTML snippet ${index + 1} signs in`, async (t) => {
    const scene = await stage(t);
    const { app, page, open, user, hears } = scene;
    app.body = (code.includes('<script') ? '' : BUNDLE) + localise(code, scene);
    await open();
    await status(page, 'signed-out');
    const popup = code.includes('popup') && page.waitForEvent('popup');
    await page.getByRole('button', { name: /Sign in|entrance/ }).click();
    await submitForm((await popup) || page, user);
    assert.equal((await hears('token')).user.sub, user.id);
    if (code.includes('keycloak-claim')) await page.getByText('Test', { exact: true }).waitFor();
  });
}

test('every script in the recipes runs for a signed-in user', async (t) => {
  const scene = await stage(t);
  const { app, signIn, context, logs } = scene;
  await signIn();
  const { exports } = JSON.parse(read('package.json'));
  const imports = Object.fromEntries(
    ['session', 'testing', 'pkce'].map((name) => [`keycloak-login/${name}`, exports[`./${name}`].slice(1)]),
  );
  const markup = `<script type="importmap">${JSON.stringify({ imports })}</script>${app.body}`;
  for (const [index, code] of blocksIn(simpleRecipes, 'js').entries()) {
    app.body = `${markup}<script type="module">
      const login = document.querySelector('keycloak-login');
      await login.ready;
      ${localise(code, scene)}
      console.log('ran ${index}');
    </script>`;
    const tab = await context.newPage();
    await tab.goto(app.origin, { waitUntil: 'commit' });
    await until(() => logs.includes(`ran ${index}`), code);
    await tab.close();
  }
});

test('the style rule in the recipes shows an element only to those with the role', async (t) => {
  const { app, open, page, signIn } = await stage(t, {
    realm: { roles: { realm: [{ name: 'admin' }] } },
    user: { roles: ['admin'] },
  });
  app.body += `<style>${snippets('docs/recipes.md', 'css').join('')}</style><p class="admin-only">Secret</p>`;
  await open();
  await status(page, 'signed-out');
  assert.equal(await page.getByText('Secret').isVisible(), false);
  await signIn();
  await page.getByText('Secret').waitFor();
});

test('the commands in the set-up page give what it says', async (t) => {
  const scene = await stage(t);
  const [config, kcadm, curl, doctor] = snippets('docs/keycloak.md', 'sh').map((code) =>
    localise(code, scene)
      .replace('npx keycloak-login', 'node dist/lib/cli/main.js')
      .replace('> realm.json', ''),
  );
  const shell = (command) => run('sh', ['-c', command], { quiet: true });
  assert.equal(JSON.parse(await shell(config)).realm, scene.realm.name);
  assert.match(await shell(doctor), /17 pass/);
  await shell(
    kcadm
      .replace(scene.client.clientId, 'added')
      // The tests' proxy does not pass a chunked body on.
      .replace(scene.proxy.url, keycloakUrl)
      .replace('bin/kcadm.sh', `"${await keycloakHome()}/bin/kcadm.sh"`)
      .replace('--user admin', `--user ${adminLogin.username} --password '${adminLogin.password}'`),
  );
  const [{ publicClient, attributes }] = await scene.realm.api('GET', '/clients?clientId=added');
  assert.deepEqual([publicClient, attributes['pkce.code.challenge.method']], [true, 'S256']);
  const answer = await shell(curl);
  assert.match(answer, /^HTTP\/1.1 302/);
  assert.ok(answer.includes(/`(error=invalid_request.*?)`/.exec(read('docs/keycloak.md'))[1]));
});

test("the manual's CORS headers let a PUT through", async (t) => {
  const api = await startApp();
  cleanUp(t, api.close);
  const { app, page, signIn } = await stage(t, { attributes: { 'api-origins': api.origin, dpop: '' } });
  const lines = snippets('docs/protecting-the-api.md', 'text')[0]
    .replace('https://app.example.com', app.origin)
    .trim()
    .split('\n');
  api.api = () => [200, {}, Object.fromEntries(lines.map((line) => line.split(': ')))];
  await signIn();
  await page.evaluate((url) => el.fetch(url, { method: 'PUT', body: '{}' }), `${api.origin}/api`);
  assert.equal(api.apiCalls.at(-1).method, 'PUT');
});

test("a tracer's header on requests to Keycloak is named in the hint", async (t) => {
  const { app, tryToSignIn, hears } = await stage(t);
  app.body = `<script>const real = fetch; window.fetch = (url, init) => real(url, { ...init, headers: { 'sentry-trace': '1' } })</script>${app.body}`;
  await tryToSignIn();
  assert.match((await hears('auth-error')).hint, /tracer/);
});
