// The recipes that need a library or a server of their own. Each test runs the manual's own code.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { test } from 'node:test';
import { WebSocketServer } from 'ws';
import { send } from '../../demo/lib/http.mjs';
import { addOrganizations } from '../../demo/lib/keycloak-admin.mjs';
import { BUNDLE } from '../support/app.mjs';
import { cleanUp } from '../support/clean-up.mjs';
import { blocksIn, localise, read, recipes } from '../support/docs.mjs';
import { arrivesAt, clickLogout, getToken, status, submitForm, until } from '../support/page.mjs';
import { stage } from '../support/stage.mjs';

function recipe(heading, run, options) {
  test(`the recipe "${heading}" works`, async (t) => {
    const scene = await stage(t, options);
    const { app, page, open } = scene;
    const code = (language) => localise(blocksIn(recipes[heading], language)[0], scene);
    const serveFile = (path, type, text) =>
      (app.routes[path] = (response) => send(response, 200, type, text));
    await run({
      ...scene,
      t,
      code,
      serveFile,
      serveLibrary: (path, file) => serveFile(path, 'text/javascript', read(`node_modules/${file}`)),
      /** Loads the page with a script, and resolves to the value of an expression after it. */
      async runScript(script, expression = 'true') {
        const before = app.body;
        app.body += `<script type="module">const login = el; await login.ready; ${script}; window.outcome = [${expression}];</script>`;
        await open();
        const [outcome] = await until(() => page.evaluate(() => window.outcome), heading);
        app.body = before;
        return outcome;
      },
    });
  });
}

recipe('axios', async ({ app, page, signIn, code, serveLibrary, runScript }) => {
  await signIn();
  serveLibrary('/axios.js', 'axios/dist/esm/axios.js');
  app.api = () => (app.apiCalls.length === 1 ? [401, {}] : [200, { orders: 3 }]);
  assert.deepEqual(await runScript(code('js').replace("'axios'", "'/axios.js'"), 'data'), { orders: 3 });
  assert.equal(app.apiCalls[1].headers.authorization, `Bearer ${await getToken(page)}`);
});

recipe('htmx', async ({ app, page, signIn, code, serveLibrary, runScript }) => {
  await signIn();
  serveLibrary('/htmx.js', 'htmx.org/dist/htmx.js');
  app.body +=
    '<script src="/htmx.js"></script><button hx-post="/api/orders" name="id" value="7">Order</button>';
  app.api = () => [200, 'Ordered'];
  await runScript(code('js'));
  await page.getByRole('button', { name: 'Order' }).click();
  await page.getByText('Ordered').waitFor();
  const [{ method, headers }] = app.apiCalls;
  assert.deepEqual([method, headers.authorization], ['POST', `Bearer ${await getToken(page)}`]);
});

recipe('A WebSocket', async ({ t, page, signIn, code, runScript }) => {
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
  cleanUp(t, () => server.close());
  await once(server, 'listening');
  const tokens = [];
  server.on('connection', (socket) => socket.on('message', (text) => tokens.push(JSON.parse(text).token)));
  await signIn();
  await runScript(code('js').replace('wss://api.example.com', `ws://127.0.0.1:${server.address().port}`));
  await until(() => tokens.length);
  const expected = [await getToken(page), await getToken(page, { force: true })];
  await page.evaluate(() => el.logout({ local: true }));
  await until(() => !server.clients.size, 'the socket to close');
  assert.deepEqual(tokens, expected);
});

recipe('Turbo', async ({ app, page, open, user, code, serveFile, serveLibrary }) => {
  serveLibrary('/turbo.js', '@hotwired/turbo/dist/turbo.es2017-esm.js');
  const head = `<!doctype html><head><script src="/recorder.js"></script>${BUNDLE}<script type="module" src="/turbo.js"></script></head>`;
  serveFile('/members', 'text/html', head + code('html'));
  serveFile(
    '/',
    'text/html',
    `${head}<a href="/members">Go</a>${code('html').replace('login-required', 'manual')}`,
  );
  await open();
  await status(page, 'signed-out');
  assert.equal(await page.getByRole('heading').count(), 0);
  await page.getByRole('link').click();
  await submitForm(page, user);
  await arrivesAt(page, `${app.origin}/members`);
  await page.getByRole('heading', { name: 'Members only' }).waitFor();
});

recipe('Run-time settings', async ({ app, signIn, user, code, serveFile }) => {
  serveFile('/settings.json', 'application/json', code('json'));
  app.body = BUNDLE + code('html');
  assert.equal((await signIn()).user.sub, user.id);
});

recipe('A base path', async ({ app, page, signIn, changeClient, sessionEnds, code }) => {
  await changeClient({
    redirectUris: [`${app.origin}/shop/`],
    attributes: { 'post.logout.redirect.uris': '+' },
  });
  app.body = BUNDLE + code('html');
  await signIn('/shop/cart?id=7');
  await until(() => app.loads.filter((url) => url === '/shop/cart?id=7').length === 2);
  await clickLogout(page);
  await sessionEnds();
  await arrivesAt(page, `${app.origin}/shop/`);
});

recipe(
  'Organizations',
  async ({ app, realm, user, signIn, code, runScript }) => {
    await addOrganizations(realm.api, { acme: 'Acme', beta: 'Beta' }, user.id);
    app.body = BUNDLE + code('html');
    await signIn();
    const [chosen, claim] = await runScript(code('js'), '[alias, login.accessTokenClaims.organization]');
    assert.deepEqual(claim, [chosen]);
  },
  { realm: { organizationsEnabled: true } },
);

recipe(
  'A permission check with Authorization Services',
  async ({ realm, proxy, user, retag, signIn, code, runScript }) => {
    const only = { name: 'only', type: 'user', config: { users: JSON.stringify([user.username]) } };
    const config = { resources: '["invoices"]', applyPolicies: '["only"]' };
    await realm.api('POST', '/clients', {
      clientId: 'orders-api',
      serviceAccountsEnabled: true,
      authorizationServicesEnabled: true,
      authorizationSettings: {
        resources: [{ name: 'invoices' }, { name: 'salaries' }],
        policies: [only, { name: 'read', type: 'resource', config }],
      },
    });
    retag({ 'api-origins': proxy.url });
    await signIn();
    const check = (resource) =>
      runScript(code('js').replace('invoices', resource), '[isAllowed, response.status]');
    assert.deepEqual(
      [await check('invoices'), await check('salaries')],
      [
        [true, 200],
        [false, 403],
      ],
    );
  },
  { realm: {} },
);

recipe('An idle dialog of your own', async ({ app, page, retag, signIn, hears, heard, code, runScript }) => {
  await signIn();
  retag({ 'idle-timeout': '8s' });
  app.body += code('html');
  await runScript(code('js'));
  await page.getByRole('button', { name: 'Continue' }).click();
  await hears('idle-warning', 2);
  assert.deepEqual(heard('signed-out'), []);
  assert.equal((await hears('signed-out')).reason, 'idle');
  await page.locator('#idle').waitFor({ state: 'hidden' });
});
