// `keycloak-login dev`, with the README's page.
import assert from 'node:assert/strict';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { test } from 'node:test';
import { decodeJwt } from 'jose';
import { sendJson, serve } from '../../demo/lib/http.mjs';
import { requireToken } from '../../demo/lib/require-token.mjs';
import { parseUser } from '../../dist/lib/cli/dev/arguments.js';
import { startEmbeddedProvider } from '../../dist/lib/cli/dev/provider.js';
import { BUNDLE, startApp, tag } from '../support/app.mjs';
import { cleanUp } from '../support/clean-up.mjs';
import { startDev } from '../support/dev.mjs';
import {
  arrivesAt,
  clickLogin,
  clickLogout,
  defineEl,
  getToken,
  loginForm,
  status,
  until,
} from '../support/page.mjs';
import { newProfile } from '../support/stage.mjs';

async function openPage(t) {
  const profile = await newProfile(t);
  await defineEl(profile.context);
  return { ...profile, page: await profile.context.newPage() };
}

async function typeIn(page, name) {
  await page.fill('#username', name);
  await page.fill('#password', name);
  await page.click('#kc-login');
}

for (const flags of [[], ['--keycloak']]) {
  test(`dev ${flags} gives a token event, and a token that the manual's API code accepts`, async (t) => {
    const user = ['--user', 'ann:admin,shop:buyer', '--audience', 'orders-api'];
    const { origin, issuer, output } = await startDev(t, ...user, ...flags);
    assert.match(output, /For development only.*ann \/ ann.*<keycloak-login url=/s);
    assert.throws(() => requireToken({ issuer }), /needs the audience/);
    const authorize = requireToken({ issuer, audience: 'orders-api' });
    const api = await serve(async (request, response) => {
      if (await authorize(request, response, { role: 'admin', maxAge: 60 })) sendJson(response, 200, {});
    });
    cleanUp(t, api.close);
    const { page, logs } = await openPage(t);

    for (const address of [`${origin}/?id=7`, origin.replace('localhost', '127.0.0.1')]) {
      await page.goto(address);
      await clickLogin(page);
      await typeIn(page, 'ann');
      await arrivesAt(page, new URL(address).href);
      await status(page, 'signed-in');
      const token = await getToken(page, { force: true });
      const { azp, acr, amr, preferred_username, realm_access, resource_access, given_name, sid } =
        decodeJwt(token);
      assert.deepEqual({ amr, roles: realm_access.roles }, { amr: [], roles: ['admin'] });
      assert.deepEqual(
        [azp, acr, preferred_username, given_name, resource_access.shop.roles, sid],
        ['myapp-frontend', '1', 'ann', 'Ann', ['buyer'], await page.evaluate(() => el.user.sid)],
      );
      const response = await fetch(`http://127.0.0.1:${api.port}`, {
        headers: { Authorization: `Bearer ${token}` },
      });
      assert.deepEqual(
        [response.status, await page.evaluate(async () => (await el.loadUserInfo()).email)],
        [200, 'ann@example.com'],
      );
      await Promise.all([page.waitForEvent('load'), clickLogout(page)]);
      await status(page, 'signed-out');
    }
    assert.ok(
      logs.some((line) => line.startsWith('Signed in as Ann User')),
      logs.join(),
    );
  });
}

test('the embedded provider has otp in amr until that is old, and then shows its form again', async (t) => {
  const realm = { realm: 'myapp', clientId: 'app', users: [parseUser('demo')], audiences: [] };
  const [provider, app] = await Promise.all([startEmbeddedProvider(realm, 0), startApp()]);
  cleanUp(t, () => Promise.all([provider.stop(), app.close()]));
  app.body = BUNDLE + tag({ url: provider.url, realm: 'myapp', 'client-id': 'app' });
  const page = await (await newProfile(t)).context.newPage();
  const claims = async () => {
    const { acr, amr } = decodeJwt(await getToken(page, { force: true }));
    return { acr, amr };
  };
  const stepUp = async () => {
    await page.evaluate(() => void el.login({ acrValues: '2' }));
    await typeIn(page, 'demo');
    await status(page, 'signed-in');
  };
  await page.goto(app.origin);
  await status(page, 'signed-out');
  await stepUp();
  assert.deepEqual(await claims(), { acr: '2', amr: ['otp'] });

  // The provider runs in this process, so this is its clock.
  const { now } = Date;
  t.mock.method(Date, 'now', () => now() + 301_000);
  assert.deepEqual(await claims(), { acr: '2', amr: [] });
  await stepUp();
  assert.deepEqual(await claims(), { acr: '2', amr: ['otp'] });
});

test('the embedded form can be cancelled, refuses a wrong password, and is no dead end after Back', async (t) => {
  const { origin } = await startDev(t);
  const { page, logs } = await openPage(t);
  await page.goto(origin);
  await clickLogin(page);
  await page.getByRole('button', { name: 'Cancel' }).click();
  await until(() => logs.some((line) => line.startsWith('access_denied')));

  await clickLogin(page);
  await loginForm(page);
  const form = page.url();
  await typeIn(page, 'nobody');
  await page.getByRole('alert').waitFor();
  await typeIn(page, 'guest');
  await status(page, 'signed-in');
  for (const address of [form, await page.evaluate(() => el.accountUrl)]) {
    await page.goto(address);
    await page.getByRole('link', { name: 'Back to the app' }).click();
    await status(page, 'signed-in');
  }
});

test('a logout by request ends the embedded session, as the idle timeout needs', async (t) => {
  const { origin } = await startDev(t);
  const { page } = await openPage(t);
  await page.goto(origin);
  await clickLogin(page);
  await typeIn(page, 'demo');
  await status(page, 'signed-in');
  const answered = page.waitForResponse(/\/logout$/);
  await page.evaluate(() => (el.idleTimeout = 1));
  assert.equal((await answered).status(), 204);
  await page.evaluate(() => ((el.idleTimeout = null), localStorage.clear()));
  await clickLogin(page);
  await loginForm(page);
});

test('a silent frame finds nobody with no redirect, and what needs Keycloak says so', async (t) => {
  const { origin, folder } = await startDev(t);
  const file = join(folder, 'index.html');
  const silent = 'mode="check-sso" silent-redirect-uri="/silent-check-sso.html" realm=';
  await writeFile(file, (await readFile(file, 'utf8')).replace('realm=', silent));
  const { page } = await openPage(t);
  const visited = [];
  page.on('request', (request) => {
    if (request.isNavigationRequest() && request.frame() === page.mainFrame()) visited.push(request.url());
  });
  await page.goto(origin);
  await page.waitForFunction(() => window.el?.status === 'signed-out');
  assert.deepEqual(visited, [new URL(origin).href]);
  await page.evaluate(() => void el.register());
  await page.getByText('has no registration').waitFor();
});
