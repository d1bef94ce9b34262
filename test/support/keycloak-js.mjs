/* global kc */
// An app that imports keycloak-js, and gets the original or this package's class.
import { createHash } from 'node:crypto';
import { send, sendJson } from '../../demo/lib/http.mjs';
import { read } from './docs.mjs';
import { submitForm, until } from './page.mjs';
import { stage } from './stage.mjs';

const PATHS = { 'keycloak-js': '/real/keycloak.js', 'keycloak-login': '/dist/lib/keycloak-js/index.js' };
export const LIBRARIES = Object.keys(PATHS);

/** The first cell of each row under "What differs". */
export const DIFFERENCES = [
  ...read('docs/migration.md')
    .split(/^## /m)
    .find((text) => text.startsWith('What differs'))
    .matchAll(/^\| (.+?) +\|/gm),
].map(([, name]) => name);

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

/** The page has `kc`, the `calls` of its callbacks, and the `result` of `init()`. */
const pageOf = (library, init, config, constructor) => `
  <script type="importmap">{ "imports": { "keycloak-js": "${PATHS[library]}" } }</script>
  <script type="module">
    import Keycloak from 'keycloak-js';
    window.kc = new (${constructor})(${JSON.stringify(config)});
    window.calls = [];
    for (const name of ${JSON.stringify(CALLBACKS)})
      kc['on' + name] = (...args) => {
        calls.push([name, ...args.map((each) => each?.error ?? each)].join(' '));
        record({ type: 'callback', text: calls.at(-1), authenticated: kc.authenticated, hasToken: !!kc.token });
        if (name === 'AuthSuccess') window.clientAtSuccess = kc.clientId;
      };
    const begin = () =>
      kc.init(${JSON.stringify(init).replace('"/silent.html"', 'location.origin + "/silent.html"')}).then(
        (authenticated) => (window.result = { authenticated }),
        (error) => (window.result = { error: error?.error ?? error?.code ?? 'failed', hint: error?.hint }),
      );
    begin();
  </script>`;

export async function appWith(library, t, init = {}, options = {}) {
  const scene = await stage(t, { alsoRegistered: ['/*'], ...options });
  const { app, context, page, proxy, realm, client, user } = scene;
  // On the app's site, so that frames get Keycloak's cookies.
  const server = {
    url: proxy.url.replace('127.0.0.1', 'localhost'),
    realm: realm.name,
    clientId: client.clientId,
  };
  const endpoints = `${server.url}/realms/${realm.name}/protocol/openid-connect`;
  for (const file of ['keycloak.js', 'deprecations.js'])
    app.routes[`/real/${file}`] = (response) =>
      send(response, 200, 'text/javascript', read(`node_modules/keycloak-js/lib/${file}`));
  app.routes['/silent.html'] = (response) =>
    send(response, 200, 'text/html', read('dist/silent-check-sso.html'));
  app.routes['/keycloak.json'] = (response) =>
    sendJson(response, 200, { realm: realm.name, 'auth-server-url': server.url, resource: client.clientId });
  const use = (initOptions, config = server, constructor = 'Keycloak') =>
    (app.body = pageOf(library, initOptions, config, constructor));
  use(init);
  const result = (tab = page) => until(() => tab.evaluate(() => window.result), 'init()');
  const signedIn = () => until(async () => (await result()).authenticated);
  const start = async (where = '/') => (await scene.open(where), result());

  async function inOtherTab(url, act) {
    const tab = await context.newPage();
    await tab.goto(url);
    await act(tab);
    await tab.close();
  }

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
    /** Puts a second client into the browser's session at Keycloak, and starts that session if there is none. */
    async signInToOtherApp() {
      const redirectUri = `${app.origin}/recorder.js`;
      const other = await realm.addClient([redirectUri]);
      const query = new URLSearchParams({
        client_id: other.clientId,
        redirect_uri: redirectUri,
        response_type: 'code',
        code_challenge: createHash('sha256').digest('base64url'),
        code_challenge_method: 'S256',
      });
      await inOtherTab(`${endpoints}/auth?${query}`, async (tab) => {
        if (tab.url().startsWith(server.url)) await submitForm(tab, user);
        await tab.waitForURL(`${redirectUri}?*`);
      });
    },
    logOutElsewhere: () =>
      inOtherTab(`${endpoints}/logout`, (tab) =>
        Promise.all([tab.waitForEvent('load'), tab.locator('#kc-logout').click()]),
      ),
  };
}
