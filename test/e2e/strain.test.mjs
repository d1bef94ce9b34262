import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { send } from '../../demo/lib/http.mjs';
import { root } from '../../demo/lib/project.mjs';
import {
  arrivesAt,
  clickLogin,
  getToken,
  inDatabase,
  loginForm,
  shiftClock,
  status,
  submitForm,
  until,
} from '../support/page.mjs';
import { holdAnswers } from '../support/proxy.mjs';
import { stage } from '../support/stage.mjs';

const prompts = (proxy) => proxy.of('auth').map(({ query }) => query.prompt);

describe('under strain', { concurrency: 2 }, () => {
  test('a reload during the code exchange costs one silent login, and ends at the deep link', async (t) => {
    const { app, open, page, user, proxy, heard } = await stage(t, { attributes: { 'redirect-uri': '/' } });
    const release = holdAnswers(proxy, 'code');
    await open('/orders?id=7#top');
    await clickLogin(page);
    await submitForm(page, user);
    await until(() => proxy.of('code')[0]?.answer);
    await page.reload({ waitUntil: 'commit' });
    release();
    await arrivesAt(page, `${app.origin}/orders?id=7#top`);
    await status(page, 'signed-in');
    assert.deepEqual([prompts(proxy), heard('auth-error')], [[undefined, 'none'], []]);
  });

  test('a startup cache with an empty database costs one silent login', async (t) => {
    const { signIn, page, proxy, heard } = await stage(t);
    await signIn();
    await inDatabase(page, (store) => void store.clear());
    await page.reload({ waitUntil: 'commit' });
    await until(() => heard('token').filter(({ reason }) => reason === 'login').length === 2);
    assert.deepEqual([prompts(proxy), heard('signed-out')], [[undefined, 'none'], []]);
  });

  test('a database that is busy while a refresh is stored is only a delay', async (t) => {
    const { signIn, page, newTab, proxy, heard } = await stage(t);
    await signIn();
    const tab = await newTab();
    const release = holdAnswers(proxy, 'refresh');
    const first = getToken(page, { force: true });
    await until(() => proxy.of('refresh')[0]?.answer);
    const busy = inDatabase(tab, async (store, done) => {
      window.isBlocking = true;
      for (const end = Date.now() + 8000; Date.now() < end;) await done(store.count());
    });
    await until(() => tab.evaluate(() => window.isBlocking));
    release();
    await Promise.all([first, busy, getToken(tab, { force: true })]);
    for (const each of [tab, page]) await getToken(each, { force: true });
    assert.deepEqual(
      [[...new Set(proxy.of('refresh').map(({ answer }) => answer.status))], heard('signed-out')],
      [[200], []],
    );
  });

  test('with localStorage full, an idle tab does not sign out the active one', async (t) => {
    const { open, page, user, context, newTab, heard } = await stage(t, {
      attributes: { 'idle-timeout': 60, 'idle-warning': 0 },
    });
    await shiftClock(context, 0);
    await open();
    await page.evaluate(() => {
      for (let size = 2 ** 22, index = 0; size >= 1;) {
        try {
          localStorage.setItem(index++, 'x'.repeat(size));
        } catch {
          size /= 2;
        }
      }
    });
    await clickLogin(page);
    await submitForm(page, user);
    await status(page, 'signed-in');
    const idle = await newTab();
    await page.evaluate(() => ((window.clockShift = 40), el.stayActive()));
    await idle.evaluate(() => (window.clockShift = 80));
    assert.deepEqual([!!(await getToken(idle)), heard('signed-out')], [true, []]);
  });

  const SILENT_PAGE = readFileSync(join(root, 'dist/silent-check-sso.html'));
  for (const [host, serve] of Object.entries({
    'serves the app': () => {},
    'redirects it to a path with no .html': ({ routes }) => {
      routes['/silent.html'] = (response) =>
        send(response, 301, 'text/plain', '', { Location: response.req.url.replace('.html', '') });
      routes['/silent'] = (response) => send(response, 200, 'text/html', SILENT_PAGE);
    },
  })) {
    test(`silent-redirect-uri signs in where the host ${host}`, async (t) => {
      const { app, proxy, retag, signIn, open, page, heard } = await stage(t, {
        alsoRegistered: ['/silent.html'],
      });
      const url = proxy.url.replace('127.0.0.1', 'localhost');
      retag({ url, storage: 'memory' });
      await signIn();
      serve(app);
      retag({ url, storage: 'memory', 'silent-redirect-uri': '/silent.html' });
      await open();
      await until(() => heard('token').length === 2);
      await status(page, 'signed-in');
      assert.deepEqual(
        [proxy.of('auth')[1].query.redirect_uri, proxy.of('code').length, heard('auth-error')],
        [`${app.origin}/silent.html`, 2, []],
      );
    });
  }

  test('login() on every load is stopped, though the user is signed in', async (t) => {
    const { app, signIn, context, proxy, hears } = await stage(t);
    await signIn();
    app.body += '<script type="module">await el.ready; el.login().catch(() => {})</script>';
    await (await context.newPage()).goto(app.origin, { waitUntil: 'commit' });
    assert.deepEqual([(await hears('auth-error')).code, proxy.of('auth').length], ['redirect_loop', 4]);
  });

  test('leaving the form for another site four times is no loop', async (t) => {
    const { open, page, heard } = await stage(t, { attributes: { mode: 'login-required' } });
    for (let count = 0; count < 5; count++) {
      await open();
      await loginForm(page);
      await page.goto('about:blank');
    }
    assert.deepEqual(heard('auth-error'), []);
  });
});
