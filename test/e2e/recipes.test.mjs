// The recipes that need a library or a server of their own. Each test runs the manual's own code.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { test } from 'node:test';
import { decodeJwt } from 'jose';
import { WebSocketServer } from 'ws';
import { send } from '../../demo/lib/http.mjs';
import { addOrganizations } from '../../demo/lib/keycloak.mjs';
import { verifyProof } from '../../demo/lib/verify-proof.mjs';
import { BUNDLE } from '../support/app.mjs';
import { cleanUp } from '../support/clean-up.mjs';
import { blocksIn, localise, read, recipes } from '../support/docs.mjs';
import { arrivesAt, clickLogout, getToken, status, submitForm, until } from '../support/page.mjs';
import { begin, openPopup, servePayments, stepUpOptions, submitOtp } from '../support/reauth.mjs';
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

  const upload = `; let share; await api.put('/api/files', new Blob(['content']), { onUploadProgress: ({ progress }) => (share = progress) })`;
  assert.equal(await runScript(code('js').replace("'axios'", "'/axios.js'") + upload, 'share'), 1);
  const { body, headers } = app.apiCalls.at(-1);
  assert.deepEqual([body, headers.authorization], ['content', `Bearer ${await getToken(page)}`]);
});

recipe(
  'An upload with progress',
  async ({ app, signIn, code, runScript }) => {
    await signIn();
    const script = `${code('js')}; let share; const status = await upload('/api/files?id=7', new Blob(['content']), (each) => (share = each))`;
    assert.deepEqual(await runScript(script, '[status, share]'), [200, 1]);
    const [{ headers, body }] = app.apiCalls;
    const { htm, htu } = decodeJwt(headers.dpop);
    assert.deepEqual(
      [headers.authorization.split(' ')[0], htm, htu, body],
      ['DPoP', 'PUT', `${app.origin}/api/files`, 'content'],
    );
  },
  { attributes: { dpop: '' } },
);

recipe('A download or an image behind a token', async ({ app, page, signIn, code, serveFile, runScript }) => {
  await signIn();
  serveFile('/api/logo.svg', 'image/svg+xml', read('test/fixtures/picture.svg'));
  const downloading = page.waitForEvent('download');
  assert.ok(await runScript(`${code('js')}; await image.decode()`, 'image.naturalWidth'));
  assert.equal((await downloading).suggestedFilename(), 'invoice.pdf');
  assert.equal(app.apiCalls[0].headers.authorization, `Bearer ${await getToken(page)}`);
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

recipe(
  'A WebSocket',
  async ({ t, page, retag, signIn, code, runScript }) => {
    const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
    cleanUp(t, () => server.close());
    await once(server, 'listening');
    const origin = `http://127.0.0.1:${server.address().port}`;
    const tokens = [];
    server.on('connection', (socket, request) =>
      socket.on('message', async (text) => {
        const { Authorization, DPoP } = JSON.parse(text);
        const [, token] = Authorization.split(' ');
        request.headers.dpop = DPoP;
        tokens.push((await verifyProof(request, token, decodeJwt(token).cnf.jkt)) && token);
      }),
    );
    retag({ 'api-origins': origin });
    await signIn();
    await runScript(code('js').replace('https://api.example.com', origin));
    await until(() => tokens.length);
    const expected = [await getToken(page), await getToken(page, { force: true })];
    await until(() => tokens.length === 2);
    await page.evaluate(() => el.logout({ local: true }));
    await until(() => !server.clients.size, 'the socket to close');
    assert.deepEqual(tokens, expected);
  },
  { attributes: { dpop: '' } },
);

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

recipe(
  'A payment that needs a second factor',
  async (scene) => {
    const { page, signIn, code, runScript } = scene;
    const statuses = servePayments(scene);
    await signIn();
    const paying = runScript(code('js'), 'outcome');
    await submitOtp(await openPopup(page));
    assert.deepEqual([await paying, statuses], ['paid', [401, 200]]);
  },
  { attributes: { reauth: '' }, ...stepUpOptions() },
);

recipe(
  'A sign-in dialog of your own',
  async ({ app, page, user, signIn, endSession, code, runScript }) => {
    await signIn();
    app.body += `${code('html')}<keycloak-show><p>Private</p></keycloak-show>`;
    await runScript(code('js'));
    await endSession();
    const outcome = await begin(page, 'getToken', { force: true });
    await page.getByText('Private').waitFor({ state: 'hidden' });
    const [popup] = await Promise.all([page.waitForEvent('popup'), page.getByText('Sign in again').click()]);
    assert.equal(await page.getByRole('dialog').count(), 1);
    await submitForm(popup, user);
    assert.equal(await outcome(), await getToken(page));
    await page.getByText('Private').waitFor();
    assert.equal(await page.getByRole('dialog').count(), 0);
  },
  { attributes: { reauth: '' } },
);

recipe('Menu items for password, OTP and passkey', async ({ app, page, signIn, code, runScript }) => {
  app.body = BUNDLE + code('html');
  await signIn();
  for (const [name, field] of [
    ['Change password', '#password-new'],
    ['Set up an authenticator app', '#totp'],
    ['Add a passkey', '#registerWebAuthn'],
  ]) {
    await runScript(code('js'));
    await page.locator('[part=menu-button]').click();
    await page.getByRole('button', { name }).click();
    await page.locator(field).waitFor();
  }
});
