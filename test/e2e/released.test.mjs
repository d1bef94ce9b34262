import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test as anyTest } from 'node:test';
import { send } from '../../demo/lib/http.mjs';
import { addOrganizations } from '../../demo/lib/keycloak.mjs';
import { tag } from '../support/app.mjs';
import { claimIn, NAMES, worksIn } from '../support/organizations.mjs';
import {
  clickLogin,
  clickLogout,
  getToken,
  loginForm,
  status,
  storageEmpties,
  submitForm,
  until,
} from '../support/page.mjs';
import { hasReleases, releasedBuild, RELEASES } from '../support/released.mjs';
import { stage } from '../support/stage.mjs';

const test = (name, run) => anyTest(name, { skip: !hasReleases && 'the git history is missing' }, run);

/** An app whose next page loads get the earlier release or this one, as it is told. */
async function twoReleases(t, { version, ...options }) {
  const bundle = readFileSync(join(await releasedBuild(version), 'keycloak-login.js'));
  const scene = await stage(t, options);
  const { app, settings, retag } = scene;
  app.routes['/released.js'] = (response) => send(response, 200, 'text/javascript', bundle);
  const serve = (release) =>
    release === 'earlier'
      ? (app.body = `<script type="module" src="/released.js"></script>${tag(settings)}`)
      : retag();
  return { ...scene, serve };
}

const CASES = Object.keys(RELEASES).flatMap((version) => [
  [version, {}],
  [version, { storage: 'local', dpop: '' }],
]);

for (const [version, attributes] of CASES) {
  test(`a login begun on release ${version} finishes on this one, with ${JSON.stringify(attributes)}`, async (t) => {
    const { serve, open, page, user, hears, heard, app } = await twoReleases(t, { version, attributes });
    serve('earlier');
    await open('/?tab=2');
    await clickLogin(page);
    await loginForm(page);
    serve('this');
    await submitForm(page, user);
    assert.equal((await hears('token')).reason, 'login');
    await hears('token', 2);
    assert.deepEqual(
      [await page.evaluate(() => el.snapshot.status), page.url(), heard('auth-error')],
      ['signed-in', `${app.origin}/?tab=2`, []],
    );
  });

  for (const [first, second] of [
    ['earlier', 'this'],
    ['this', 'earlier'],
  ]) {
    test(`a tab of ${first} release and one of ${second} renew side by side and hear the first's logout, for ${version} with ${JSON.stringify(attributes)}`, async (t) => {
      const { serve, signIn, page, newTab, proxy, hears, heard, sessionEnds } = await twoReleases(t, {
        version,
        attributes,
      });
      serve(first);
      await signIn();
      serve(second);
      const tab = await newTab();
      for (let round = 0; round < 5; round++)
        await Promise.all([page, tab].map((each) => getToken(each, { force: true })));
      await until(async () => (await getToken(page)) === (await getToken(tab)));
      assert.deepEqual([...new Set(proxy.of('refresh').map(({ answer }) => answer.status))], [200]);
      assert.equal(proxy.of('auth').length, 1);

      serve('this');
      const tokens = heard('token').length;
      await clickLogout(page);
      assert.equal((await hears('signed-out', 1, tab)).reason, 'other-tab');
      await sessionEnds();
      await newTab('signed-out');
      assert.equal(heard('token').length, tokens);
    });
  }
}

for (const [version, first, second] of ['0.2', '0.3'].flatMap((each) => [
  [each, 'earlier', 'this'],
  [each, 'this', 'earlier'],
])) {
  test(`a logout that ${first} release could not send is sent by ${second} release, for ${version}`, async (t) => {
    const { serve, signIn, page, open, proxy, sessions, sessionEnds } = await twoReleases(t, {
      version,
    });
    serve(first);
    await signIn();
    proxy.fault = () => {};
    await page.evaluate(() => {
      Object.defineProperty(navigator, 'onLine', { value: false });
      return el.logout();
    });
    await open('/recorder.js');
    assert.equal((await sessions()).length, 1);
    proxy.fault = undefined;
    serve(second);
    await open();
    await sessionEnds();
    await storageEmpties(page);
  });
}

test('the startup cache does not outlive a logout by release 0.1, with no tab of this one open', async (t) => {
  const { serve, signIn, page, open, heard, hears } = await twoReleases(t, { version: '0.1' });
  await signIn();
  serve('earlier');
  await open();
  await hears('token', 2);
  await page.evaluate(() => el.logout({ local: true }));
  assert.ok(await page.evaluate(() => Object.keys(localStorage).some((key) => key.includes(' copy '))));
  serve('this');
  await open();
  await status(page, 'signed-out');
  assert.equal(heard('token').length, 2);
  await storageEmpties(page);
});

for (const first of ['earlier', 'this']) {
  test(`copies of release 0.3 and this one on one page exchange a code once, with ${first} release first`, async (t) => {
    const { app, settings, signIn, page, proxy, heard } = await twoReleases(t, { version: '0.3' });
    const files =
      first === 'earlier'
        ? ['/released.js', '/dist/keycloak-login.js']
        : ['/dist/keycloak-login.js', '/released.js'];
    app.body = `${tag(settings)}<script type="module">
      import '${files[0]}';
      import { getSession } from '${files[1]}';
      window.other = getSession(${JSON.stringify({ ...settings, clientId: settings['client-id'] })});
    </script>`;
    await signIn();
    await until(() => page.evaluate(() => el.user && window.other.user));
    assert.deepEqual([proxy.of('code').length, heard('auth-error')], [1, []]);
  });
}

test('a session that release 0.3 stored for organizations serves each of them with no login', async (t) => {
  const { serve, signIn, page, open, realm, user, proxy, retag } = await twoReleases(t, {
    version: '0.3',
    attributes: { organization: 'acme' },
    realm: { organizationsEnabled: true },
  });
  await addOrganizations(realm.api, NAMES, user.id);
  serve('earlier');
  await signIn();
  for (const organization of ['acme', 'beta']) {
    retag({ organization });
    await open();
    await worksIn(page, organization);
    assert.deepEqual(await claimIn(page, { force: true }), [organization]);
  }
  assert.equal(proxy.of('auth').length, 1);
});
