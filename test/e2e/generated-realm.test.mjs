// What Keycloak does with the realm that `config` prints.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { decodeJwt } from 'jose';
import { Secret, TOTP } from 'otpauth';
import { addOrganizations } from '../../demo/lib/keycloak.mjs';
import { generatedStage } from '../support/generated-realm.mjs';
import { startMailSink } from '../support/mail.mjs';
import { clickLogin, getToken, status, submitForm, until } from '../support/page.mjs';
import { PASSWORD } from '../support/realm.mjs';
import { begin, openPopup, REUSABLE_OTPS, servePayments, submitOtp, WITH_OTP } from '../support/reauth.mjs';
import { addBroker } from '../support/set-ups.mjs';

const roleFlags = (...roles) => roles.flatMap((role) => ['--role', role]);
const claimsOf = async (page) => decodeJwt(await getToken(page, { force: true }));
const failuresOf = ({ realm, user }) => realm.api('GET', `/attack-detection/brute-force/users/${user.id}`);

/** Sends a form, and waits until Keycloak has counted the failure. */
async function failOnce(scene, send) {
  const before = (await failuresOf(scene)).numFailures;
  await Promise.all([scene.page.waitForEvent('load'), send()]);
  await until(async () => (await failuresOf(scene)).numFailures > before, 'the failure to be counted');
}

/** Keycloak also locks a user after two failures within a second, which would hide the count. */
const NO_QUICK_LOCK = { quickLoginCheckMilliSeconds: 0 };

test('tokens carry the roles that --role names, and no other', async (t) => {
  const flags = roleFlags('admin', 'Head of Sales', ':orders:read', 'shop:buyer', 'app:editor', 'admin');
  const { realm, user, page, signIn } = await generatedStage(t, [...flags, '--role', 'account:view-groups']);
  await realm.api('POST', '/roles', { name: 'unnamed' });
  const give = async (owner, mappings, ...names) => {
    const roles = await Promise.all(names.map((name) => realm.api('GET', `${owner}/roles/${name}`)));
    await realm.api('POST', `/users/${user.id}/role-mappings${mappings}`, roles);
  };
  await give('', '/realm', 'admin', 'Head of Sales', 'orders:read', 'unnamed');
  for (const [client, role] of Object.entries({ shop: 'buyer', app: 'editor', account: 'view-groups' })) {
    const path = `/clients/${(await realm.findClient(client)).id}`;
    await give(path, path, role);
  }
  await signIn();
  const { realm_access, resource_access } = await claimsOf(page);
  const ofClients = Object.entries(resource_access).map(([client, { roles }]) => [client, roles.sort()]);
  assert.deepEqual(
    { realm: realm_access.roles.sort(), ...Object.fromEntries(ofClients) },
    {
      realm: ['Head of Sales', 'admin', 'orders:read'],
      shop: ['buyer'],
      app: ['editor'],
      account: ['view-groups', 'view-profile'],
    },
  );
});

test("an administrator's token opens neither the admin API nor changes to the account", async (t) => {
  const { realm, proxy, issuer, page, signIn } = await generatedStage(t, [], {
    user: { clientRoles: { 'realm-management': ['realm-admin'] } },
  });
  await signIn();
  const statuses = async () => {
    const headers = {
      Accept: 'application/json',
      Authorization: `Bearer ${await getToken(page, { force: true })}`,
    };
    const users = await fetch(`${proxy.url}/admin/realms/${realm.name}/users`, { headers });
    const edit = await fetch(`${issuer}/account/sessions`, { method: 'DELETE', headers });
    return { users: users.status, edit: edit.status };
  };
  assert.deepEqual(await statuses(), { users: 403, edit: 403 });

  await realm.api('PUT', `/clients/${(await realm.findClient('app')).id}`, { fullScopeAllowed: true });
  assert.deepEqual(await statuses(), { users: 200, edit: 204 });
});

test('the list of organizations, an action and the account console work with the limited scope', async (t) => {
  const { realm, user, page, signIn, hears } = await generatedStage(t, ['--organizations'], {
    attributes: { organization: '*' },
  });
  await addOrganizations(realm.api, { acme: 'Acme Corporation' }, user.id);
  await signIn();
  const [{ name }] = await page.evaluate(() => el.loadOrganizations());
  assert.equal(name, 'Acme Corporation');

  await page.evaluate(() => void el.login({ action: 'UPDATE_PROFILE' }));
  await page.locator('#firstName').fill('Changed');
  await page.locator('#firstName').press('Enter');
  assert.equal((await hears('token', 2)).user.given_name, 'Changed');

  await page.goto(await page.evaluate(() => el.accountUrl));
  await until(async () => (await page.locator('#firstName').inputValue()) === 'Changed');
});

test('offline_access gives an offline token with the limited scope', async (t) => {
  const { page, proxy, signIn } = await generatedStage(t, [], { attributes: { scope: 'offline_access' } });
  await signIn();
  await getToken(page, { force: true });
  assert.equal(decodeJwt(proxy.of('refresh')[0].answer.json.refresh_token).typ, 'Offline');
});

test('ten wrong passwords lock the user out for a while, and leave the account enabled', async (t) => {
  const scene = await generatedStage(t, [], { realm: NO_QUICK_LOCK });
  const { realm, user, page, open } = scene;
  await open();
  await clickLogin(page);
  await page.waitForURL(/\/realms\//);
  for (let count = 0; count < 10; count++) await failOnce(scene, () => submitForm(page, user, 'wrong'));
  await Promise.all([page.waitForEvent('load'), submitForm(page, user)]);
  await page.getByText('Invalid username or password').waitFor();

  await realm.api('DELETE', `/attack-detection/brute-force/users/${user.id}`);
  await submitForm(page, user);
  await status(page, 'signed-in');
});

describe('with --step-up', () => {
  async function stepUpStage(t, { flags = [], attributes, realm, user = WITH_OTP } = {}) {
    const scene = await generatedStage(t, ['--step-up', ...flags], {
      attributes: { reauth: '', ...attributes },
      realm: { ...REUSABLE_OTPS, ...realm },
      user,
    });
    const statuses = servePayments(scene);
    /** Pays, with `answer` at work in the dialog's popup. Resolves to the statuses that the API gave. */
    async function pay(answer = submitOtp) {
      const outcome = await begin(scene.page, 'fetch', '/api/payments');
      await answer(await openPopup(scene.page));
      await outcome();
      return statuses.splice(0);
    }
    return { ...scene, pay };
  }

  /** The ID of the first field that Keycloak asks for. */
  const firstField = (page) =>
    page.locator('#otp, #totp, #password, #password-new').first().getAttribute('id');

  async function setUpOtp(page) {
    const secret = Secret.fromUTF8(await page.locator('#totpSecret').inputValue());
    await page.locator('#totp').fill(new TOTP({ secret }).generate());
    await page.evaluate(() => void setTimeout(() => document.querySelector('#totp').form.submit()));
  }

  async function setOtpSeconds({ api }, seconds) {
    const executions = await api('GET', '/authentication/flows/level 2 in the browser/executions');
    const path = `/authentication/config/${executions.at(-1).authenticationConfig}`;
    const { config, ...rest } = await api('GET', path);
    await api('PUT', path, { ...rest, config: { ...config, 'default.reference.maxAge': `${seconds}` } });
  }

  test('an old OTP does not pay after a password in another app, and a new one does', async (t) => {
    const { realm, page, signIn, pay, passwordInAnotherApp } = await stepUpStage(t);
    await signIn();
    assert.deepEqual(await pay(), [401, 200]);
    assert.deepEqual((await claimsOf(page)).amr, ['otp']);

    await setOtpSeconds(realm, 1);
    await until(async () => !(await claimsOf(page)).amr.length, 'the OTP to grow old');
    await passwordInAnotherApp();
    const { acr, auth_time } = await claimsOf(page);
    assert.deepEqual({ acr, isRecent: Date.now() / 1000 - auth_time < 300 }, { acr: '2', isRecent: true });
    await setOtpSeconds(realm, 300);
    assert.deepEqual(await pay(), [401, 200]);
  });

  test('a password in another app right after the OTP does not keep the user from paying', async (t) => {
    const { page, signIn, pay, passwordInAnotherApp } = await stepUpStage(t);
    await signIn();
    await pay();
    await passwordInAnotherApp();
    assert.deepEqual((await claimsOf(page)).amr, []);
    assert.deepEqual(await pay(), [401, 200]);
  });

  test('a user who sets up an OTP in the dialog pays at once', async (t) => {
    const { signIn, pay } = await stepUpStage(t, { user: {} });
    await signIn();
    assert.deepEqual(await pay(setUpOtp), [401, 200]);
  });

  test('ten wrong OTPs lock the user out', async (t) => {
    const scene = await stepUpStage(t, { realm: NO_QUICK_LOCK });
    await scene.signIn();
    await scene.page.goto(scene.loginUrl({ acr_values: '2' }));
    for (let count = 0; count < 10; count++) await failOnce(scene, () => submitOtp(scene.page, 'wrong'));
    await Promise.all([scene.page.waitForEvent('load'), submitOtp(scene.page)]);
    assert.equal(await firstField(scene.page), 'otp');
    assert.equal((await failuresOf(scene)).disabled, true);
  });

  test('at level 1, neither an action nor the account console adds or deletes an OTP', async (t) => {
    const { realm, user, page, issuer, signIn, loginUrl } = await stepUpStage(t);
    await signIn();
    const accountUrl = await page.evaluate(() => el.accountUrl);
    const { id } = (await realm.api('GET', `/users/${user.id}/credentials`)).find(
      ({ type }) => type === 'otp',
    );
    for (const kc_action of ['CONFIGURE_TOTP', `delete_credential:${id}`]) {
      await page.goto(loginUrl({ kc_action }));
      assert.equal(await firstField(page), 'otp', kc_action);
    }
    await page.goto(loginUrl({ kc_action: 'configure_totp' }));
    assert.equal(await page.locator('#totp').count(), 0);

    const [request] = await Promise.all([
      page.waitForRequest((each) => each.headers().authorization),
      page.goto(accountUrl),
    ]);
    const headers = { Accept: 'application/json', Authorization: request.headers().authorization };
    const read = await fetch(`${issuer}/account/credentials`, { headers });
    const deletion = await fetch(`${issuer}/account/credentials/${id}`, { method: 'DELETE', headers });
    assert.deepEqual({ read: read.status, deletion: deletion.status }, { read: 200, deletion: 403 });
  });

  /** Begins a login with these options, and follows the mail for a forgotten password. */
  async function resetStage(t, options) {
    const mail = await startMailSink(t);
    const scene = await stepUpStage(t, { realm: { ...mail.settings, resetPasswordAllowed: true } });
    const { page, user, open } = scene;
    await open();
    await status(page, 'signed-out');
    await page.evaluate((given) => void el.login(given), options);
    await page.getByRole('link', { name: 'Forgot Password' }).click();
    await page.getByText('Forgot Your Password').waitFor();
    await page.locator('#username').fill(user.username);
    await page.locator('#username').press('Enter');
    await page.getByText('You should receive an email').waitFor();
    await page.goto(await mail.link());
    return scene;
  }

  async function choosePassword(page) {
    for (const field of ['#password-new', '#password-confirm']) await page.locator(field).fill(PASSWORD);
    await page.locator('#password-confirm').press('Enter');
    await status(page, 'signed-in');
  }

  test('a forgotten password gives level 1, and keeps the OTP', async (t) => {
    const { page, pay } = await resetStage(t, {});
    assert.equal(await firstField(page), 'password-new');
    await choosePassword(page);
    const { acr, amr } = await claimsOf(page);
    assert.deepEqual({ acr, amr }, { acr: '1', amr: [] });
    assert.deepEqual(await pay(), [401, 200]);
  });

  test('a forgotten password on the way to level 2 asks for the OTP', async (t) => {
    const { page } = await resetStage(t, { acrValues: '2' });
    await submitOtp(page);
    await choosePassword(page);
    const { acr, amr } = await claimsOf(page);
    assert.deepEqual({ acr, amr }, { acr: '2', amr: ['otp'] });
  });

  test('a forgotten password on the way to a new OTP asks for the old one', async (t) => {
    const { page } = await resetStage(t, { action: 'CONFIGURE_TOTP' });
    assert.equal(await firstField(page), 'otp');
  });

  /** Adds an identity provider as the manual says. Its user has an OTP here, and no password. */
  async function brokerStage(t, options) {
    const scene = await stepUpStage(t, options);
    const { realm, issuer, page, open } = scene;
    const { partner } = await addBroker(t, realm, issuer, {
      postBrokerLoginFlowAlias: 'post login with step-up',
    });
    const user = await realm.addUser({
      credentials: WITH_OTP.credentials.filter(({ type }) => type === 'otp'),
      federatedIdentities: [{ identityProvider: 'partner', userId: partner.id, userName: partner.username }],
    });
    async function signIn(login) {
      await open();
      await status(page, 'signed-out');
      await page.evaluate((given) => void el.login({ idpHint: 'partner', ...given }), login);
      await submitForm(page, partner);
    }
    return { ...scene, user, signIn };
  }

  for (const [where, options] of Object.entries({
    'in a plain realm': {},
    'in an organization': { flags: ['--organizations'], attributes: { organization: 'acme' } },
  })) {
    test(`a user from an identity provider steps up with the OTP alone, ${where}`, async (t) => {
      const { realm, user, page, proxy, signIn, pay } = await brokerStage(t, options);
      if (options.flags) await addOrganizations(realm.api, { acme: 'Acme' }, user.id);
      await signIn();
      await status(page, 'signed-in');
      assert.equal((await claimsOf(page)).acr, '1');
      assert.deepEqual(await pay(), [401, 200]);
      // With it, Keycloak would ask for a password once the login is old.
      assert.equal(proxy.of('auth').findLast(({ query }) => query.acr_values).query.max_age, undefined);
    });
  }

  for (const login of [{ acrValues: '2' }, { action: 'CONFIGURE_TOTP' }]) {
    test(`a login at an identity provider with ${Object.keys(login)} ends by asking for the OTP`, async (t) => {
      const { realm, page, signIn } = await brokerStage(t);
      await signIn(login);
      await page.waitForURL(new RegExp(`/realms/${realm.name}/login-actions/`));
      assert.equal(await firstField(page), 'otp');
    });
  }
});
