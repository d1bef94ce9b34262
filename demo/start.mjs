import { watch } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { buildApp, FRAMEWORKS, installApps, SERVER_APPS, startAppServer } from './lib/apps.mjs';
import { missingPrograms } from './lib/backend.mjs';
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

/** Builds again after each change in src/. The servers read dist/ on every request, so a reload shows it. */
function rebuildOnChange() {
  let building = Promise.resolve();
  watch(join(root, 'src'), { recursive: true }, () => {
    building = building.then(build).catch((error) => console.error(error.message));
  });
}

/** The sample site. The other two names are those of earlier releases. */
const SITE = ['site', 'static', 'shop'];

async function main() {
  const flag = { type: 'boolean' };
  const options = { keycloak: flag, backend: flag, app: { type: 'string' }, built: flag, watch: flag };
  const { keycloak = false, backend, app, built, watch: isWatching } = parseArgs({ options }).values;
  const isFramework = FRAMEWORKS.includes(app);
  if (app && !isFramework && !SITE.includes(app))
    throw new Error(`--app is "${app}". Use site, ${FRAMEWORKS.join(', ')}.`);
  if (backend && isFramework) throw new Error('--backend runs the sample site, so it cannot go with --app.');
  if (backend && missingPrograms().length) throw new Error(missingPrograms().join('\n'));
  // So that the servers that it has started end with it.
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(130));

  // The port is taken first, so that a busy one is known before the slow steps.
  let handler = (_, response) => send(response, 503, 'text/html', 'Starting…', { Refresh: 1 });
  const server = await listen((...args) => handler(...args));
  const origin = `http://localhost:${server.port}`;
  if (!built) {
    await install();
    await build();
  }
  if (isWatching) rebuildOnChange();
  if (isFramework) await installApps();

  // These need the packages that were just installed, and the build.
  const { serverSite, showcase, site } = await import('./lib/site.mjs');
  const { sampleSite } = await import('./site/server.mjs');
  const providers = await import('./lib/providers.mjs');
  const folder = isFramework ? await buildApp(app) : showcase;
  const upstream = backend && (await serve((...args) => handler(...args)));
  const provider = backend
    ? await providers.backend(server.port, `http://127.0.0.1:${upstream.port}`)
    : await providers[keycloak ? 'keycloak' : 'embedded']();

  if (backend || SITE.includes(app)) handler = sampleSite(provider.site, { issuer: provider.issuer });
  else if (SERVER_APPS[app]) handler = serverSite((await startAppServer(app)).url, provider.showcase);
  else if (app) handler = site(folder, provider.showcase);
  else {
    const sample = sampleSite(provider.site, { base: '/site' });
    const rest = site(folder, { ...provider.showcase, redirectUri: '/callback', keycloak });
    handler = (request, response) => (/^\/site(\/|$)/.test(request.url) ? sample : rest)(request, response);
  }
  if (backend) await server.close().then(provider.start);

  const rows = [
    ['Demo', origin],
    !app && !backend && ['Site', `${origin}/site/`],
    ['Login', providers.USERS.map(({ name }) => `${name} / ${name}`).join('\n            ')],
    keycloak || backend
      ? ['Keycloak', provider.url]
      : ['Provider', `${provider.url} (embedded; npm run start:keycloak uses real Keycloak)`],
  ];
  console.log(
    `\n${rows
      .filter(Boolean)
      .map(([name, value]) => `  ${name.padEnd(10)}${value}\n`)
      .join('')}\n  Ctrl-C stops it.`,
  );
}

await main().catch((error) => {
  console.error([error.message, error.details].filter(Boolean).join('\n'));
  process.exit(1);
});
