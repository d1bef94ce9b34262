import assert from 'node:assert/strict';
import { join } from 'node:path';
import { after } from 'node:test';
import { audienceMapper } from '../../demo/lib/api.mjs';
import { buildApp, SERVER_APPS, startAppServer } from '../../demo/lib/apps.mjs';
import { serve } from '../../demo/lib/http.mjs';
import { root } from '../../demo/lib/project.mjs';
import { serverSite, site } from '../../demo/lib/site.mjs';
import { cleanUp } from './clean-up.mjs';
import { submitForm } from './page.mjs';
import { stage } from './stage.mjs';

const [builds, servers] = [{}, {}];
after(() => Promise.all(Object.values(servers).map(async (server) => (await server).stop())));

export const built = (...args) => (builds[args] ??= buildApp(...args));
export const serverOf = (name) => (servers[name] ??= built(name).then(() => startAppServer(name)));
export const folderOf = (name) => join(root, 'demo', 'frameworks', name);

/** Gives each page `el`, and notes in `sessionStorage` which headings the user could see. */
function recorder() {
  Object.defineProperty(window, 'el', { get: () => document.querySelector('keycloak-login') });
  const noteOrders = () =>
    document.querySelector('h1')?.textContent === 'Your orders' && (sessionStorage.ordersShown = 'yes');
  new MutationObserver(noteOrders).observe(document, { subtree: true, childList: true });
  const noteHome = () => {
    const isVisible = getComputedStyle(document.documentElement).opacity !== '0';
    // Until the package has run, only Next.js can hide what its server has rendered.
    const hasRun = customElements.get('keycloak-login') || self.__next_f;
    if (
      hasRun &&
      isVisible &&
      [...document.querySelectorAll('h1')].some(
        (each) => each.textContent === 'Home' && each.checkVisibility(),
      )
    )
      sessionStorage.homeShown = 'yes';
    requestAnimationFrame(noteHome);
  };
  requestAnimationFrame(noteHome);
}

/** A demo app, built for production, on a client whose one redirect URI is the app's root. Its console has to stay quiet. */
export async function appStage(t, app, { settings, folder, serverUrl, base = '', ...options } = {}) {
  const upstream =
    folder ?? serverUrl ?? (SERVER_APPS[app] ? (await serverOf(app)).url : await built(...[app].flat()));
  const scene = await stage(t, options);
  const { proxy, realm, context } = scene;
  const [loads, noise] = [[], []];
  let handler;
  const server = await serve((request, response) => {
    if (request.headers['sec-fetch-dest'] === 'document') loads.push(request.url);
    if (request.url.startsWith(`${base}/`)) request.url = request.url.slice(base.length);
    handler(request, response);
  });
  const origin = `http://localhost:${server.port}`;
  const client = await realm.addClient([origin + base + (options.redirectPath ?? '/')], {
    protocolMappers: [audienceMapper],
    ...options.client,
  });
  handler = (SERVER_APPS[app] && !folder ? serverSite : site)(upstream, {
    url: proxy.url,
    realm: realm.name,
    clientId: client.clientId,
    ...settings,
  });
  await context.addInitScript(recorder);
  context.on('console', (message) => {
    const isExpected = /^<keycloak-login>|^Failed to load resource/.test(message.text());
    if (/warn|error/.test(message.type()) && !isExpected && message.page().url().startsWith(origin))
      noise.push(message.text());
  });
  cleanUp(t, () => server.close().then(() => assert.deepEqual(noise, [])));
  return { ...scene, origin, loads, sessionEnds: () => realm.sessionEnds(client, scene.user) };
}

export async function signInAt({ page, origin, user }, path) {
  await page.goto(origin + path, { waitUntil: 'commit' });
  await submitForm(page, user);
  await page.getByText(`Hello, ${user.username}`).waitFor();
}

export const link = (page, name) => page.getByRole('link', { name });
