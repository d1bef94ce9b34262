// SvelteKit, Nuxt and Next.js under settings that the demo apps do not use.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { startAppServer } from '../../demo/lib/apps.mjs';
import { appStage } from '../support/app-stage.mjs';
import { nextWithLanguages, nuxtWithoutServer, svelteKit } from '../support/app-variants.mjs';
import { cleanUp } from '../support/clean-up.mjs';
import { clickLogin, status, submitForm, until } from '../support/page.mjs';
import { takeSteps } from '../support/router-steps.mjs';

const withSlash = (route) => route.replace(/\/?(?=\?|$)/, '/');

test('SvelteKit with no server, under a base path and with trailing slashes, takes the table of steps', async (t) => {
  const app = await svelteKit(
    'spa',
    { paths: { base: '/shop' } },
    { 'src/routes/+layout.js': "export const ssr = false; export const trailingSlash = 'always';" },
  );
  const scene = await appStage(t, 'sveltekit', { folder: join(app, 'build'), base: '/shop' });
  await takeSteps(scene, { urlOf: (route) => `${scene.origin}/shop${withSlash(route)}`, hasLoaders: true });
});

test("SvelteKit's hash router takes the table of steps", async (t) => {
  const app = await svelteKit('hash', { router: { type: 'hash' } });
  const scene = await appStage(t, 'sveltekit', { folder: join(app, 'build') });
  await takeSteps(scene, { urlOf: (route) => `${scene.origin}/#${route}`, hasLoaders: true });
});

test('Nuxt with no server takes the table of steps', async (t) => {
  const folder = join(await nuxtWithoutServer('nuxt', true), '.output/public');
  const scene = await appStage(t, 'nuxt', { folder, base: '/shop' });
  await takeSteps(scene, { urlOf: (route) => `${scene.origin}/shop${route}` });
});

test('Nuxt with no pages signs in', async (t) => {
  const folder = join(await nuxtWithoutServer('nuxt-no-pages', false), '.output/public');
  const { page, origin, user } = await appStage(t, 'nuxt', { folder, base: '/shop' });
  await page.goto(`${origin}/shop/`);
  await clickLogin(page);
  await submitForm(page, user);
  await status(page, 'signed-in');
});

test('Next.js with a root layout for each language, a base path and trailing slashes takes the table of steps', async (t) => {
  const server = await startAppServer('next', {}, await nextWithLanguages());
  cleanUp(t, server.stop);
  const scene = await appStage(t, 'next', { serverUrl: server.url, redirectPath: '/shop/' });
  const { context, page, origin } = scene;
  // The animation that hides the page ends by itself only if nothing has said that the route has arrived.
  await context.addInitScript(() => {
    const { animate } = Element.prototype;
    Element.prototype.animate = function (...args) {
      return Object.assign(animate.apply(this, args), {
        onfinish: () => (sessionStorage.stayedHidden = 'yes'),
      });
    };
  });
  await takeSteps(scene, { urlOf: (route) => `${origin}/shop/de${withSlash(route)}` });
  await until(() => page.evaluate(() => !document.getAnimations().length));
  assert.equal(await page.evaluate(() => sessionStorage.stayedHidden), undefined);
});
