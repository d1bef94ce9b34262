import { watch } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { buildApp, FRAMEWORKS, installApps, SERVER_APPS, startAppServer } from './lib/apps.mjs';
import { send, serve } from './lib/http.mjs';
import { build, install, root } from './lib/project.mjs';

async function listen(handler) {
  const port = process.env.PORT || '3000';
  if (!/^\d+$/.test(port) || port > 65535) throw new Error(`PORT is "${port}". Use a number up to 65535.`);
  return serve(handler, Number(port)).catch((error) => {
    const cause = error.code === 'EADDRINUSE' ? 'is in use' : `cannot be opened (${error.code})`;
    throw new Error(`Port ${port} ${cause}. Choose another: PORT=${Number(port) + 1} npm start`);
  });
}

async function startProvider(keycloak, redirectUri) {
  if (!keycloak) {
    const { startEmbeddedProvider } = await import('./lib/embedded-provider.mjs');
    return startEmbeddedProvider(redirectUri);
  }
  const { startKeycloak } = await import('./lib/keycloak-server.mjs');
  const { importDemoRealm } = await import('./lib/demo-realm.mjs');
  const server = await startKeycloak();
  await importDemoRealm(server.url, redirectUri);
  return server;
}

/** Builds again after each change in src/. The servers read dist/ on every request, so a reload shows it. */
function rebuildOnChange() {
  let building = Promise.resolve();
  watch(join(root, 'src'), { recursive: true }, () => {
    building = building.then(build).catch((error) => console.error(error.message));
  });
}

async function main() {
  const flag = { type: 'boolean' };
  const options = { keycloak: flag, app: { type: 'string' }, built: flag, watch: flag };
  const { keycloak = false, app, built, watch: isWatching } = parseArgs({ options }).values;
  const apps = ['static', 'shop', ...FRAMEWORKS];
  if (app && !apps.includes(app)) throw new Error(`--app is "${app}". Use ${apps.join(', ')}.`);
  const isFramework = FRAMEWORKS.includes(app);

  // The port is taken first, so that a busy one is known before the slow steps.
  let handler = (_, response) => send(response, 503, 'text/html', 'Starting…', { Refresh: 1 });
  const origin = `http://localhost:${(await listen((...args) => handler(...args))).port}`;
  if (!built) {
    await install();
    await build();
  }
  if (isWatching) rebuildOnChange();
  if (isFramework) await installApps();

  // These need the packages that were just installed.
  const { membersSite, serverSite, showcase, site } = await import('./lib/site.mjs');
  const { shop } = await import('./shop/server.mjs');
  const { CLIENT_ID, DEMO_USER, importTenantsRealm, REALM } = await import('./lib/demo-realm.mjs');
  const folder = isFramework ? await buildApp(app) : showcase;
  const redirectUri = app ? '/' : '/callback';
  const { url } = await startProvider(keycloak, origin + redirectUri);
  const settings = { url, realm: REALM, clientId: CLIENT_ID };
  if (app === 'static') handler = membersSite(settings);
  else if (app === 'shop') handler = shop(settings);
  else if (SERVER_APPS[app]) handler = serverSite((await startAppServer(app)).url, settings);
  else handler = site(folder, app ? settings : { ...settings, redirectUri, keycloak });

  if (keycloak && !app) {
    const [tenants, rest] = [
      site(join(root, 'demo', 'tenants'), await importTenantsRealm(url, `${origin}/tenants/`)),
      handler,
    ];
    handler = (request, response) =>
      request.url.startsWith('/tenants/')
        ? tenants(Object.assign(request, { url: request.url.slice('/tenants'.length) }), response)
        : rest(request, response);
  }

  console.log(`
  Demo      ${origin}
  ${keycloak && !app ? `Tenants   ${origin}/tenants/\n  ` : ''}Login     ${DEMO_USER.username} / ${DEMO_USER.password}
  ${keycloak ? 'Keycloak ' : 'Provider '} ${url}${keycloak ? '' : ' (embedded; npm run start:keycloak uses real Keycloak)'}

  Ctrl-C stops it.`);
}

await main().catch((error) => {
  console.error(error.message);
  process.exit(1);
});
