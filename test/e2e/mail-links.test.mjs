import assert from 'node:assert/strict';
import { test } from 'node:test';
import { addOrganizations } from '../../demo/lib/keycloak.mjs';
import { realmConfig } from '../../dist/lib/cli/realm.js';
import { startMailSink } from '../support/mail.mjs';
import { arrivesAt, clickLogin, status, until } from '../support/page.mjs';
import { PASSWORD } from '../support/realm.mjs';
import { stage } from '../support/stage.mjs';

async function mailStage(t, realm) {
  const mail = await startMailSink(t);
  const scene = await stage(t, {
    attributes: { 'redirect-uri': '/' },
    realm: { ...mail.settings, ...realm },
  });
  const followLink = async () => {
    const tab = await scene.context.newPage();
    // A mail that an administrator causes has the server's own host, and not the proxy's.
    await tab.goto((await mail.link()).replace(/^http:\/\/[^/]+/, scene.proxy.url), { waitUntil: 'commit' });
    return tab;
  };
  return { ...scene, followLink };
}

/** Fills in those of the fields that the form has, and sends it. */
async function fill(page, first, values) {
  await page.locator(`[name="${first}"]`).waitFor();
  await page.evaluate(
    ([name, entries]) => {
      const { form } = document.querySelector(`[name="${name}"]`);
      for (const [field, value] of entries) if (form.elements[field]) form.elements[field].value = value;
      setTimeout(() => HTMLFormElement.prototype.submit.call(form));
    },
    [first, Object.entries(values)],
  );
}

const NEW_PASSWORD = { password: PASSWORD, 'password-new': PASSWORD, 'password-confirm': PASSWORD };
const NEW_USER = {
  username: 'new',
  email: 'new@example.com',
  firstName: 'New',
  lastName: 'User',
  ...NEW_PASSWORD,
};

test('after "Verify email" in a new tab, both tabs are signed in where sign-up began', async (t) => {
  const { open, page, app, followLink, heard } = await mailStage(t, {
    registrationAllowed: true,
    verifyEmail: true,
  });
  await open('/pricing?plan=team');
  await status(page, 'signed-out');
  await page.evaluate(() => void el.register());
  await fill(page, 'firstName', NEW_USER);
  // The mail can arrive before this page, whose request would then make the link's page expire.
  await page.getByText('You need to verify your email address').waitFor();
  const tab = await followLink();
  // Recent versions ask for the password only after the address is verified.
  await until(
    async () => tab.url().startsWith(app.origin) || (await tab.locator('[name=password-new]').count()),
  );
  if (!tab.url().startsWith(app.origin)) await fill(tab, 'password-new', NEW_PASSWORD);
  for (const each of [tab, page]) {
    await arrivesAt(each, `${app.origin}/pricing?plan=team`);
    await status(each, 'signed-in');
  }
  assert.deepEqual(heard('auth-error'), []);
});

test('"Forgot password" in a new tab ends at the deep link with no error, and the verifier is not shared', async (t) => {
  const { open, page, app, user, followLink, heard, proxy } = await mailStage(t, {
    resetPasswordAllowed: true,
  });
  await open('/orders/7?tab=2');
  await clickLogin(page);
  await page.getByRole('link', { name: 'Forgot Password' }).click();
  await page.getByText('Forgot Your Password').waitFor();
  await fill(page, 'username', { username: user.username });
  // Chromium ignores the closing of a tab while a navigation commits.
  await page.getByText('You should receive an email').waitFor();
  await page.close();
  const tab = await followLink();
  await fill(tab, 'password-new', NEW_PASSWORD);
  await arrivesAt(tab, `${app.origin}/orders/7?tab=2`);
  await status(tab, 'signed-in');
  assert.deepEqual([heard('auth-error'), proxy.of('code').length], [[], 1]);
  assert.doesNotMatch(await tab.evaluate(() => JSON.stringify(localStorage)), /verifier/);
});

test("an organization's invitation ends signed in at its own URL, with a clean address", async (t) => {
  const { organizationsEnabled, clientPolicies } = realmConfig(
    '',
    { redirectUris: [] },
    { organizations: true },
  );
  const { app, proxy, realm, followLink, heard, issuer } = await mailStage(t, {
    organizationsEnabled,
    clientPolicies,
    registrationAllowed: true,
  });
  await realm.api('PUT', '', { attributes: { frontendUrl: proxy.url } });
  const { acme } = await addOrganizations(realm.api, { acme: 'Acme' });

  await realm.api('PUT', `/organizations/${acme}`, {
    ...(await realm.api('GET', `/organizations/${acme}`)),
    redirectUrl: `${app.origin}/welcome`,
  });
  await realm.api(
    'POST',
    `/organizations/${acme}/members/invite-user`,
    new URLSearchParams({ email: NEW_USER.email }),
  );
  const tab = await followLink();
  await fill(tab, 'firstName', NEW_USER);
  await until(() => heard('token', tab).length > 1);
  await arrivesAt(tab, `${app.origin}/welcome`);
  assert.deepEqual([heard('auth-error'), await tab.evaluate(() => el.user.email)], [[], NEW_USER.email]);

  // The policy's exception for invitations leaves PKCE required for a client with no setting of its own.
  await realm.add({ clients: [{ clientId: 'plain', publicClient: true, redirectUris: [app.origin] }] });
  const query = new URLSearchParams({ client_id: 'plain', response_type: 'code', redirect_uri: app.origin });
  const { headers } = await fetch(`${issuer}/protocol/openid-connect/auth?${query}`, { redirect: 'manual' });
  assert.match(headers.get('location'), /code_challenge_method/);
});
