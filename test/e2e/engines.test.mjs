import assert from 'node:assert/strict';
import { test } from 'node:test';
import { cleanUp } from '../support/clean-up.mjs';
import { engines } from '../support/engines.mjs';
import { until } from '../support/page.mjs';
import { PASSWORD } from '../support/realm.mjs';
import { stage } from '../support/stage.mjs';

const sees = (tab, expression) => until(() => tab.run(expression), expression);
/** Runs a statement that leaves the page, after the driver has had its answer. */
const leave = (tab, statement) => tab.run(`window.leaving = setTimeout(() => { ${statement} }, 50)`);
const click = (tab) => leave(tab, `el.shadowRoot.querySelector('button').click()`);

async function signIn(tab, { username }) {
  await sees(tab, `el.status === 'signed-out' && !el.isUpdatePending`);
  await click(tab);
  await sees(tab, `document.readyState === 'complete' && !!document.querySelector('#password')`);
  await leave(tab, `username.value = '${username}'; password.value = '${PASSWORD}'; password.form.submit()`);
  await sees(tab, `el.status === 'signed-in'`);
}

for (const [name, launch] of Object.entries(engines)) {
  const skip = !launch && `${name} is not installed`;
  test(`${name} signs in, reloads, renews in two tabs under rotation and signs out`, { skip }, async (t) => {
    const { app, user, proxy, accepts, sessions } = await stage(t);
    const browser = await launch();
    cleanUp(t, browser.close);

    const first = await browser.open(`${app.origin}/?a=1#b`);
    await signIn(first, user);
    await sees(first, `el.tokens.reason === 'restore' && location.href === '${app.origin}/?a=1#b'`);
    assert.equal(app.loads.at(-1), '/?a=1');

    await leave(first, 'location.reload()');
    await sees(first, `!window.leaving && el.tokens.reason === 'restore' && el.matches(':state(signed-in)')`);
    const second = await browser.open(app.origin);
    await sees(second, `el.status === 'signed-in'`);
    assert.deepEqual(proxy.kinds(), ['auth', 'code']);

    const renew = 'for (let round = 0; round < 10; round++) await el.getToken({ force: true })';
    for (const tab of [first, second]) {
      await tab.run(
        `(channel = new BroadcastChannel('go')).onmessage = async () => { ${renew}; done = true }; 0`,
      );
    }
    await first.run(`new BroadcastChannel('go').postMessage('')`);
    for (const tab of [first, second]) await sees(tab, 'window.done');
    assert.deepEqual([...new Set(proxy.of('refresh').map(({ answer }) => answer.status))], [200]);
    assert.ok(await accepts(await second.run('el.tokens.access_token')));

    await click(first);
    await sees(second, `el.status === 'signed-out'`);
    await sees(first, `!window.leaving && el.status === 'signed-out'`);
    assert.deepEqual(await sessions(), []);
  });

  test(`${name} ends the session whatever happens to a logout`, { skip }, async (t) => {
    const { app, user, proxy, sessionEnds, endSession } = await stage(t);
    const browser = await launch();
    cleanUp(t, browser.close);
    const tab = await browser.open(app.origin);
    /** `isLost` keeps the navigation from ever reaching Keycloak. */
    async function signOut(statement, { isLost, endsAt = '/' } = {}) {
      await signIn(tab, user);
      proxy.calls.length = 0;
      const hold = ({ method }, pass) => (method === 'GET' ? new Promise(() => {}) : pass());
      if (isLost) proxy.on('logout', hold);
      await leave(tab, statement);
      await sessionEnds();
      await sees(
        tab,
        `el.status === 'signed-out' && location.href === '${app.origin}${endsAt}' && !localStorage.length && !document.cookie`,
      );
      proxy.fault = undefined;
    }

    await signOut(`history.pushState(null, '', '/orders/7'); el.logout()`, { endsAt: '/orders/7' });
    assert.equal(proxy.of('logout').length, 1);
    await leave(tab, `location.href = '/'`);
    await sees(tab, `location.pathname === '/'`);
    await signOut(`el.logout().then(() => (location.href = '/'))`, { isLost: true });
    await signOut(
      `Object.defineProperty(navigator, 'onLine', { value: false, configurable: true }); el.logout().then(() => delete navigator.onLine)`,
    );
    await signOut(
      `el.setAttribute('idle-timeout', '2s'); el.addEventListener('signed-out', () => el.removeAttribute('idle-timeout'))`,
    );

    await signIn(tab, user);
    await endSession();
    await tab.run(`dispatchEvent(new Event('focus'))`);
    await sees(tab, `el.status === 'signed-out'`);
  });
}
