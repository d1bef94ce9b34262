import assert from 'node:assert/strict';
import { after } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { BUNDLE, startApp, tag } from './app.mjs';
import { launchChromium } from './chromium.mjs';
import { cleanUp } from './clean-up.mjs';
import { clickLogin, status, submitForm, until } from './page.mjs';
import { startProxy } from './proxy.mjs';
import { createRealm, keycloakUrl } from './realm.mjs';

const TEST_LIMIT_MS = 300_000;

// A test file shares one browser, and one realm unless a test needs settings of its own.
let sharedBrowser;
let sharedRealm;
after(async () => {
  await (await sharedBrowser)?.close();
  await (await sharedRealm)?.remove();
});

export const testRealm = () => (sharedRealm ??= createRealm());

/** Keycloak's own scripts throw when a request of theirs fails, on its pages and in its frames in ours. */
function isKeycloaks(event) {
  const thrownAt = /^\s+at .*/m.exec(event.error().stack)?.[0];
  return [event.page()?.url(), thrownAt].some((place) => place?.includes('/realms/'));
}

/** A browser profile whose pages must not throw, and whose events are collected across page loads. */
export async function newProfile(t, { backForwardCache } = {}) {
  const browser = await (backForwardCache
    ? launchChromium({ backForwardCache })
    : (sharedBrowser ??= launchChromium()));
  const context = await browser.newContext({ ignoreHTTPSErrors: true });
  const [events, crashes, logs] = [[], [], []];
  await context.exposeBinding(
    'record',
    ({ page }, event) => void events.push(Object.defineProperty(event, 'page', { value: page })),
  );
  context.on('weberror', (event) => isKeycloaks(event) || crashes.push(event.error()));
  context.on('console', (message) => logs.push(message.text()));
  // Node 20 limits only whole files, and then does not say which test hung.
  const limit = setTimeout(() => assert.fail('The test hangs.'), TEST_LIMIT_MS);
  cleanUp(t, async () => {
    clearTimeout(limit);
    // Closing a profile in mid-navigation can hang. What is left of it goes with the browser.
    const closed = (backForwardCache ? browser : context).close();
    await Promise.race([closed, sleep(5000, undefined, { ref: false })]);
    assert.deepEqual(crashes, []);
  });
  const heard = (type, page) =>
    events.filter((event) => event.type === type && (!page || event.page === page));
  return {
    context,
    logs,
    heard,
    /** Waits for the nth event of a type. */
    hears: (type, nth = 1, page) => until(() => heard(type, page)[nth - 1], `${type} number ${nth}`),
  };
}

/** The secrets that passed the proxy must be in no error, log or attribute. */
function assertNoLeak(proxy, { heard, logs }) {
  const secrets = proxy.calls.flatMap(({ form, answer }) => [
    form.code,
    form.code_verifier,
    ...['access_token', 'refresh_token', 'id_token'].map((name) => answer?.json?.[name]),
  ]);
  const said = JSON.stringify([heard('auth-error'), logs]);
  assert.equal(secrets.filter((secret) => secret && said.includes(secret)).length, 0, 'a secret was leaked');
}

/** An app with one element, its own client and user on real Keycloak behind a proxy, and a browser profile. */
export async function stage(t, options = {}) {
  const { attributes, client: clientChanges, user: userChanges, realm: realmChanges } = options;
  const [app, proxy, realm, profile] = await Promise.all([
    startApp(options),
    startProxy(keycloakUrl),
    realmChanges ? createRealm(realmChanges) : testRealm(),
    newProfile(t, options),
  ]);
  cleanUp(t, async () => {
    await Promise.all([app.close(), proxy.close(), realmChanges && realm.remove()]);
    assertNoLeak(proxy, profile);
  });

  const redirectUri = new URL(attributes?.['redirect-uri'] ?? '/', app.origin).href;
  const [client, user, page] = await Promise.all([
    realm.addClient(
      [redirectUri, ...(options.alsoRegistered ?? []).map((path) => app.origin + path)],
      clientChanges,
    ),
    realm.addUser(userChanges),
    profile.context.newPage(),
  ]);
  const settings = { url: proxy.url, realm: realm.name, 'client-id': client.clientId, ...attributes };
  app.body = BUNDLE + tag(settings);
  const issuer = `${proxy.url}/realms/${realm.name}`;

  return {
    app,
    proxy,
    realm,
    client,
    user,
    page,
    settings,
    issuer,
    ...profile,
    open: (path = '/') => page.goto(app.origin + path, { waitUntil: 'commit' }),
    /** Resolves to the login's `token` event. */
    async signIn(path = '/') {
      const count = profile.heard('token').length;
      await page.goto(app.origin + path);
      await clickLogin(page);
      await submitForm(page, user);
      return profile.hears('token', count + 1);
    },
    /** Gets as far as sending the password. */
    async tryToSignIn() {
      await page.goto(app.origin);
      await clickLogin(page);
      await submitForm(page, user);
    },
    async newTab(wanted = 'signed-in') {
      const tab = await profile.context.newPage();
      await tab.goto(app.origin, { waitUntil: 'commit' });
      await status(tab, wanted);
      return tab;
    },
    /** Has another user sign in, in a tab that is signed in already. */
    async switchUser(tab) {
      const second = await realm.addUser({ firstName: 'Second' });
      await profile.context.clearCookies({ domain: '127.0.0.1' });
      await tab.evaluate(() => void el.login());
      await submitForm(tab, second);
      await until(() => tab.evaluate((id) => el.user.sub === id, second.id));
      return second;
    },
    /** Gives the page one tag with other settings, from its next load on. */
    retag(changes) {
      app.body = BUNDLE + tag({ ...settings, ...changes });
    },
    changeClient: (changes) => realm.api('PUT', `/clients/${client.id}`, changes),
    sessionEnds: () => realm.sessionEnds(client, user),
    /** Whether Keycloak takes an access token. */
    async accepts(token) {
      const headers = { Authorization: `Bearer ${token}`, 'X-Unlogged': '1' };
      return (await fetch(`${issuer}/protocol/openid-connect/userinfo`, { headers })).ok;
    },
    sessions: () => realm.api('GET', `/users/${user.id}/sessions`),
    endSession: () => realm.api('POST', `/users/${user.id}/logout`),
  };
}

/** Client settings for access tokens that last this many seconds. */
export const lasting = (seconds, attributes) => ({
  attributes: { 'access.token.lifespan': `${seconds}`, ...attributes },
});
