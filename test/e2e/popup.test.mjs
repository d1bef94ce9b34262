import assert from 'node:assert/strict';
import { test } from 'node:test';
import { clickLogin, loginForm, status, submitForm, until } from '../support/page.mjs';
import { stage } from '../support/stage.mjs';

const attributes = { flow: 'popup' };

async function openPopup(page) {
  const [popup] = await Promise.all([page.context().waitForEvent('page'), clickLogin(page)]);
  await loginForm(popup);
  return popup;
}

for (const policy of ['unsafe-none', 'same-origin']) {
  test(`a popup signs in and closes under the opener policy ${policy}, and the page keeps its state`, async (t) => {
    const { open, page, app, user, hears, heard, proxy } = await stage(t, { attributes });
    app.headers['Cross-Origin-Opener-Policy'] = policy;
    app.body += '<input>';
    await open();
    await page.fill('input', 'half a sentence');
    const popup = await openPopup(page);
    await submitForm(popup, user);
    assert.equal((await hears('token', 1, page)).reason, 'login');
    await until(() => popup.isClosed());
    assert.equal(await page.inputValue('input'), 'half a sentence');
    assert.deepEqual([heard('auth-error'), heard('token', popup), proxy.kinds()], [[], [], ['auth', 'code']]);
  });

  test(`the button works again after the popup is closed under ${policy}`, async (t) => {
    const { open, page, app, user, hears, heard } = await stage(t, { attributes });
    app.headers['Cross-Origin-Opener-Policy'] = policy;
    await open();
    await (await openPopup(page)).close();
    await status(page, 'signed-out');
    await submitForm(await openPopup(page), user);
    await hears('token', 1, page);
    assert.deepEqual(heard('auth-error'), []);
  });
}

test('a blocked popup is a clear error', async (t) => {
  const { open, page, app, hears, proxy } = await stage(t, { attributes });
  app.body += '<script>window.open = () => null</script>';
  await open();
  await clickLogin(page);
  assert.equal((await hears('auth-error')).code, 'popup_blocked');
  await status(page, 'signed-out');
  assert.deepEqual(proxy.calls, []);
});

test('a refusal in the popup reaches the page and rejects login()', async (t) => {
  const { open, page, hears, heard } = await stage(t, { attributes, client: { standardFlowEnabled: false } });
  await open();
  await status(page, 'signed-out');
  assert.equal(await page.evaluate(() => el.login().catch(({ code }) => code)), 'unauthorized_client');
  assert.match((await hears('auth-error')).hint, /Standard flow/);
  assert.equal(heard('auth-error').length, 1);
});

test('a popup whose opener has gone signs in by itself', async (t) => {
  const { open, page, user, hears } = await stage(t, { attributes });
  await open();
  const popup = await openPopup(page);
  await page.close();
  await submitForm(popup, user);
  assert.equal((await hears('token', 1, popup)).reason, 'login');
});
