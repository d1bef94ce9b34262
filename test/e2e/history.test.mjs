import assert from 'node:assert/strict';
import { test } from 'node:test';
import { lacks } from '../support/browser-abilities.mjs';
import { drive } from '../support/history.mjs';
import { PASSWORD } from '../support/realm.mjs';
import { until } from '../support/page.mjs';
import { holdAnswers } from '../support/proxy.mjs';
import { stage } from '../support/stage.mjs';

const needsCache = { skip: await lacks('backForwardCache') };

async function historyStage(t, options) {
  const scene = await stage(t, { backForwardCache: true, ...options });
  const { devtools, run, leave, sees, atForm } = await drive(scene);
  const uncached = [];
  await devtools.send('Page.enable');
  devtools.on('Page.backForwardCacheNotUsed', (event) => uncached.push(...event.notRestoredExplanations));
  scene.app.body += '<script>onpageshow = (event) => (fromCache = event.persisted)</script>';

  async function click() {
    await sees(`el.shadowRoot.querySelector('button') !== null && document.readyState === 'complete'`);
    await leave(`el.shadowRoot.querySelector('button').click()`);
  }
  async function signIn() {
    await click();
    await atForm();
    await leave(
      `username.value = '${scene.user.username}'; password.value = '${PASSWORD}'; password.form.submit()`,
    );
    await sees(`el.status === 'signed-in'`);
  }
  return { ...scene, run, leave, sees, click, atForm, signIn, uncached };
}

for (const backForwardCache of [true, false]) {
  test(
    `Back from the form gives a working button, with the back/forward cache ${backForwardCache ? 'on' : 'off'}`,
    backForwardCache ? needsCache : {},
    async (t) => {
      const { open, run, leave, sees, click, atForm, signIn, proxy, heard } = await historyStage(t, {
        backForwardCache,
      });
      await open('/?code=SALE&state=CA');
      await click();
      await atForm();
      await leave('history.back()');
      await sees(`el.status === 'signed-out' && 'fromCache' in window`);
      assert.deepEqual(await run('[fromCache, location.search]'), [backForwardCache, '?code=SALE&state=CA']);
      assert.equal(proxy.of('auth').length, 1);
      await signIn();
      assert.deepEqual(heard('auth-error'), []);
    },
  );
}

test(
  'a page from the back/forward cache learns of a refresh and a logout that it missed, and login works at once',
  needsCache,
  async (t) => {
    const { app, open, run, leave, sees, signIn, proxy, uncached } = await historyStage(t, {
      alsoRegistered: ['/first'],
    });
    // Chromium evicts a cached page that is sent a message. Other engines keep it, and it misses the message.
    app.body = `<script>BroadcastChannel.prototype.postMessage = () => {}</script>${app.body}`;
    const backToCachedPage = async (steps) => {
      await leave(`history.go(${steps})`);
      await sees(`location.pathname === '/first' && 'fromCache' in window`);
      await sees('fromCache').catch((error) => assert.fail(`${error.message} ${JSON.stringify(uncached)}`));
      await run('delete window.fromCache');
    };
    const toSecondPage = async () => {
      await sees(
        `navigator.locks.query().then(({ held }) => (window.isIdle = !held.length)) && window.isIdle`,
      );
      await leave(`location.href = '/second'`);
      await sees(`location.pathname === '/second' && el.status === 'signed-in'`);
    };
    await open();
    await signIn();
    await leave(`location.href = '/first'`);
    await sees(`location.pathname === '/first' && el.status === 'signed-in'`);
    await toSecondPage();
    await run('el.getToken({ force: true })');
    await sees(`el.tokens.reason === 'refresh'`);
    await backToCachedPage(-1);
    await sees(`el.tokens.access_token === '${proxy.of('refresh')[0].answer.json.access_token}'`);

    await toSecondPage();
    await run('el.logout({ local: true }).then(() => (window.isDone = true))');
    await sees('window.isDone');
    await backToCachedPage(-1);
    await sees(`el.status === 'signed-out'`);
    await signIn();
  },
);

test('going Back to a page that left during a refresh ends signed in', needsCache, async (t) => {
  const { open, run, leave, sees, signIn, proxy, accepts } = await historyStage(t);
  await open();
  await signIn();
  const release = holdAnswers(proxy, 'refresh');
  await run('el.getToken({ force: true })');
  await until(() => proxy.of('refresh')[0]?.answer);
  await leave(`location.href = '/recorder.js'`);
  await sees(`location.pathname === '/recorder.js'`);
  release();
  await leave('history.back()');
  const first = proxy.of('code')[0].answer.json.access_token;
  await sees(`el.status === 'signed-in' && el.tokens.access_token !== '${first}'`);
  assert.ok(await accepts(await run('el.tokens.access_token')));
  assert.equal(await run('fromCache'), true);
});
