// Guarded content belongs to an identity, in the frameworks that need a build of their own. The others are in routers.test.mjs.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { startAppServer } from '../../demo/lib/apps.mjs';
import { addOrganizations } from '../../demo/lib/keycloak.mjs';
import { appStage } from '../support/app-stage.mjs';
import { cleanUp } from '../support/clean-up.mjs';
import { installProbe, takeContentSteps, WITH_ORGANIZATIONS } from '../support/content-steps.mjs';
import {
  nextWithDrafts,
  nuxtWithDrafts,
  svelteKitWithDrafts,
  svelteKitWithRootGuard,
} from '../support/draft-apps.mjs';
import { active, NAMES, otherThan, worksIn } from '../support/organizations.mjs';
import { submitForm, until } from '../support/page.mjs';

const OPTIONS = { ...WITH_ORGANIZATIONS, settings: { organization: '*' } };

for (const [name, what, build] of [
  ['nuxt', 'Nuxt with keepalive and cached data', nuxtWithDrafts],
  ['next', 'Next.js with cacheComponents', nextWithDrafts],
]) {
  test(`${what} keeps a draft for its identity, and for no other`, async (t) => {
    const server = await startAppServer(name, {}, await build());
    cleanUp(t, server.stop);
    const scene = await appStage(t, name, { ...OPTIONS, serverUrl: server.url });
    await takeContentSteps(scene, { origin: scene.origin, keepsDrafts: true });
  });
}

let svelteKitBuild;
async function svelteKitStage(t) {
  svelteKitBuild ??= svelteKitWithDrafts();
  return appStage(t, 'sveltekit', { ...OPTIONS, folder: join(await svelteKitBuild, 'build') });
}

test("SvelteKit keeps a guarded load's page and snapshot for its identity, and for no other", async (t) => {
  const scene = await svelteKitStage(t);
  await takeContentSteps(scene, { origin: scene.origin, keepsDrafts: true, logoutPrompts: 1 });
});

test("SvelteKit keeps guard()'s content for its identity, and for no other", async (t) => {
  const scene = await svelteKitStage(t);
  await takeContentSteps(scene, { origin: scene.origin, path: '/store' });
});

/** Signs in at the path and types a draft. Resolves to the organization that the page is not in. */
async function typeDraft({ page, context, origin, realm, user }, path) {
  await Promise.all([context.addInitScript(installProbe), addOrganizations(realm.api, NAMES, user.id)]);
  await page.goto(origin + path, { waitUntil: 'commit' });
  await submitForm(page, user);
  await page.locator('keycloak-login ~ input').fill('Draft');
  return otherThan(await active(page));
}

const draftIs = (page, text) =>
  until(
    async () => (await page.locator('keycloak-login ~ input').inputValue()) === text,
    `the draft "${text}"`,
  );

test('SvelteKit restores a stored snapshot on a page load, but not for another identity', async (t) => {
  const scene = await svelteKitStage(t);
  const { page, origin } = scene;
  const other = await typeDraft(scene, '/draft');
  await page.reload();
  await draftIs(page, 'Draft');
  await page.goto(`${origin}/welcome`);
  await page.getByRole('heading').waitFor();
  await page.evaluate((alias) => el.switchOrganization(alias), other);
  await page.goBack({ waitUntil: 'commit' });
  await page.getByText(`Rows of ${other}`).waitFor();
  assert.equal(await page.locator('input').inputValue(), '');
});

test('SvelteKit keeps no snapshot of a draft that the app leaves straight after a switch', async (t) => {
  const scene = await svelteKitStage(t);
  const { page } = scene;
  const other = await typeDraft(scene, '/draft');
  await page.evaluate(
    (alias) => el.switchOrganization(alias).then(() => document.querySelector('a').click()),
    other,
  );
  await page.getByRole('heading', { name: 'Home' }).waitFor();
  await page.goBack();
  await page.getByText(`Rows of ${other}`).waitFor();
  assert.equal(await page.locator('input').inputValue(), '');
});

test('SvelteKit builds a draft anew though the app calls invalidateAll() itself at a switch', async (t) => {
  const scene = await svelteKitStage(t);
  const { page } = scene;
  const other = await typeDraft(scene, '/draft');
  await page.evaluate(
    (alias) => el.switchOrganization(alias).then(() => window.probe.invalidateAll()),
    other,
  );
  await page.getByText(`Rows of ${other}`).waitFor();
  await draftIs(page, '');
});

test("a guard in SvelteKit's root layout loads the page again at a switch, and goes to the fallback at a logout", async (t) => {
  const folder = join(await svelteKitWithRootGuard(), 'build');
  const scene = await appStage(t, 'sveltekit', { ...OPTIONS, folder });
  const { page, proxy } = scene;
  const other = await typeDraft(scene, '/orders#top');
  await Promise.all([
    page.waitForEvent('load'),
    page.evaluate((alias) => void el.switchOrganization(alias), other),
  ]);
  await Promise.all([draftIs(page, ''), worksIn(page, other)]);
  await page.evaluate(() => el.logout({ local: true }));
  await page.getByRole('heading', { name: 'Welcome' }).waitFor();
  assert.equal(proxy.of('auth').length, 1);
});
