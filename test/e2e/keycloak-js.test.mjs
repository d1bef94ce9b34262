/* global kc, calls */
// One suite, run on real keycloak-js and on ours. `differs` lists each difference that is meant.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { decodeJwt } from 'jose';
import { send, sendJson } from '../../demo/lib/http.mjs';
import { root } from '../../demo/lib/project.mjs';
import { arrivesAt, loginForm, submitForm, until } from '../support/page.mjs';
import { lasting, stage } from '../support/stage.mjs';

const CALLBACKS = [
  'Ready',
  'AuthSuccess',
  'AuthError',
  'AuthRefreshSuccess',
  'AuthRefreshError',
  'AuthLogout',
  'TokenExpired',
  'ActionUpdate',
];

for (const [library, path] of [
  ['keycloak-js', '/real/keycloak.js'],
  ['keycloak-login', '/dist/lib/keycloak-js/index.js'],
]) {
  const differs = ({ theirs, ours }) => (library === 'keycloak-js' ? theirs : ours);

  /** An app that imports keycloak-js through an import map. */
  async function appWith(t, init = {}, options = {}) {
    const scene = await stage(t, { alsoRegistered: ['/*'], ...options });
    const { app, page, proxy, realm, client, user } = scene;
    // On the app's site, so that keycloak-js's frames get Keycloak's cookies.
    const server = {
      url: proxy.url.replace('127.0.0.1', 'localhost'),
      realm: realm.name,
      clientId: client.clientId,
    };
    for (const file of ['keycloak.js', 'deprecations.js'])
      app.routes[`/real/${file}`] = (response) =>
        send(
          response,
          200,
          'text/javascript',
          readFileSync(join(root, 'node_modules/keycloak-js/lib', file)),
        );
    app.routes['/silent.html'] = (response) =>
      send(response, 200, 'text/html', readFileSync(join(root, 'dist/silent-check-sso.html')));
    app.routes['/keycloak.json'] = (response) =>
      sendJson(response, 200, {
        realm: realm.name,
        'auth-server-url': server.url,
        resource: client.clientId,
      });
    const use = (initOptions, config = server) =>
      (app.body = `<script type="importmap">{ "imports": { "keycloak-js": "${path}" } }</script>
      <script type="module">
        import Keycloak from 'keycloak-js';
        window.kc = new Keycloak(${JSON.stringify(config)});
        window.calls = [];
        for (const name of ${JSON.stringify(CALLBACKS)}) kc['on' + name] = (...args) => calls.push([name, ...args.map((each) => each?.error ?? each)].join(' '));
        kc.init(${JSON.stringify(initOptions).replace('/silent.html', `${app.origin}/silent.html`)}).then(
          (authenticated) => (window.result = { authenticated }),
          (error) => (window.result = { error: error?.error ?? error?.code ?? 'failed', hint: error?.hint }),
        );
      </script>`);
    use(init);
    const result = (tab = page) => until(() => tab.evaluate(() => window.result), 'init()');
    const signedIn = () => until(async () => (await result()).authenticated);
    const start = async (where = '/') => (await scene.open(where), result());
    return {
      ...scene,
      server,
      use,
      result,
      signedIn,
      start,
      run: (task, argument) => page.evaluate(task, argument),
      async signIn(where, loginOptions) {
        await start(where);
        await page.evaluate((each) => void kc.login(each), loginOptions);
        await submitForm(page, user);
        await signedIn();
      },
    };
  }

  describe(library, () => {
    test('login() comes back to the same URL, with the fields, roles and profile', async (t) => {
      const { start, signIn, run, app, page, user, client, server } = await appWith(t);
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
      assert.deepEqual(
        [typeof fields.refreshToken, fields.responseMode],
        differs({ theirs: ['string', 'fragment'], ours: ['undefined', 'query'] }),
      );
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
        { authenticated: differs({ theirs: false, ours: true }) },
        'a reload with no onLoad',
      );
    });

    test('the constructor takes a file and a provider, under login-required', async (t) => {
      const { use, open, page, user, signedIn, server, client, run } = await appWith(t);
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
      const { signIn, run, endSession } = await appWith(t, { checkLoginIframe: false });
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
      assert.deepEqual(await run(() => [kc.authenticated, kc.token, calls.slice(2).sort()]), [
        false,
        undefined,
        ['AuthLogout', 'AuthRefreshError', 'AuthRefreshSuccess', 'AuthRefreshSuccess'],
      ]);
    });

    test('onTokenExpired fires, nothing refreshes by itself, and clearToken() signs out', async (t) => {
      const { signIn, run, proxy } = await appWith(t, { checkLoginIframe: false }, { client: lasting(3) });
      await signIn();
      await until(() => run(() => calls.includes('TokenExpired')));
      assert.deepEqual([proxy.of('refresh').length, await run(() => kc.updateToken())], [0, true]);
      await run(() => kc.clearToken());
      assert.deepEqual(await run(() => [kc.authenticated, kc.tokenParsed, calls.at(-1)]), [
        false,
        undefined,
        'AuthLogout',
      ]);
      assert.equal(proxy.of('revoke').length, differs({ theirs: 0, ours: 1 }));
    });

    test('check-sso with a silent page needs no redirect, and logout() ends the session', async (t) => {
      const { start, signIn, run, app, sessionEnds, page, result, proxy } = await appWith(t, {
        onLoad: 'check-sso',
        silentCheckSsoRedirectUri: '/silent.html',
      });
      assert.deepEqual([await start(), app.loads.length], [{ authenticated: false }, 1]);
      await signIn();
      const asked = proxy.of('auth').length;
      assert.deepEqual(
        [await start(), proxy.of('auth').length - asked],
        [{ authenticated: true }, differs({ theirs: 1, ours: 0 })],
      );
      await run(() => void kc.logout({ redirectUri: `${location.origin}/bye` }));
      await sessionEnds();
      await arrivesAt(page, `${app.origin}/bye`);
      assert.deepEqual(await result(), { authenticated: false });
    });

    test('the URLs for login, registration and logout work when they are followed', async (t) => {
      const { start, run, page, user, signedIn, server, sessionEnds, app, result } = await appWith(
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
      const { signIn, start, run, page, user, result, changeClient, endSession } = await appWith(t);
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

    test('what is not supported is refused, and PKCE stays on', async (t) => {
      const { use, start, run, page, proxy, logs } = await appWith(t);
      for (const init of [{ flow: 'implicit' }, { flow: 'hybrid' }, { adapter: 'cordova-native' }]) {
        use({ ...init, checkLoginIframe: false });
        assert.match(
          (await start()).hint ?? 'accepted',
          differs({ theirs: /accepted/, ours: /not supported/ }),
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
        differs({ theirs: [undefined, false], ours: ['S256', true] }),
      );
      if (query.code_challenge_method) await loginForm(page);
    });
  });
}
