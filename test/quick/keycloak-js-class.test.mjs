import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { ISSUER } from '../simulation/server.mjs';
import { APP } from '../simulation/world.mjs';
import { openApp, SETTINGS } from '../support/simulated-page.mjs';

const CALLBACKS = [
  'onReady',
  'onAuthSuccess',
  'onAuthError',
  'onAuthRefreshSuccess',
  'onAuthRefreshError',
  'onAuthLogout',
  'onTokenExpired',
];

/** An app that calls `init()` on each load. Its `outcome` is the result of that, and `called` lists the callbacks. */
function open({ init, ...options } = {}) {
  return openApp(async (load) => {
    const { default: Keycloak } = await load('keycloak-login/keycloak-js');
    const app = { keycloak: new Keycloak(SETTINGS), called: [] };
    for (const name of CALLBACKS) app.keycloak[name] = () => app.called.push(name);
    // The check of Keycloak's cookie needs a real frame.
    app.keycloak.init({ checkLoginIframe: false, ...init }).then(
      (authenticated) => Object.assign(app, { outcome: { authenticated } }),
      ({ code }) => Object.assign(app, { outcome: { rejected: code } }),
    );
    return app;
  }, options);
}

/** Ann's app, with the callbacks of `init()` forgotten. */
async function signedIn() {
  const scene = await open({ user: 'ann' });
  scene.app.called.length = 0;
  return Object.assign(scene, scene.app);
}

describe('init()', () => {
  test('finds nobody for a visitor, with no redirect', async () => {
    const { app, server } = await open();
    assert.deepEqual(
      { ...app.outcome, called: app.called, logins: server.visits },
      { authenticated: false, called: ['onReady'], logins: [] },
    );
  });

  test('with login-required signs in, and ends on the same URL', async () => {
    const { app, server } = await open({ path: '/orders?id=7#top', init: { onLoad: 'login-required' } });
    assert.deepEqual(
      { ...app.outcome, called: app.called, url: location.href, logins: server.visits.length },
      { authenticated: true, called: ['onAuthSuccess', 'onReady'], url: `${APP}orders?id=7#top`, logins: 1 },
    );
  });

  test('with check-sso asks once, silently', async () => {
    const { app, server } = await open({ init: { onLoad: 'check-sso' } });
    assert.deepEqual(
      { ...app.outcome, called: app.called, prompts: server.visits.map(({ prompt }) => prompt) },
      { authenticated: false, called: ['onReady'], prompts: ['none'] },
    );
  });

  for (const init of [{ flow: 'implicit' }, { adapter: 'cordova' }, { onLoad: 'always' }]) {
    test(`refuses ${JSON.stringify(init)}`, async () => {
      assert.deepEqual((await open({ init })).app.outcome, { rejected: 'invalid_setting' });
    });
  }

  test('refuses a second call', async () => {
    const { keycloak, result } = await signedIn();
    assert.deepEqual(await result(keycloak.init()), { rejected: 'invalid_setting' });
  });
});

describe('the fields', () => {
  test('describe the server, the user and their roles', async () => {
    const { keycloak, server } = await signedIn();
    const { authServerUrl, realm, clientId, authenticated, subject, sessionId, timeSkew } = keycloak;
    assert.deepEqual(
      { url: authServerUrl, realm, clientId, authenticated, subject, sessionId, timeSkew },
      { ...SETTINGS, authenticated: true, subject: 'ann', sessionId: server.cookie.sid, timeSkew: 0 },
    );
    assert.deepEqual(
      {
        tokenSubject: keycloak.tokenParsed.sub,
        issuer: keycloak.idTokenParsed.iss,
        isAdmin: keycloak.hasRealmRole('admin'),
        isEditor: keycloak.hasResourceRole('editor'),
        isEditorElsewhere: keycloak.hasResourceRole('editor', 'billing'),
      },
      { tokenSubject: 'ann', issuer: ISSUER, isAdmin: true, isEditor: true, isEditorElsewhere: false },
    );
  });

  test('hold the real access token, and a stand-in for the refresh token', async () => {
    const { keycloak, server } = await signedIn();
    const isReal = (token) => server.logins.has(token);
    assert.deepEqual(
      {
        access: isReal(keycloak.token),
        refresh: isReal(keycloak.refreshToken),
        type: keycloak.refreshTokenParsed.typ,
      },
      { access: true, refresh: false, type: 'Refresh' },
    );
  });

  test('are cleared by a logout in another tab', async () => {
    const { keycloak, called, result, signOutElsewhere } = await signedIn();
    await result(keycloak.loadUserInfo());
    assert.deepEqual(keycloak.userInfo, { sub: 'ann' });
    await signOutElsewhere();
    const { authenticated, token, userInfo } = keycloak;
    assert.deepEqual(
      { authenticated, token, userInfo, called },
      { authenticated: false, token: undefined, userInfo: undefined, called: ['onAuthLogout'] },
    );
  });

  test('never change to another user, who gets a new document', async () => {
    const scene = await signedIn();
    const { keycloak, called } = scene;
    await scene.signInElsewhere('bob');
    assert.deepEqual(
      { subject: keycloak.subject, called, next: scene.app.keycloak.subject },
      { subject: undefined, called: ['onAuthLogout'], next: 'bob' },
    );
  });
});

describe('onTokenExpired', () => {
  test('is still called after a logout in another tab', async () => {
    const { world, called, signOutElsewhere } = await signedIn();
    await signOutElsewhere();
    await world.wait(61, true);
    assert.deepEqual(called, ['onAuthLogout', 'onTokenExpired']);
  });

  test('is not called after clearToken()', async () => {
    const { world, keycloak, called, result } = await signedIn();
    await result(keycloak.clearToken());
    await world.wait(61, true);
    assert.deepEqual(called, ['onAuthLogout']);
  });
});

describe('updateToken()', () => {
  for (const [minValidity, refreshed] of [
    [30, false],
    [90, true],
    [-1, true],
  ]) {
    test(`with ${minValidity} ${refreshed ? 'refreshes' : 'keeps'} a token that has 60 seconds left`, async () => {
      const { keycloak, called, result } = await signedIn();
      const { token } = keycloak;
      assert.deepEqual(
        {
          refreshed: await result(keycloak.updateToken(minValidity)),
          isNew: keycloak.token !== token,
          called,
        },
        { refreshed, isNew: refreshed, called: refreshed ? ['onAuthRefreshSuccess'] : [] },
      );
    });
  }

  test('shares one request between calls at the same time', async () => {
    const { keycloak, called, server, result } = await signedIn();
    server.requests.length = 0;
    await result(Promise.all([keycloak.updateToken(-1), keycloak.updateToken(-1)]));
    assert.deepEqual(
      { requests: server.requests, called },
      { requests: ['refresh_token'], called: ['onAuthRefreshSuccess'] },
    );
  });

  test('is left to the app, which hears onTokenExpired', async () => {
    const { world, keycloak, called } = await signedIn();
    world.close(world.tabs[1]);
    await world.wait(62, true);
    assert.deepEqual(
      { isExpired: keycloak.isTokenExpired(), called },
      { isExpired: true, called: ['onTokenExpired'] },
    );
  });

  test('rejects and signs out if the session has ended', async () => {
    const { keycloak, called, server, result } = await signedIn();
    server.cookie.alive = false;
    assert.deepEqual(
      { ...(await result(keycloak.updateToken(-1))), authenticated: keycloak.authenticated, called },
      { rejected: 'session_expired', authenticated: false, called: ['onAuthRefreshError', 'onAuthLogout'] },
    );
  });

  test('rejects and keeps the user in an outage', async () => {
    const { world, keycloak, called, result } = await signedIn();
    world.online = false;
    assert.deepEqual(
      { ...(await result(keycloak.updateToken(-1))), authenticated: keycloak.authenticated, called },
      { rejected: 'network_error', authenticated: true, called: ['onAuthRefreshError'] },
    );
  });

  test('rejects for a visitor', async () => {
    const { app, result } = await open();
    assert.deepEqual(await result(app.keycloak.updateToken()), { rejected: 'not_signed_in' });
  });
});

describe('fetch()', () => {
  test("replaces the app's expired token with a valid one", async () => {
    const { world, keycloak, server, result } = await signedIn();
    const headers = { Authorization: `Bearer ${keycloak.token}` };
    world.sleep(120);
    const { status } = await result(keycloak.fetch(`${APP}api`, { headers }));
    assert.deepEqual(
      { status, calls: server.apiCalls, isExpired: keycloak.isTokenExpired() },
      { status: 200, calls: [{ url: `${APP}api`, token: keycloak.token }], isExpired: false },
    );
  });

  test('adds no token where the app has put none', async () => {
    const { keycloak, server, result } = await signedIn();
    await result(keycloak.fetch(`${APP}api`));
    assert.deepEqual(server.apiCalls, [{ url: `${APP}api`, token: undefined }]);
  });
});

describe('login() and logout()', () => {
  test('login() passes its options on, and ends at redirectUri', async () => {
    const scene = await open();
    scene.click();
    void scene.app.keycloak.login({
      loginHint: 'ann',
      idpHint: 'github',
      locale: 'de',
      redirectUri: `${APP}cart`,
    });
    await scene.settle();
    const [{ login_hint, kc_idp_hint, ui_locales }] = scene.server.visits;
    assert.deepEqual(
      { ...scene.app.outcome, url: location.href, login_hint, kc_idp_hint, ui_locales },
      { authenticated: true, url: `${APP}cart`, login_hint: 'ann', kc_idp_hint: 'github', ui_locales: 'de' },
    );
  });

  test('logout() ends the session and goes to redirectUri, with no callback', async () => {
    const scene = await signedIn();
    void scene.keycloak.logout({ redirectUri: `${APP}goodbye` });
    await scene.settle();
    assert.deepEqual(
      { ...scene.app.outcome, url: location.href, isAlive: scene.server.cookie.alive, called: scene.called },
      { authenticated: false, url: `${APP}goodbye`, isAlive: false, called: [] },
    );
  });

  test('logout() calls onAuthLogout if the page stays after all', async () => {
    const { world, keycloak, called, server, result, refuseToLeave } = await signedIn();
    refuseToLeave();
    await result(keycloak.logout());
    await world.wait(10, true);
    assert.deepEqual({ isAlive: server.cookie.alive, called }, { isAlive: false, called: ['onAuthLogout'] });
  });

  test("clearToken() revokes the tokens, and leaves Keycloak's session alone", async () => {
    const { keycloak, called, server, result } = await signedIn();
    const login = server.logins.get(keycloak.token);
    await result(keycloak.clearToken());
    assert.deepEqual(
      {
        authenticated: keycloak.authenticated,
        isRevoked: login.revoked,
        isAlive: server.cookie.alive,
        called,
      },
      { authenticated: false, isRevoked: true, isAlive: true, called: ['onAuthLogout'] },
    );
  });
});

describe('a call whose response is on the way when another user signs in', () => {
  for (const [method, call] of Object.entries({
    fetch: (keycloak) =>
      keycloak.fetch(`${APP}api`, { headers: { Authorization: `Bearer ${keycloak.token}` } }),
    loadUserProfile: (keycloak) => keycloak.loadUserProfile(),
    loadUserInfo: (keycloak) => keycloak.loadUserInfo(),
  })) {
    test(`${method}() rejects`, async () => {
      const { world, keycloak, result, settle, signInElsewhere } = await signedIn();
      world.fault = () => undefined;
      const outcome = result(call(keycloak));
      await settle();
      world.fault = undefined;
      await signInElsewhere('bob');
      assert.deepEqual(
        { ...(await outcome), subject: keycloak.subject },
        { rejected: 'session_expired', subject: undefined },
      );
    });
  }
});

test('init() in a new tab asks Keycloak once, though the session has its own recheck', async () => {
  const scene = await open({ user: 'ann', init: { checkLoginIframe: true, checkLoginIframeInterval: 600 } });
  const { world, server, reaches } = scene;
  const [tab] = world.tabs;
  world.close(tab);
  await world.wait(11, true);
  const before = server.requests.length;
  world.open(tab, APP);
  await reaches(() => scene.app.outcome, { authenticated: true });
  assert.deepEqual(server.requests.slice(before), ['userinfo']);
});
