import assert from 'node:assert/strict';
import { test } from 'node:test';
import { freePort, serve } from '../../demo/lib/http.mjs';
import { run, start } from '../../demo/lib/project.mjs';
import { violations } from '../support/axe.mjs';
import { cleanUp } from '../support/clean-up.mjs';
import { clickLogin, clickLogout, submitForm, until } from '../support/page.mjs';
import { admin } from '../support/realm.mjs';
import { newProfile } from '../support/stage.mjs';

/** Starts the demo, and waits for as long as its realms take to import. Rejects with its output if it ends first. */
async function startDemo(t, flags) {
  const env = { ...process.env, PORT: await freePort() };
  const demo = start(process.execPath, ['demo/start.mjs', '--built', ...flags], { env });
  cleanUp(t, () => demo.kill());
  let output = '';
  return new Promise((resolve, reject) => {
    demo.on('close', () => reject(new Error(`The demo has ended.\n${output}`)));
    demo.stderr.on('data', (data) => (output += data));
    demo.stdout.on('data', (data) => {
      const [, address, username, password] =
        /Demo +(\S+).*Login +(\w+) \/ (\w+)\n/s.exec((output += data)) ?? [];
      if (address) resolve({ address, username, password });
    });
  });
}

/** Signs in on the two-tenant page, pins a second tab to one tenant, and switches the first to the other. */
async function useTenants(t, { address, username, password }) {
  const { context } = await newProfile(t);
  const served = (tab, tenant) => tab.getByText(`The API served the data of ${tenant}`).waitFor();
  const page = await context.newPage();
  await page.goto(`${address}/tenants/`);
  await clickLogin(page);
  await submitForm(page, { username }, password);
  await served(page, 'acme');
  const [pinned] = await Promise.all([
    context.waitForEvent('page'),
    page.getByRole('link', { name: 'acme' }).click(),
  ]);
  await served(pinned, 'acme');
  await page.locator('[part=menu-button]').click();
  await page.locator('[part=organization]', { hasText: 'Beta Industries' }).click();
  await served(page, 'beta');
  await pinned.reload();
  await served(pinned, 'acme');
}

for (const flags of [[], ['--keycloak']]) {
  test(`the demo ${flags.length ? 'on Keycloak' : 'on the embedded provider'} signs in, calls the API and signs out`, async (t) => {
    if (flags.length) {
      if ((await admin('GET', '?briefRepresentation=true')).some(({ realm }) => realm === 'myapp'))
        return t.skip('This server has a realm myapp of its own.');
      cleanUp(t, () => Promise.all(['/myapp', '/tenants'].map((realm) => admin('DELETE', realm))));
    }
    const { address, username, password } = await startDemo(t, flags);
    if (flags.length) await useTenants(t, { address, username, password });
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

    await Promise.all([page.waitForEvent('load'), clickLogout(page)]);
    await page.locator('[part=login-button]').waitFor();
    await until(() =>
      page.evaluate(() => performance.getEntriesByType('navigation')[0].name.includes('/callback?state=')),
    );
    for (const name of ['Popup', 'DPoP', 'PAR']) await page.getByLabel(name, { exact: true }).check();
    const [popup] = await Promise.all([page.waitForEvent('popup'), clickLogin(page)]);
    await submitForm(popup, { username }, password);
    await page.getByText('You have the role').waitFor();
    await press('Call the API', 'DPoP proof');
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
