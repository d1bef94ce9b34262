import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { clickLogin, loginForm, status, storageEmpties, submitForm, until } from '../support/page.mjs';
import { holdLogoutNavigation, reply } from '../support/proxy.mjs';
import { stage } from '../support/stage.mjs';

const CLEAR = 'localStorage.clear(), sessionStorage.clear()';
const CLEAR_COOKIES = `document.cookie.split('; ').map((pair) => (document.cookie = pair + '; Path=/; Max-Age=0'))`;
const CLEAR_ON_SIGN_OUT = `el.addEventListener('signed-out', () => (${CLEAR}))`;

const HABITS = {
  'clears web storage before logout()': `(${CLEAR}, el.logout())`,
  'clears web storage in the same breath as logout()': `Promise.all([el.logout(), (${CLEAR})])`,
  'clears web storage on signed-out': `(${CLEAR_ON_SIGN_OUT}, el.logout())`,
  'clears web storage after await logout()': `el.logout().then(() => (${CLEAR}))`,
  'clears cookies too': `Promise.all([el.logout(), (${CLEAR}), ${CLEAR_COOKIES}])`,
  'has filled localStorage': `(() => {
    localStorage.clear();
    for (let size = 2 ** 22, index = 0; size >= 1; )
      try { localStorage.setItem(index++, 'x'.repeat(size)) } catch { size /= 2 }
    return el.logout();
  })()`,
};

describe('an app that', { concurrency: 2 }, () => {
  for (const [habit, logOut] of Object.entries(HABITS)) {
    test(`${habit} is signed out in every tab, and stays so`, async (t) => {
      const { signIn, page, app, newTab, heard, sessionEnds } = await stage(t);
      await signIn();
      const tab = await newTab();
      await tab.evaluate(CLEAR_ON_SIGN_OUT);
      const loads = app.loads.length;
      await page.evaluate(`void ${logOut}`);
      await sessionEnds();
      await until(() => app.loads.length > loads);
      for (const each of [page, tab]) await status(each, 'signed-out');
      await tab.evaluate(CLEAR);
      await storageEmpties(page);
      assert.deepEqual([heard('token').length, heard('auth-error'), page.url()], [2, [], `${app.origin}/`]);
    });

    test(`${habit}, and then navigates, still ends the session`, async (t) => {
      const { signIn, page, app, proxy, heard, sessionEnds } = await stage(t);
      await signIn();
      holdLogoutNavigation(proxy);
      const loads = app.loads.length;
      await page.evaluate(`void ${logOut}.then(() => (location.href = '/'))`);
      await sessionEnds();
      await until(() => app.loads.length > loads);
      await status(page, 'signed-out');
      assert.equal(heard('token').length, 1);
    });

    test(`${habit} while offline has the next login ask for the password`, async (t) => {
      const { signIn, page, context, proxy, newTab, heard, sessions, user } = await stage(t);
      await signIn();
      await context.setOffline(true);
      await page.evaluate(logOut);
      await page.close();
      proxy.on('logout', () => reply(503, {}));
      await context.setOffline(false);
      const tab = await newTab('signed-out');
      await clickLogin(tab);
      await loginForm(tab);
      assert.deepEqual([heard('token').length, (await sessions()).length], [1, 1]);
      await submitForm(tab, user);
      await status(tab, 'signed-in');
      await newTab();
      assert.equal(heard('signed-out').length, 1);
    });
  }

  test('has cleared localStorage signs out from an address that is not registered', async (t) => {
    const { signIn, page, app, proxy, sessionEnds } = await stage(t);
    await signIn();
    await page.evaluate(() => el.getToken({ force: true }));
    await page.evaluate(
      () => (history.pushState(null, '', '/orders/7'), localStorage.clear(), void el.logout()),
    );
    await sessionEnds();
    await until(() => app.loads.length === 4);
    await status(page, 'signed-out');
    assert.deepEqual([page.url(), proxy.of('logout').length], [`${app.origin}/orders/7`, 1]);
  });

  test('clears sessionStorage whenever nobody is signed in is checked silently once', async (t) => {
    const { open, page, app, context, proxy } = await stage(t, {
      attributes: { 'redirect-uri': '/', mode: 'check-sso' },
    });
    await context.addInitScript(() =>
      addEventListener(
        'status-change',
        ({ detail }) => detail.status === 'signed-out' && sessionStorage.clear(),
      ),
    );
    await open('/orders');
    await until(() => app.loads.length >= 3);
    await until(() => page.evaluate(`el.status === 'signed-out' && location.pathname === '/orders'`));
    assert.equal(proxy.of('auth').length, 1);
  });

  test('clears sessionStorage and calls login() after every failure is stopped', async (t) => {
    const { open, app, heard, proxy } = await stage(t, { attributes: { scope: 'nonsense' } });
    app.body +=
      '<script type="module">await el.ready; sessionStorage.clear(); el.login().catch(() => {})</script>';
    await open();
    const isStopped = () => heard('auth-error').some(({ code }) => code === 'redirect_loop');
    await until(() => isStopped() || proxy.of('auth').length > 3);
    assert.equal(proxy.of('auth').length, 3);
  });
});
