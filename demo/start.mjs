import { parseArgs } from 'node:util';
import { buildApp, FRAMEWORKS, installApps } from './lib/apps.mjs';
import { send, serve } from './lib/http.mjs';
import { build, install } from './lib/project.mjs';

async function listen(handler) {
  const port = process.env.PORT || '3000';
  if (!/^\d+$/.test(port) || port > 65535) throw new Error(`PORT is "${port}". Use a number up to 65535.`);
  return serve(handler, Number(port)).catch((error) => {
    const cause = error.code === 'EADDRINUSE' ? 'is in use' : `cannot be opened (${error.code})`;
    throw new Error(`Port ${port} ${cause}. Choose another: PORT=${Number(port) + 1} npm start`);
  });
}

async function startProvider(keycloak, origin) {
  if (!keycloak) {
    const { startEmbeddedProvider } = await import('./lib/embedded-provider.mjs');
    return startEmbeddedProvider(`${origin}/callback`);
  }
  const { startKeycloak } = await import('./lib/keycloak-server.mjs');
  const { importDemoRealm } = await import('./lib/demo-realm.mjs');
  const server = await startKeycloak();
  await importDemoRealm(server.url, origin);
  return server;
}

async function main() {
  const options = { keycloak: { type: 'boolean' }, app: { type: 'string' }, built: { type: 'boolean' } };
  const { keycloak = false, app, built } = parseArgs({ options }).values;
  if (app && !FRAMEWORKS.includes(app)) throw new Error(`--app is "${app}". Use ${FRAMEWORKS.join(', ')}.`);

  // The port is taken first, so that a busy one is known before the slow steps.
  let handler = (_, response) => send(response, 503, 'text/html', 'Starting…', { Refresh: 1 });
  const origin = `http://localhost:${(await listen((...args) => handler(...args))).port}`;
  if (!built) {
    await install();
    await build();
  }
  if (app) await installApps();

  // These need the packages that were just installed.
  const { showcase, site } = await import('./lib/site.mjs');
  const { CLIENT_ID, DEMO_USER, REALM } = await import('./lib/demo-realm.mjs');
  const folder = app ? await buildApp(app) : showcase;
  const { url } = await startProvider(keycloak, origin);
  handler = site(folder, { url, realm: REALM, clientId: CLIENT_ID, redirectUri: '/callback', keycloak });

  console.log(`
  Demo      ${origin}
  Login     ${DEMO_USER.username} / ${DEMO_USER.password}
  ${keycloak ? 'Keycloak ' : 'Provider '} ${url}${keycloak ? '' : ' (embedded; npm run start:keycloak uses real Keycloak)'}

  Ctrl-C stops it.`);
}

await main().catch((error) => {
  console.error(error.message);
  process.exit(1);
});
