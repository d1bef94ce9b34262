/* global kc, calls */
// One suite, run on real keycloak-js and on ours. `differs` names the row of docs/migration.md for each difference.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { decodeJwt } from 'jose';
import { addOrganizations } from '../../demo/lib/keycloak.mjs';
import { appWith, DIFFERENCES, LIBRARIES } from '../support/keycloak-js.mjs';
import { arrivesAt, loginForm, submitForm, until } from '../support/page.mjs';
import { holdAnswers } from '../support/proxy.mjs';
import { lasting } from '../support/stage.mjs';

for (const library of LIBRARIES) {
  const differs = (row, { theirs, ours }) => {
    assert.ok(DIFFERENCES.includes(row), `docs/migration.md has no row "${row}"`);
    return library === 'keycloak-js' ? theirs : ours;
  };

  describe(library, () => {
    test('login() comes back to the same URL, with the fields, roles and profile', async (t) => {
      const { start, signIn, run, app, page, user, client, server } = await appWith(library, t);
      assert.deepEqual(await start(), { authenticated: false });
      assert.deepEqual(
        await run(() => [kc.token, kc.didInitialize, kc.hasRealmRole('offline_access'), calls]),
        [undefined, true, false, ['Ready false']],
      );
      await signIn('/orders?id=7#top');
      assert.deepEqual([page.url(), app.loads.length], [`${app.origin}/orders?id=7#top`, 3]);
      const fields = await run(() => JSON.parse(JSON.stringify(kc)));
      const { token, idToken, tokenParsed, realmAccess, resourceAccess } = fields;
      assert.deepEqual([tokenParsed, fields.idTokenParsed], [decodeJwt(token), decodeJwt(idToken)]);
      assert.deepEqual(
        [realmAccess, resourceAccess, fields.sessionId],
        [tokenParsed.realm_access, tokenParsed.resource_access, tokenParsed.sid],
      );
      assert.deepEqual(
        [fields.subject, fields.realm, fields.clientId, fields.authServerUrl],
        [user.id, server.realm, client.clientId, server.url],
      );
      assert.equal(typeof fields.timeSkew, 'number');
      assert.equal(fields.responseMode, differs('`responseMode`', { theirs: 'fragment', ours: 'query' }));
      assert.deepEqual(
        await run(() => [
          kc.hasRealmRole('offline_access'),
          kc.hasResourceRole('view-profile', 'account'),
          kc.hasResourceRole('view-profile'),
          calls,
        ]),
        [true, true, false, ['AuthSuccess', 'Ready true']],
      );
      assert.deepEqual(
        await run(async () => [
          (await kc.loadUserProfile()).username,
          kc.profile.firstName,
          (await kc.loadUserInfo()).sub,
        ]),
        [user.username, 'Test', user.id],
      );
      const account = new URL(await run(() => kc.createAccountUrl()));
      assert.deepEqual(
        [account.pathname, ...account.searchParams.values()],
        [`/realms/${server.realm}/account`, client.clientId, page.url()],
      );
      assert.deepEqual(
        await start(),
        { authenticated: differs('A reload, or a new tab', { theirs: false, ours: true }) },
        'a reload with no onLoad',
      );
    });

    test('the constructor takes a file and a provider, under login-required', async (t) => {
      const { use, open, page, user, signedIn, server, client, run } = await appWith(library, t);
      use({ onLoad: 'login-required' }, '/keycloak.json');
      await open();
      await submitForm(page, user);
      await signedIn();
      assert.deepEqual(await run(() => [kc.clientId, kc.loginRequired]), [client.clientId, true]);
      use(
        { onLoad: 'login-required' },
        { clientId: client.clientId, oidcProvider: `${server.url}/realms/${server.realm}` },
      );
      await open('/other');
      await signedIn();
    });

    test('updateToken() says whether it refreshed, and a refusal ends the session', async (t) => {
      const { signIn, run, endSession } = await appWith(library, t, { checkLoginIframe: false });
      await signIn();
      assert.deepEqual(
        await run(async () => [
          await kc.updateToken(30),
          await kc.updateToken(-1),
          await kc.updateToken(9999),
          kc.isTokenExpired(),
          kc.isTokenExpired(9999),
        ]),
        [false, true, true, false, true],
      );
      await endSession();
      assert.equal(await run(() => kc.updateToken(-1).catch(() => 'rejected')), 'rejected');
      assert.deepEqual(await run(() => [kc.authenticated, kc.token, calls.slice(2)]), [
        false,
        undefined,
        ['AuthRefreshSuccess', 'AuthRefreshSuccess', 'AuthRefreshError', 'AuthLogout'],
      ]);
    });

    test('onTokenExpired fires, nothing refreshes by itself, and clearToken() signs out', async (t) => {
      const { signIn, run, proxy } = await appWith(
        library,
        t,
        { checkLoginIframe: false },
        { client: lasting(3) },
      );
      await signIn();
      await until(() => run(() => calls.includes('TokenExpired')));
      assert.deepEqual([proxy.of('refresh').length, await run(() => kc.updateToken())], [0, true]);
      await run(() => kc.clearToken());
      assert.deepEqual(await run(() => [kc.authenticated, kc.tokenParsed, calls.at(-1)]), [
        false,
        undefined,
        'AuthLogout',
      ]);
      assert.equal(proxy.of('revoke').length, differs('`clearToken()`', { theirs: 0, ours: 1 }));
    });

    test('check-sso with a silent page needs no redirect, and logout() ends the session', async (t) => {
      const { start, signIn, run, app, sessionEnds, page, result, proxy } = await appWith(library, t, {
        onLoad: 'check-sso',
        silentCheckSsoRedirectUri: '/silent.html',
      });
      assert.deepEqual([await start(), app.loads.length], [{ authenticated: false }, 1]);
      await signIn();
      const asked = proxy.of('auth').length;
      assert.deepEqual(
        [await start(), proxy.of('auth').length - asked],
        [{ authenticated: true }, differs('A reload, or a new tab', { theirs: 1, ours: 0 })],
      );
      await run(() => void kc.logout({ redirectUri: `${location.origin}/bye` }));
      await sessionEnds();
      await arrivesAt(page, `${app.origin}/bye`);
      assert.deepEqual(await result(), { authenticated: false });
    });

    test('the URLs for login, registration and logout work when they are followed', async (t) => {
      const { start, run, page, user, signedIn, server, sessionEnds, app, result } = await appWith(
        library,
        t,
        {},
        { realm: { registrationAllowed: true } },
      );
      await start();
      const [login, register] = await run(() =>
        Promise.all([kc.createLoginUrl({ loginHint: 'ann' }), kc.createRegisterUrl()]),
      );
      assert.ok([login, register].every((url) => url.startsWith(`${server.url}/realms/`)));
      await page.goto(register);
      await page.locator('#firstName').waitFor();
      await page.goto(login);
      assert.equal(await page.locator('#username').inputValue(), 'ann');
      await submitForm(page, user);
      await signedIn();
      await page.goto(await run(() => kc.createLogoutUrl({ redirectUri: `${location.origin}/recorder.js` })));
      await sessionEnds();
      await page.goto(app.origin, { waitUntil: 'commit' });
      assert.deepEqual(
        [await result(), await run(() => calls.includes('AuthSuccess'))],
        [{ authenticated: false }, false],
      );
    });

    test("an action's outcome and a declined login reach their callbacks", async (t) => {
      const { signIn, start, run, page, user, result, changeClient, endSession } = await appWith(library, t);
      await signIn();
      await run(() => void kc.login({ action: 'UPDATE_PROFILE' }));
      await page.locator('[name=cancel-aia]').click();
      await until(() => run(() => calls.includes('ActionUpdate cancelled UPDATE_PROFILE')));
      await run(() => kc.clearToken());
      await endSession();
      await changeClient({ consentRequired: true });
      await start();
      await run(() => void kc.login());
      await submitForm(page, user);
      await page.locator('#kc-cancel').click();
      assert.deepEqual(
        [(await result()).error, await run(() => calls)],
        ['access_denied', ['AuthError access_denied']],
      );
    });

    test("the refresh token has the real one's times, and ours is worthless at Keycloak", async (t) => {
      const { signIn, run, proxy, issuer, client } = await appWith(library, t);
      await signIn();
      const [token, parsed] = await run(() => [kc.refreshToken, kc.refreshTokenParsed]);
      const real = decodeJwt(proxy.of('code')[0].answer.json.refresh_token);
      assert.deepEqual(
        [decodeJwt(token), parsed.typ, parsed.sid, parsed.iat],
        [parsed, real.typ, real.sid, real.iat],
      );
      assert.ok(Math.abs(parsed.exp - real.exp) <= 1);
      const body = new URLSearchParams({
        grant_type: 'refresh_token',
        client_id: client.clientId,
        refresh_token: token,
      });
      const { status } = await fetch(
        `${issuer.replace('127.0.0.1', 'localhost')}/protocol/openid-connect/token`,
        { method: 'POST', body },
      );
      assert.equal(status, differs('`refreshToken`', { theirs: 200, ours: 400 }));
    });

    test('clearToken() and then logout() end a session that another app shares', async (t) => {
      const { signIn, run, signInToOtherApp, sessions } = await appWith(library, t);
      await signIn();
      await signInToOtherApp();
      await run(() => void (kc.clearToken(), kc.logout()));
      await until(async () => !(await sessions()).length, 'the session to end');
    });

    test('login() right after clearToken() goes to Keycloak, and a refusal calls a patched clearToken()', async (t) => {
      const { signIn, run, page, signedIn, signInToOtherApp, endSession } = await appWith(library, t, {
        checkLoginIframe: false,
      });
      await signIn();
      await signInToOtherApp();
      await Promise.all([page.waitForEvent('load'), run(() => void (kc.clearToken(), kc.login()))]);
      await signedIn();
      await endSession();
      const count = await run(async () => {
        const { clearToken } = kc;
        let times = 0;
        kc.clearToken = () => (times++, clearToken.call(kc));
        await kc.updateToken(-1).catch(() => {});
        return times;
      });
      assert.equal(count, 1);
    });

    test('an onAuthLogout that navigates does not defeat logout()', async (t) => {
      // A poll of the status frame could make keycloak-js call it while the page is leaving.
      const { signIn, run, app, page, sessionEnds } = await appWith(library, t, { checkLoginIframe: false });
      await signIn();
      await run(() => {
        kc.onAuthLogout = () => location.assign('/signed-out');
        void kc.logout({ redirectUri: `${location.origin}/bye#/thanks` });
      });
      await sessionEnds();
      await arrivesAt(page, `${app.origin}/bye#/thanks`);
      assert.ok(!app.loads.includes('/signed-out'));
    });

    for (const lifetime of [300, 2]) {
      test(`login-required goes to the form after a logout in another app, with a token that lasts ${lifetime} s`, async (t) => {
        const options = { onLoad: 'login-required', checkLoginIframeInterval: 1 };
        const { open, page, user, signedIn, run, logOutElsewhere } = await appWith(library, t, options, {
          client: lasting(lifetime),
        });
        await open();
        await submitForm(page, user);
        await signedIn();
        if (lifetime < 300) await until(() => run(() => calls.includes('TokenExpired')));
        await logOutElsewhere();
        await loginForm(page);
      });
    }

    test('check-sso finds a login in another app at the next reload, and onAuthSuccess knows the client', async (t) => {
      const init = { onLoad: 'check-sso', silentCheckSsoRedirectUri: '/silent.html' };
      const { start, page, result, run, client, signInToOtherApp } = await appWith(library, t, init);
      await start();
      await signInToOtherApp();
      for (const how of ['by the frame', 'with a session']) {
        await page.reload();
        assert.deepEqual(
          [await result(), await run(() => window.clientAtSuccess)],
          [{ authenticated: true }, client.clientId],
          how,
        );
      }
    });

    test('login-required shows the form in a frame that the realm allows', async (t) => {
      const realm = { browserSecurityHeaders: { contentSecurityPolicy: '', xFrameOptions: '' } };
      const { app, open, page } = await appWith(library, t, { onLoad: 'login-required' }, { realm });
      app.routes['/portal'] = (response) =>
        response.writeHead(200, { 'Content-Type': 'text/html' }).end('<iframe id="app" src="/"></iframe>');
      await open('/portal');
      await page.frameLocator('#app').locator('#password').waitFor();
    });

    test("a subclass's URLs are the ones that the page goes to", async (t) => {
      const { use, open, page, user, signedIn, run, server, proxy, sessionEnds } = await appWith(library, t);
      use(
        { onLoad: 'login-required' },
        server,
        `class extends Keycloak {
        async createLoginUrl(options) { return (await super.createLoginUrl(options)) + '&theme=dark'; }
        createLogoutUrl(options) { return super.createLogoutUrl(options) + '&ui_locales=de'; }
      }`,
      );
      await open();
      await submitForm(page, user);
      await signedIn();
      await run(() => void kc.logout());
      await sessionEnds();
      assert.deepEqual(
        [proxy.of('auth')[0].query.theme, proxy.of('logout')[0].query.ui_locales],
        ['dark', 'de'],
      );
    });

    test('the endpoints are known, register() uses its own, and an error names its cause', async (t) => {
      const { start, run, page, server } = await appWith(
        library,
        t,
        {},
        { realm: { registrationAllowed: true } },
      );
      await start();
      const base = `${server.url}/realms/${server.realm}/protocol/openid-connect`;
      assert.deepEqual(
        await run(() => Object.fromEntries(Object.entries(kc.endpoints).map(([name, url]) => [name, url()]))),
        {
          authorize: `${base}/auth`,
          token: `${base}/token`,
          logout: `${base}/logout`,
          userinfo: `${base}/userinfo`,
          register: `${base}/registrations`,
          checkSessionIframe: `${base}/login-status-iframe.html`,
          thirdPartyCookiesIframe: `${base}/3p-cookies/step1.html`,
        },
      );
      const [twice, update] = await run(() =>
        Promise.all([kc.init(), kc.updateToken()].map((call) => call.catch(({ message }) => message))),
      );
      assert.match(twice, /only be initialized once/);
      assert.match(
        update,
        differs('Errors', { theirs: /no refresh token/, ours: /needs a user who is signed in/ }),
      );
      await run(() => void kc.register());
      await page.locator('#firstName').waitFor();
      assert.ok(page.url().startsWith(`${base}/registrations?`));
    });

    test("a profile that arrives after a logout is nobody's", async (t) => {
      const { signIn, run, proxy } = await appWith(library, t);
      await signIn();
      const release = holdAnswers(proxy, 'account');
      await run(
        () =>
          void (window.loading = kc.loadUserProfile().then(
            () => 'resolved',
            () => 'rejected',
          )),
      );
      await until(() => proxy.of('account')[0]);
      await run(() => kc.clearToken());
      release();
      assert.deepEqual(
        await run(async () => [await window.loading, !!kc.profile]),
        differs('`profile`, `userInfo`, `sessionId`', {
          theirs: ['resolved', true],
          ours: ['rejected', false],
        }),
      );
    });

    test('what is not supported is refused, and PKCE stays on', async (t) => {
      const { use, start, run, page, proxy, logs } = await appWith(library, t);
      for (const init of [{ flow: 'implicit' }, { flow: 'hybrid' }, { adapter: 'cordova-native' }]) {
        use({ ...init, checkLoginIframe: false });
        assert.match(
          (await start()).hint ?? 'accepted',
          differs('Implicit and hybrid flow, Cordova and custom adapters', {
            theirs: /accepted/,
            ours: /not supported/,
          }),
        );
      }
      use({ pkceMethod: false, enableLogging: true, scope: 'phone', locale: 'de' });
      await start();
      await run(
        () => void kc.login({ idpHint: 'none', maxAge: 60, acr: { values: ['1'], essential: false } }),
      );
      const { query } = await until(() => proxy.of('auth')[0]);
      assert.deepEqual(
        [query.scope, query.kc_idp_hint, query.max_age, JSON.parse(query.claims).id_token.acr.values],
        ['openid phone', 'none', '60', ['1']],
      );
      assert.deepEqual(
        [query.code_challenge_method, logs.some((line) => line.includes('PKCE stays on'))],
        differs('`pkceMethod: false`, `useNonce: false`', {
          theirs: [undefined, false],
          ours: ['S256', true],
        }),
      );
      if (query.code_challenge_method) await loginForm(page);
    });
  });
}

test('an offline start with an expired token is signed in, and updateToken() works once the server is back', async (t) => {
  const { signIn, run, start, proxy } = await appWith('keycloak-login', t, {}, { client: lasting(2) });
  await signIn();
  await until(() => run(() => calls.includes('TokenExpired')));
  proxy.fault = () => undefined;
  assert.deepEqual([await start(), await run(() => kc.isTokenExpired())], [{ authenticated: true }, true]);
  proxy.fault = undefined;
  assert.equal(await run(() => kc.updateToken()), true);
});

test('callbacks run in the zone that called init()', async (t) => {
  const { signIn, run, app, context } = await appWith('keycloak-login', t, {}, { client: lasting(2) });
  await context.addInitScript({ path: 'node_modules/zone.js/bundles/zone.umd.js' });
  app.body = app.body.replace(
    'begin();',
    `kc.onTokenExpired = () => (window.zone = Zone.current.name);
    Zone.current.fork({ name: 'app' }).run(begin);`,
  );
  await signIn();
  assert.equal(await until(() => run(() => window.zone)), 'app');
});

test('on a slow server init() does not resolve as a user whose session has ended', async (t) => {
  const { signIn, start, run, proxy, endSession } = await appWith('keycloak-login', t, {
    checkLoginIframe: false,
  });
  await signIn();
  await endSession();
  proxy.fault = (_, pass) => sleep(2000).then(pass);
  assert.deepEqual([await start(), await run(() => calls)], [{ authenticated: false }, ['Ready false']]);
});

test("init() rejects for a user who is not in its scope's organization, and login() for another one", async (t) => {
  const init = { onLoad: 'login-required', scope: 'organization:acme' };
  const { realm, open, page, user, result, run } = await appWith('keycloak-login', t, init, {
    realm: { organizationsEnabled: true },
  });
  await addOrganizations(realm.api, { acme: 'Acme' });
  await open();
  await submitForm(page, user);
  assert.deepEqual(
    [(await result()).error, await run(() => calls)],
    ['not_a_member', ['AuthError not_a_member']],
  );
  assert.equal(
    await run(() => kc.login({ scope: 'organization:beta' }).catch(({ code }) => code)),
    'invalid_setting',
  );
});

test("the class refreshes and notices a logout after the status frame's own request has failed", async (t) => {
  const init = { checkLoginIframeInterval: 1 };
  const { page, signIn, run, logOutElsewhere } = await appWith('keycloak-login', t, init);
  await page.route('**/login-status-iframe.html/init?*', (route) => route.abort());
  const failure = page.waitForEvent('pageerror');
  await signIn();
  assert.match((await failure).stack, /login-status-iframe/);
  assert.equal(await run(() => kc.updateToken(-1)), true);
  await logOutElsewhere();
  await until(() => run(() => calls.includes('AuthLogout')));
});
