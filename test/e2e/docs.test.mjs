import assert from 'node:assert/strict';
import { test } from 'node:test';
import { run } from '../../demo/lib/project.mjs';
import { BUNDLE } from '../support/app.mjs';
import { blocksIn, localise, read, recipes, snippets } from '../support/docs.mjs';
import { status, submitForm, until } from '../support/page.mjs';
import { stage } from '../support/stage.mjs';

/** The recipes that recipes.test.mjs has no test for. */
const simpleRecipes = Object.entries(recipes)
  .filter(([heading]) => !read('test/e2e/recipes.test.mjs').includes(`'${heading}',`))
  .map(([, text]) => text)
  .join('');

for (const [index, code] of [
  ...snippets('README.md', 'html'),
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
  const [config, curl, doctor] = snippets('docs/keycloak.md', 'sh').map((code) =>
    localise(code, scene)
      .replace('npx keycloak-login', 'node dist/lib/cli/main.js')
      .replace('> realm.json', ''),
  );
  const shell = (command) => run('sh', ['-c', command], { quiet: true });
  assert.equal(JSON.parse(await shell(config)).realm, scene.realm.name);
  assert.match(await shell(doctor), /17 pass/);
  const answer = await shell(curl);
  assert.match(answer, /^HTTP\/1.1 302/);
  assert.ok(answer.includes(/`(error=invalid_request.*?)`/.exec(read('docs/keycloak.md'))[1]));
});
