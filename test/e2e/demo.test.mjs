import assert from 'node:assert/strict';
import { test } from 'node:test';
import { freePort, serve } from '../../demo/lib/http.mjs';
import { run, start } from '../../demo/lib/project.mjs';
import { violations } from '../support/axe.mjs';
import { clickLogin, clickLogout, submitForm, until } from '../support/page.mjs';
import { admin } from '../support/realm.mjs';
import { newProfile } from '../support/stage.mjs';

for (const flags of [[], ['--keycloak']]) {
  test(`the demo ${flags.length ? 'on Keycloak' : 'on the embedded provider'} signs in, calls the API and signs out`, async (t) => {
    if (flags.length) {
      if ((await admin('GET', '')).some(({ realm }) => realm === 'myapp'))
        return t.skip('This server has a realm myapp of its own.');
      t.after(() => Promise.all(['/myapp', '/tenants'].map((realm) => admin('DELETE', realm))));
    }
    const env = { ...process.env, PORT: await freePort() };
    const demo = start(process.execPath, ['demo/start.mjs', '--built', ...flags], { env });
    t.after(() => demo.kill());
    let output = '';
    demo.stdout.on('data', (data) => (output += data));
    const [, address, username, password] = await until(() =>
      /Demo +(\S+).*Login +(\w+) \/ (\w+)/s.exec(output),
    );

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
  t.after(server.close);
  const env = { ...process.env, PORT: server.port };
  await assert.rejects(
    run(process.execPath, ['demo/start.mjs'], { env, quiet: true }),
    /Port \d+ is in use.*PORT=/,
  );
});
