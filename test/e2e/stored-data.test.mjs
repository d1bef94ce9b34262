// Today's build opens what each release has stored. test/fixtures/releases/capture.mjs says how each record came about.
import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { after, describe, test } from 'node:test';
import { decodeJwt } from 'jose';
import { root } from '../../demo/lib/project.mjs';
import { readStorage, writeStorage } from '../support/browser-storage.mjs';
import { launchChromium } from '../support/chromium.mjs';
import { cleanUp } from '../support/clean-up.mjs';
import { read } from '../support/docs.mjs';
import { APP, CAPTURED_AT, ISSUER, openFixedSite } from '../support/fixed-site.mjs';
import { until } from '../support/until.mjs';

const FOLDER = 'test/fixtures/releases';
const ANN = { status: 'signed-in', name: 'Ann Example', error: undefined };
const NOBODY = { status: 'signed-out', name: undefined, error: undefined };

const browser = await launchChromium();
after(() => browser.close());

/** A browser that has a fixture's records, a minute after they were written. */
async function restore(t, { attributes, stored }) {
  const bundle = read('dist/keycloak-login.js');
  const site = await openFixedSite(browser, { bundle, attributes, time: CAPTURED_AT + 60 });
  cleanUp(t, site.close);
  const { page } = site;
  await page.goto(`${APP}/blank`);
  await page.evaluate(writeStorage, stored);
  return Object.assign(site, {
    /** Loads the app, and resolves to its first answer. It reloads, because a tab that comes from elsewhere checks anew. */
    async open(url = APP) {
      await page.evaluate((next) => history.replaceState(null, '', next), url);
      await page.reload({ waitUntil: 'commit' });
      const answer = () =>
        el.status.startsWith('signed') && { status: el.status, name: el.user?.name, error: el.error?.code };
      return until(() => page.evaluate(answer), 'the first answer');
    },
    getToken: (options) => page.evaluate((given) => el.getToken(given), options),
    formsSentTo: (name) => site.requests.filter(({ endpoint }) => endpoint === name).map(({ form }) => form),
  });
}

async function showsUserAndRefreshes(site, { issued }) {
  const { access_token, refresh_token } = issued.at(-1);
  assert.deepEqual({ ...(await site.open()), token: await site.getToken() }, { ...ANN, token: access_token });
  const token = await site.getToken({ force: true });
  assert.deepEqual(
    {
      token,
      sent: site.formsSentTo('token').map((form) => form.refresh_token),
      logins: site.formsSentTo('auth'),
    },
    { token: site.issued[0].access_token, sent: [refresh_token], logins: [] },
  );
}

async function finishesLogin(site, { callback, attributes }) {
  await site.context.addInitScript(() =>
    document.addEventListener('token', ({ detail: { reason, appState } }) => {
      if (reason === 'login') sessionStorage.appState = JSON.stringify(appState);
    }),
  );
  await site.open(callback);
  await site.page.waitForURL(`${APP}/orders?tab=2#top`);
  const outcome = () =>
    el.user && { name: el.user.name, type: el.tokens.token_type, appState: sessionStorage.appState };
  assert.deepEqual(
    { ...(await until(() => site.page.evaluate(outcome))), logins: site.formsSentTo('auth') },
    { name: ANN.name, type: 'dpop' in attributes ? 'DPoP' : 'Bearer', appState: '{"cart":7}', logins: [] },
  );
}

/** Each organization is served with no login, and those in `unchanged` first with the token that was stored for them. */
const servesOrganizations =
  (unchanged) =>
  async (site, { issued }) => {
    for (const organization of ['acme', 'beta']) {
      site.attributes = { ...site.attributes, organization };
      const shown = await site.open();
      const [token, renewed] = [await site.getToken(), await site.getToken({ force: true })];
      assert.deepEqual(
        {
          ...shown,
          isStored: issued.some(({ access_token }) => access_token === token),
          tokenFor: decodeJwt(token).organization,
          renewedFor: decodeJwt(renewed).organization,
        },
        {
          ...ANN,
          isStored: unchanged.includes(organization),
          tokenFor: [organization],
          renewedFor: [organization],
        },
      );
    }
    assert.deepEqual(site.formsSentTo('auth'), []);
  };

/** For each kind of fixture: what has to work, the check, and what to take out of the records first. */
const CHECKS = {
  session: ['a session shows its user, and refreshes', showsUserAndRefreshes],
  local: [
    'a session under storage="local" outlasts the browser',
    showsUserAndRefreshes,
    { cookies: [], sessionStorage: {} },
  ],
  dpop: ['a DPoP session refreshes with its key', showsUserAndRefreshes],
  startupCache: [
    'the startup cache shows the user while the database does not answer',
    async (site, { issued }) => {
      await site.context.addInitScript(() => {
        indexedDB.open = () => ({});
      });
      assert.deepEqual(
        { ...(await site.open()), token: await site.getToken() },
        { ...ANN, token: issued.at(-1).access_token },
      );
    },
  ],
  transaction: ['a login under way finishes where it began', finishesLogin],
  dpopTransaction: ['a login under way finishes with its DPoP key', finishesLogin],
  tabNotes: [
    'a tab that has checked silently does not check again',
    async (site) =>
      assert.deepEqual(
        { ...(await site.open()), logins: site.formsSentTo('auth') },
        { ...NOBODY, logins: [] },
      ),
  ],
  pendingLogout: [
    'a pending logout is sent, and then forgotten',
    async (site, { issued }) => {
      assert.deepEqual(await site.open(), NOBODY);
      const { refresh_token } = await until(() => site.formsSentTo('logout')[0], 'the logout');
      assert.equal(refresh_token, issued.at(-1).refresh_token);
      await until(
        async () => !JSON.stringify(await site.page.evaluate(readStorage)).includes(`logout ${ISSUER}`),
        'its records to go',
      );
    },
  ],
  metadata: [
    "cached metadata saves the discovery, and is known to be Keycloak's",
    async (site, fixture) => {
      await showsUserAndRefreshes(site, fixture);
      const accountUrl = await site.page.evaluate(() => el.accountUrl?.split('?')[0]);
      assert.deepEqual(
        { accountUrl, discoveries: site.formsSentTo('openid-configuration').length },
        { accountUrl: `${ISSUER}/account`, discoveries: 0 },
      );
    },
    // The startup cache has the account's URL too.
    { localStorage: {} },
  ],
  narrowed: ['narrowed tokens serve each organization', servesOrganizations(['acme', 'beta'])],
  // Before Keycloak 26.6 the login for beta would have ended acme's refreshes, so acme's page tries one at once.
  otherGrants: ['the grants of two logins serve each organization', servesOrganizations(['beta'])],
  departure: [
    "a backend's login under way finishes where it began",
    async (site, { callback }) => {
      site.hasBackendSession = true;
      assert.deepEqual(
        { ...(await site.open(callback)), url: site.page.url() },
        { ...ANN, url: `${APP}/share?link=a//b#top` },
      );
    },
  ],
};

for (const file of readdirSync(join(root, FOLDER)).filter((name) => name.endsWith('.json'))) {
  describe(`what release ${file.replace('.json', '')} stored`, () => {
    for (const [kind, fixture] of Object.entries(JSON.parse(read(`${FOLDER}/${file}`)))) {
      const [name, check, removed] = CHECKS[kind];
      test(name, async (t) =>
        check(await restore(t, { ...fixture, stored: { ...fixture.stored, ...removed } }), fixture),
      );
    }
  });
}
