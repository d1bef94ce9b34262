import assert from 'node:assert/strict';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { chromium } from 'playwright-core';
import { launchOptions } from '../support/chromium.mjs';
import { cleanUp } from '../support/clean-up.mjs';
import {
  arrivesAt,
  clickLogin,
  getToken,
  inDatabase,
  loginForm,
  status,
  storedData,
  submitForm,
  until,
} from '../support/page.mjs';
import { stage } from '../support/stage.mjs';

const statuses = (events) => events.map((event) => event.status);

for (const storage of ['session', 'local']) {
  test(`with storage=${storage} a reload, a link and a new tab are signed in with no request`, async (t) => {
    const { signIn, page, open, newTab, proxy, heard, hears } = await stage(t, { attributes: { storage } });
    const { access_token } = await signIn();
    await page.reload();
    await hears('token', 2);
    await open('/other');
    await hears('token', 3);
    await newTab();
    await hears('token', 4);
    for (const token of heard('token').slice(1)) {
      assert.deepEqual([token.reason, token.access_token], ['restore', access_token]);
    }
    assert.deepEqual(proxy.kinds(), ['auth', 'code']);
    assert.deepEqual(statuses(heard('status-change').slice(2)), Array(4).fill('signed-in'));
  });

  test(`with storage=${storage} a browser restart ${storage === 'local' ? 'keeps' : 'ends'} the session`, async (t) => {
    const { app, user, proxy } = await stage(t, { attributes: { storage } });
    const profile = await mkdtemp(join(tmpdir(), 'profile-'));
    cleanUp(t, () => rm(profile, { recursive: true, force: true, maxRetries: 5 }));
    async function visit(act) {
      const context = await chromium.launchPersistentContext(profile, await launchOptions());
      const [page] = context.pages();
      await page.goto(app.origin, { waitUntil: 'commit' });
      await act(page).finally(() => context.close());
    }
    await visit(async (page) => {
      await clickLogin(page);
      await submitForm(page, user);
      await status(page, 'signed-in');
    });
    await visit((page) => status(page, storage === 'local' ? 'signed-in' : 'signed-out'));
    assert.deepEqual(
      proxy.of('auth').map(({ query }) => query.prompt),
      storage === 'local' ? [undefined] : [undefined, 'none'],
    );
  });
}

for (const storage of ['session', 'local', 'memory']) {
  test(`with storage=${storage} no token is readable at rest`, async (t) => {
    const { signIn, page, proxy, user } = await stage(t, { attributes: { storage } });
    await signIn();
    const data = await storedData(page);
    const { access_token, refresh_token, id_token } = proxy.of('code')[0].answer.json;
    const text = JSON.stringify([data, await page.content()]);
    for (const secret of [access_token, refresh_token, id_token, user.username])
      assert.ok(!text.includes(secret));
    assert.equal(data.records.length, storage === 'memory' ? 0 : 1);
    assert.equal(data.cookie !== '', storage === 'session');
  });
}

for (const [what, storage, script] of [
  ['storage=memory', 'memory', ''],
  ['no IndexedDB', 'session', 'Object.defineProperty(window, "indexedDB", { value: undefined })'],
  ['no Web Locks', 'session', 'delete Navigator.prototype.locks'],
  [
    'no cookies',
    'session',
    'if (location.hostname === "localhost") Object.defineProperty(document, "cookie", { get: () => "", set() {} })',
  ],
]) {
  test(`with ${what} tokens stay in the page, and a reload asks Keycloak silently`, async (t) => {
    const attributes = { storage, 'redirect-uri': '/callback' };
    const { signIn, page, app, context, proxy, hears, heard, accepts } = await stage(t, { attributes });
    await context.addInitScript(script);
    await signIn('/orders?id=1');
    await arrivesAt(page, `${app.origin}/orders?id=1`);
    // Where storage fails only as the tokens are written, a page load would lose them.
    assert.deepEqual(app.loads.slice(2), /IndexedDB|cookies/.test(what) ? [] : ['/orders?id=1']);
    assert.ok(await accepts(await getToken(page, { force: true })));

    await page.reload();
    await hears('token', 3);
    await arrivesAt(page, `${app.origin}/orders?id=1`);
    assert.deepEqual(proxy.kinds(), ['auth', 'code', 'refresh', 'openid-configuration', 'auth', 'code']);
    assert.equal(proxy.of('auth')[1].query.prompt, 'none');
    assert.deepEqual(heard('auth-error'), []);
  });
}

test('a damaged or newer record costs one silent redirect, and no more when Keycloak has no session', async (t) => {
  const { signIn, page, proxy, hears, heard, endSession, user } = await stage(t);
  await signIn();
  const damage = (kind) =>
    inDatabase(
      page,
      async (store, done, how) => {
        const [[key], [record]] = [await done(store.getAllKeys()), await done(store.getAll())];
        const altered = new Uint8Array(record.box.slice(0)).map((byte, index) =>
          index === 9 ? ~byte : byte,
        );
        const records = {
          short: { ...record, box: record.box.slice(0, 40) },
          altered: { ...record, box: altered.buffer },
          newer: { ...record, v: 2 },
          foreign: 'text',
        };
        store.put(records[how], key);
        // Or the page would start from its copy, and find the damage a moment later.
        localStorage.removeItem(`keycloak-login copy ${key}`);
      },
      kind,
    );
  for (const [index, kind] of ['short', 'altered', 'newer', 'foreign'].entries()) {
    await damage(kind);
    await page.reload();
    assert.equal((await hears('token', index + 2)).reason, 'login');
    await hears('auth-return', index + 2);
  }

  await endSession();
  await damage('short');
  await page.reload();
  await until(() => proxy.of('auth').length === 6);
  await status(page, 'signed-out');
  await clickLogin(page);
  await submitForm(page, user);
  await hears('token', 6);
  assert.deepEqual([proxy.of('auth').length, heard('auth-error')], [7, []]);
});

test('a session outlives its cookie being cleared in the middle of a page', async (t) => {
  const { signIn, page, context, newTab, proxy } = await stage(t);
  await signIn();
  await context.clearCookies({ domain: 'localhost' });
  await getToken(page, { force: true });
  await newTab();
  assert.deepEqual(proxy.kinds(), ['auth', 'code', 'refresh']);
});

test('check-sso asks once per tab, keeps the address, and finds a session begun elsewhere', async (t) => {
  const attributes = { mode: 'check-sso', storage: 'memory', 'redirect-uri': '/callback' };
  const { open, page, app, proxy, user, hears, heard, newTab } = await stage(t, { attributes });
  await open('/deep?x=1#y');
  await until(() => app.loads.length === 3);
  await status(page, 'signed-out');
  assert.equal(page.url(), `${app.origin}/deep?x=1#y`);
  await page.reload();
  await status(page, 'signed-out');
  assert.equal(proxy.of('auth').length, 1);

  await clickLogin(page);
  await loginForm(page);
  await submitForm(page, user);
  await hears('token');
  await newTab();
  assert.deepEqual([heard('auth-error'), heard('signed-out')], [[], []]);
});
