// Real routers in small bundled pages. Those that need a build of their own are in framework-variants.test.mjs.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { build } from 'esbuild';
import { send } from '../../demo/lib/http.mjs';
import { root } from '../../demo/lib/project.mjs';
import { BUNDLE, tag } from '../support/app.mjs';
import { takeContentSteps, WITH_ORGANIZATIONS } from '../support/content-steps.mjs';
import { arrivesAt, clickLogin, status, submitForm, until } from '../support/page.mjs';
import { begin, dialog, openPopup } from '../support/reauth.mjs';
import { LINKS, takeSteps } from '../support/router-steps.mjs';
import { stage } from '../support/stage.mjs';

const bundles = {};
const bundleOf = (name) =>
  (bundles[name] ??= build({
    absWorkingDir: root,
    entryPoints: [`test/fixtures/routers/${name}.js`],
    bundle: true,
    format: 'esm',
    write: false,
    define: {
      'process.env.NODE_ENV': '"production"',
      __VUE_OPTIONS_API__: 'true',
      __VUE_PROD_DEVTOOLS__: 'false',
      __VUE_PROD_HYDRATION_MISMATCH_DETAILS__: 'false',
    },
  }).then(({ outputFiles }) => outputFiles[0].text));

/** The app's one redirect URI is its base. */
async function routerStage(t, name, { base = '/', reauth, organization, ...variant } = {}) {
  const scene = await stage(t, {
    attributes: { 'redirect-uri': base },
    ...(organization && WITH_ORGANIZATIONS),
  });
  const {
    app,
    settings: { url, realm, 'client-id': clientId },
  } = scene;
  const code = await bundleOf(name);
  app.routes['/app.js'] = (response) => send(response, 200, 'text/javascript', code);
  const given = { settings: { url, realm, clientId, reauth, organization }, links: LINKS, base, ...variant };
  app.body = `<div id="app"></div><script>window.variant = ${JSON.stringify(given)}</script><script type="module" src="/app.js"></script>`;
  const urlOf = (route) => app.origin + (variant.isHash ? `${base}#${route}` : base + route.slice(1));
  return { ...scene, urlOf };
}

const HASH = { base: '/shop/', isHash: true };

describe('the table of steps', { concurrency: 2 }, () => {
  for (const [name, variant] of [
    ['vue', { base: '/shop/de/' }],
    ['vue', HASH],
    ['vue', { isLate: true }],
    ['angular', { place: 'canActivate', ...HASH }],
    ['angular', { place: 'canActivateChild', isWrapped: true }],
    ['angular', { place: 'canMatch', base: '/shop/' }],
    ['react', { base: '/shop/' }],
    ['react', HASH],
    ['react', { hasLoaders: true, base: '/shop/' }],
    ['react', { hasLoaders: true, ...HASH }],
  ]) {
    test(`${name} with ${JSON.stringify(variant)}`, async (t) => {
      const scene = await routerStage(t, name, variant);
      await takeSteps(scene, {
        urlOf: scene.urlOf,
        hasLoaders: variant.hasLoaders,
        canHold: name !== 'react' || !!variant.hasLoaders,
      });
    });
  }
});

for (const [what, name, { keepsDrafts, ...variant }] of [
  ['Vue with KeepAlive and Transition', 'vue', { keepsDrafts: true }],
  ['Angular with a RouteReuseStrategy', 'angular', { keepsDrafts: true }],
  ["React's Guard", 'react', {}],
  ["React Router's loader", 'react', { hasLoaders: true }],
]) {
  test(`${what} keeps a draft for its identity, and for no other`, async (t) => {
    const scene = await routerStage(t, `${name}-drafts`, { ...variant, organization: '*' });
    await takeContentSteps(scene, { origin: scene.app.origin, keepsDrafts });
  });
}

for (const place of ['canLoad', 'resolve', 'canDeactivate']) {
  test(`Angular's ${place} is refused at the start, with what to use in its place`, async (t) => {
    const { open, page } = await routerStage(t, 'angular', { place });
    await open();
    await page.getByText(`"${place}". Use canActivate, canActivateChild or canMatch.`).waitFor();
  });
}

test('a hash app signs in from its home page, whose URL has no hash, and signs out to a hash route', async (t) => {
  const { open, page, user, urlOf, sessionEnds } = await routerStage(t, 'react', HASH);
  await open('/shop/');
  await clickLogin(page);
  await submitForm(page, user);
  await status(page, 'signed-in');
  await page.evaluate(() => void el.logout({ postLogoutRedirectUri: '/shop/#/welcome' }));
  await Promise.all([sessionEnds(), page.getByRole('heading', { name: 'Welcome' }).waitFor()]);
  await arrivesAt(page, urlOf('/welcome'));
});

for (const name of ['vue', 'angular', 'react']) {
  test(`on plain HTTP the ${name} app renders with nobody signed in, and says why`, async (t) => {
    const { app, context, page, hears } = await routerStage(t, name, { place: 'canActivate' });
    await context.route('http://lan.test/**', async (route) => {
      const response = await route.fetch({
        url: route.request().url().replace('http://lan.test', app.origin),
      });
      await route.fulfill({ response });
    });
    await page.goto('http://lan.test/orders');
    await page.getByRole('heading', { name: 'Welcome' }).waitFor();
    assert.deepEqual(
      [(await hears('auth-error')).code, await page.evaluate(() => el.status)],
      ['insecure_context', 'signed-out'],
    );
  });
}

test("a micro-frontend's origins and client take nothing away from the shell", async (t) => {
  const { app, settings, signIn, page, proxy } = await stage(t);
  app.body = `${BUNDLE}${tag(settings)}<keycloak-show when="signed-in">Shell</keycloak-show>`;
  await signIn();
  await page.evaluate(async ({ url, realm, 'client-id': clientId }) => {
    const { getSession } = await import(document.querySelector('script[type=module]').src);
    window.part = getSession({ url, realm, clientId, apiOrigins: url });
    getSession({ url, realm, clientId, apiOrigins: 'https://other.example' });
    await getSession({ url, realm, clientId: 'other' }).ready;
    document.body.insertAdjacentHTML('beforeend', '<keycloak-show when="signed-in">Later</keycloak-show>');
  }, settings);
  assert.equal(await page.evaluate(async () => (await el.fetch('/api')).status), 200);
  await page.evaluate(
    ({ url, realm }) => window.part.fetch(`${url}/realms/${realm}/protocol/openid-connect/userinfo`),
    settings,
  );
  await until(() => proxy.of('userinfo')[0]?.headers.authorization);
  for (const text of ['Shell', 'Later']) await page.getByText(text).waitFor();
});

for (const [name, what] of [
  ['angular', 'under a guarded layout'],
  ['react', 'a redirect to a guarded route'],
]) {
  test(`a logout clears a ${name} app whose fallback is ${what}, and goes nowhere`, async (t) => {
    const { open, page, user, proxy } = await routerStage(t, name, { place: 'canActivate', isPrivate: true });
    await open('/orders?id=7');
    await submitForm(page, user);
    await page.getByRole('heading', { name: 'Orders' }).waitFor();
    await page.evaluate(() => el.logout({ local: true }));
    await page.getByRole('heading').waitFor({ state: 'detached' });
    await sleep(500);
    assert.deepEqual([await page.getByRole('heading').count(), proxy.of('auth').length], [0, 1]);
  });
}

for (const [name, variant] of [
  ['vue', {}],
  ['angular', { place: 'canMatch' }],
  ['react', {}],
  ['react', { hasLoaders: true }],
]) {
  test(`under reauth, ${name} with ${JSON.stringify(variant)} keeps a route for its user, and for no other`, async (t) => {
    const { open, page, user, realm, endSession } = await routerStage(t, name, { ...variant, reauth: true });
    await open('/orders');
    await submitForm(page, user);
    await page.getByRole('heading', { name: 'Orders' }).evaluate((heading) => void (window.kept = heading));
    for (const next of [user, await realm.addUser()]) {
      await endSession();
      await begin(page, 'getToken', { force: true });
      await submitForm(await openPopup(page), next);
      await dialog(page).waitFor({ state: 'detached' });
      await until(() => page.evaluate((id) => el.user?.sub === id, next.id));
      assert.equal(await page.evaluate(() => !!window.kept?.isConnected), next === user);
    }
    // Only this router is sure to be at its fallback before the reload.
    if (name === 'vue') assert.equal(new URL(page.url()).pathname, '/welcome');
  });
}

test("Angular's interceptor waits through an expiry, and repeats a request after a step-up", async (t) => {
  const { app, open, page, user, endSession } = await routerStage(t, 'angular', {
    place: 'canMatch',
    reauth: true,
  });
  const header = { 'WWW-Authenticate': 'Bearer error="insufficient_user_authentication", max_age=600' };
  app.api = ({ body }) => (app.apiCalls.length === 1 ? [401, {}, header] : [200, body]);
  await open('/orders');
  await submitForm(page, user);
  await status(page, 'signed-in');
  await endSession();
  await begin(page, 'getToken', { force: true });
  await dialog(page).waitFor();
  const posted = page.evaluate(() => window.post('/api', 'payment'));
  await submitForm(await openPopup(page), user);
  await dialog(page).filter({ hasText: 'Your session has ended' }).waitFor({ state: 'detached' });
  await openPopup(page);
  assert.deepEqual([await posted, app.apiCalls.map(({ body }) => body)], ['payment', ['payment', 'payment']]);
});
