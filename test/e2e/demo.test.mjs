import assert from 'node:assert/strict';
import { test } from 'node:test';
import { missingPrograms } from '../../demo/lib/backend.mjs';
import { freePort, serve } from '../../demo/lib/http.mjs';
import { run } from '../../demo/lib/project.mjs';
import { violations } from '../support/axe.mjs';
import { cleanUp } from '../support/clean-up.mjs';
import { startUntilReady } from '../support/dev.mjs';
import { clickLogin, clickLogout, submitForm, until } from '../support/page.mjs';
import { openPopup } from '../support/reauth.mjs';
import { admin } from '../support/realm.mjs';
import { newProfile } from '../support/stage.mjs';

const [username, password] = ['demo', 'demo'];

/** Resolves to the demo's address. */
async function startDemo(t, flags) {
  const env = { ...process.env, PORT: await freePort() };
  return /Demo +(\S+)/.exec(await startUntilReady(t, ['demo/start.mjs', '--built', ...flags], { env }))[1];
}

/** Switches the sample site to another organization, whose data is slow and then fails. */
async function useOrganizations(t, address) {
  const page = await (await newProfile(t)).context.newPage();
  const switchTo = async (name) => {
    await page.locator('[part=menu-button]').click();
    await page.locator('[part=organization]', { hasText: name }).click();
  };
  await page.goto(`${address}/site/bookings`, { waitUntil: 'commit' });
  await submitForm(page, { username }, password);
  await page.getByText('Dinghy for Demo').waitFor();
  // Keycloak lists them in no fixed order.
  await switchTo('North Harbour');
  await page.getByText('Dinghy for Demo, north').waitFor();
  const held = new Promise((resolve) => page.route('**/api/bookings', resolve, { times: 1 }));
  await switchTo('South Harbour');
  const request = await held;
  assert.equal(await page.getByText('Dinghy for').count(), 0);
  await request.fulfill({ status: 500 });
  await page.getByText('could not be loaded').waitFor();
  await switchTo('North Harbour');
  await page.getByText('Dinghy for Demo, north').waitFor();
}

for (const flags of [[], ['--keycloak']]) {
  test(`the demo ${flags.length ? 'on Keycloak' : 'on the embedded provider'} signs in, calls the API and signs out`, async (t) => {
    if (flags.length) {
      if ((await admin('GET', '?briefRepresentation=true')).some(({ realm }) => realm === 'myapp'))
        return t.skip('This server has a realm myapp of its own.');
      cleanUp(t, () => Promise.all(['/myapp', '/harbour'].map((realm) => admin('DELETE', realm))));
    }
    const address = await startDemo(t, flags);
    if (flags.length) await useOrganizations(t, address);
    const page = await (await newProfile(t)).context.newPage();
    const press = async (name, answer) => {
      await page.getByRole('button', { name }).click();
      await page.locator('#result').getByText(answer).waitFor();
    };
    await page.goto(address);
    await press('Call the API', '401');
    assert.deepEqual(await violations(page), []);
    await clickLogin(page);
    await submitForm(page, { username }, password);
    await page.getByText('You have the role').waitFor();
    assert.equal(await page.locator('#steps .done').count(), 4);
    await press('Call the API', 'Hello, demo');
    await press('Load user info', 'demo@example.com');
    assert.deepEqual(await violations(page), []);

    const answerDialog = async (name, answer) => {
      await page.getByRole('button', { name }).click();
      await submitForm(await openPopup(page), { username }, password);
      await page.locator('#result').getByText(answer).waitFor();
    };
    await answerDialog('End the session at the server', 'the page has stayed');
    // On Keycloak the user would have to set up an OTP.
    if (!flags.length) await answerDialog('Step up for a payment', 'The payment was made');

    await Promise.all([page.waitForEvent('load'), clickLogout(page)]);
    await page.locator('[part=login-button]').waitFor();
    assert.equal(await page.locator('#steps .done').count(), 0);
    await until(() =>
      page.evaluate(() => performance.getEntriesByType('navigation')[0].name.includes('/callback?state=')),
    );
    for (const name of ['Popup', 'DPoP', 'PAR']) await page.getByLabel(name, { exact: true }).check();
    const [popup] = await Promise.all([page.waitForEvent('popup'), clickLogin(page)]);
    await submitForm(popup, { username }, password);
    await page.getByText('You have the role').waitFor();
    await press('Call the API', 'DPoP proof');
    await page.getByRole('button', { name: 'Sign out here only' }).click();
    await page.locator('[part=login-button]').waitFor();
    assert.doesNotMatch(await page.locator('main').textContent(), /Hello, demo|demo@example/);
  });
}

test('a busy port gets a clear message', async (t) => {
  const server = await serve();
  cleanUp(t, server.close);
  const env = { ...process.env, PORT: server.port };
  await assert.rejects(
    run(process.execPath, ['demo/start.mjs'], { env, quiet: true }),
    /Port \d+ is in use.*PORT=/,
  );
});

test(
  'start:backend serves a private page that its server has rendered',
  { skip: missingPrograms().join(' ') || false },
  async (t) => {
    const address = await startDemo(t, ['--backend']);
    const page = await (await newProfile(t)).context.newPage();
    await page.goto(`${address}/private`);
    const realm = /realms\/([^/]+)/.exec(page.url())[1];
    cleanUp(t, () => admin('DELETE', `/${realm}`));
    await submitForm(page, { username }, password);
    await page.getByRole('heading', { name: 'Demo User' }).waitFor();
    assert.match(await page.evaluate(async () => (await fetch('/private')).text()), /demo@example.com/);
    await page.getByRole('navigation').getByRole('link', { name: 'Bookings' }).click();
    await page.getByText('Dinghy for Demo').waitFor();
    assert.equal(await page.evaluate(async () => (await fetch('/api/bookings')).status), 403);
    await page.locator('[part=menu-button]').click();
    await clickLogout(page);
    await page.getByText('Sign in to see your bookings').waitFor();
  },
);

test('start:backend says how to get a program that is missing', () =>
  assert.rejects(
    run(process.execPath, ['demo/start.mjs', '--backend'], { env: { PATH: '' }, quiet: true }),
    /oauth2-proxy is not on PATH. Get it .*\nredis-server is not on PATH/,
  ));
