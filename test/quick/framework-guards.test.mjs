import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { APPS } from '../support/framework-apps.mjs';
import { openDraft } from '../support/guarded-content.mjs';
import { openApp, SETTINGS } from '../support/simulated-page.mjs';

for (const [name, { start, guards, needsPlainSettings }] of Object.entries(APPS)) {
  async function open({ settings = SETTINGS, forbidden, ...options }) {
    const scene = await openApp((load) => start(load, { settings, forbidden }), options);
    const read = () => ({
      text: document.body.textContent,
      path: location.href.slice(location.origin.length),
      logins: scene.server.visits.length,
    });
    return Object.assign(scene, {
      /** `logins` counts the visits to Keycloak's login since the app was opened. */
      shows: (expected) => scene.reaches(read, { logins: 0, ...expected }),
      follow(path) {
        scene.click();
        void scene.app.go(path);
        return scene.settle();
      },
    });
  }

  describe(name, () => {
    test('a visitor who opens a guarded route signs in, and ends on it', async () => {
      const { shows } = await open({ path: '/orders?id=7#top' });
      await shows({ text: 'Orders', path: '/orders?id=7#top', logins: 1 });
    });

    test('a user with the role enters with no login', async () => {
      const { shows, follow } = await open({ user: 'ann' });
      await follow('/admin');
      await shows({ text: 'Admin', path: '/admin' });
    });

    test('a user without the role who opens the route goes to the fallback', async () => {
      const { shows } = await open({ user: 'bob', path: '/admin' });
      await shows({ text: 'Welcome', path: '/welcome' });
    });

    test('one role of anyRole is enough, and a user with none is refused', async () => {
      await (
        await open({ user: 'ann', path: '/approvals' })
      ).shows({ text: 'Approvals', path: '/approvals' });
      const { shows } = await open({
        user: 'bob',
        path: '/approvals',
        forbidden: guards === 'loader' ? undefined : '/denied',
      });
      const path = { loader: '/welcome', router: '/denied' }[guards] ?? '/approvals';
      await shows({ text: guards === 'loader' ? 'Welcome' : 'Denied', path });
    });

    test('a misspelled need lets nobody in', async () => {
      const { shows } = await open({ user: 'ann', path: '/misspelled' });
      await shows({ text: 'Welcome', path: '/welcome' });
    });

    const afterLink =
      guards === 'loader' ? { text: 'Welcome', path: '/welcome' } : { text: 'Home', path: '/' };

    test(`a user without the role who follows a link ends at ${afterLink.text}`, async () => {
      const { shows, follow } = await open({ user: 'bob' });
      await shows({ text: 'Home', path: '/' });
      await follow('/admin');
      await shows(afterLink);
    });

    test(`a visitor who does not leave for the login ends at ${afterLink.text}`, async () => {
      const { app, world, shows, follow, reaches, refuseToLeave } = await open({});
      await shows({ text: 'Home', path: '/' });
      refuseToLeave();
      await follow('/orders');
      await reaches(() => app.auth().status, 'redirecting');
      await world.wait(9, true);
      await shows(afterLink);
    });

    if (guards !== 'loader') {
      test('with forbidden, a user without the role sees that', async () => {
        const { shows } = await open({ user: 'bob', path: '/admin', forbidden: '/denied' });
        await shows({ text: 'Denied', path: guards === 'router' ? '/denied' : '/admin' });
      });
    }

    test('a logout in another tab takes the route away, and starts no login', async () => {
      const { shows, signOutElsewhere } = await open({ user: 'ann', path: '/orders' });
      await shows({ text: 'Orders', path: '/orders' });
      await signOutElsewhere();
      await shows({ text: 'Welcome', path: '/welcome' });
    });

    test("another user does not get the last one's route", async () => {
      const { shows, signInElsewhere } = await open({ user: 'ann', path: '/admin' });
      await shows({ text: 'Admin', path: '/admin' });
      await signInElsewhere('bob');
      await shows({ text: 'Welcome', path: '/welcome', logins: 1 });
    });

    test("the state follows the session, and the methods are the session's", async () => {
      const scene = await open({ user: 'ann' });
      const read = () => {
        const { status, user, hasRole } = scene.app.auth() ?? {};
        return { status, user: user?.sub, isAdmin: hasRole?.('admin') };
      };
      await scene.reaches(read, { status: 'signed-in', user: 'ann', isAdmin: true });
      const { loadUserInfo } = scene.app.auth();
      assert.deepEqual(await scene.result(loadUserInfo()), { sub: 'ann' });
      await scene.signOutElsewhere();
      await scene.reaches(read, { status: 'signed-out', user: undefined, isAdmin: false });
    });

    if (needsPlainSettings) return;

    test('a guarded route waits for settings that are a promise', async () => {
      let give;
      const settings = new Promise((resolve) => {
        give = resolve;
      });
      const { shows } = await open({ user: 'ann', path: '/orders', settings });
      await shows({ text: '', path: '/orders' });
      give(SETTINGS);
      await shows({ text: 'Orders', path: '/orders' });
    });

    test('settings that fail to come are an error, and the fallback shows', async () => {
      const settings = { then: (_, reject) => reject(new Error('No settings')) };
      const scene = await open({ user: 'ann', path: '/orders', settings });
      // The guard asks for the settings again, after a backoff.
      await scene.world.wait(9, true);
      await scene.shows({ text: 'Welcome', path: '/welcome' });
      assert.equal(scene.app.auth().error.code, 'invalid_setting');
    });
  });
}

test("Svelte's fetch() reads its arguments at the call, also before setupAuth()", async () => {
  const { app, server, result } = await openApp((load) => load('keycloak-login/svelte'), { user: 'ann' });
  const url = new URL('/api?for=ann', location.href);
  const response = app.auth.fetch(url);
  url.search = 'for=bob';
  app.setupAuth(SETTINGS);
  await result(response);
  assert.deepEqual(
    server.apiCalls.map((call) => new URL(call.url).search),
    ['?for=ann'],
  );
});

test("Svelte's guard() stays false for a task at a switch, so that Svelte renders the removal", async () => {
  const values = [];
  const { set, reaches } = await openDraft(async (load) => {
    const { guard, setupAuth } = await load('keycloak-login/svelte');
    setupAuth({});
    guard().subscribe((value) => values.push(value));
  }, '/');
  await reaches(() => values, [false, true]);
  set({ activeOrganization: 'beta' });
  await Promise.resolve();
  assert.deepEqual(values, [false, true, false]);
  await reaches(() => values, [false, true, false, true]);
});

test("Angular's authGuard refuses to be a guard itself, which the router would take as permission", async () => {
  const { app } = await openApp((load) => load('keycloak-login/angular'));
  assert.throws(() => app.authGuard({}, { url: '/admin' }), { hint: /Did you mean authGuard\(\)/ });
});
