import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { send, sendJson, serve } from '../../demo/lib/http.mjs';
import { root } from '../../demo/lib/project.mjs';
import { bundle, gzipped } from '../support/sizes.mjs';
import { tag } from '../support/app.mjs';
import { startProxy } from '../support/proxy.mjs';
import { keycloakUrl } from '../support/realm.mjs';

/** A contender's gzipped files by path. Ours are the published ones, with the app's few lines added to the entry. */
async function filesOf(name) {
  const app = fileURLToPath(new URL(`contenders/${name.replace(' (one file)', '')}.js`, import.meta.url));
  if (!name.startsWith('keycloak-login')) {
    return new Map(
      (await bundle(app)).map(({ fileName, code }, index) => [
        index ? `/${fileName}` : '/app.js',
        gzipped(code),
      ]),
    );
  }
  const folder = join(root, name.includes('one file') ? 'dist' : 'dist/split');
  const read = (file) => readFileSync(join(folder, file), 'utf8');
  const lazyFiles = readdirSync(folder).filter((file) => /^(engine|panels|config)-.*\.js$/.test(file));
  return new Map([
    ['/app.js', gzipped(`${read('keycloak-login.js')}\n{${readFileSync(app)}}`)],
    ...lazyFiles.map((file) => [`/${file}`, gzipped(read(file))]),
  ]);
}

/** Reports each page's start, and the moment at which its app knows who is there. After a reload the app then calls its API. */
function stopwatch() {
  window.fetchSettings = () =>
    fetch('/config.json', { cache: 'no-cache' }).then((response) => response.json());
  window.callWith = (token) => fetch('/api', { headers: { Authorization: `Bearer ${token}` } });
  if (window !== top) return (window.answer = () => {});
  console.log(JSON.stringify({ start: performance.timeOrigin }));
  window.answer = (signedIn) => {
    console.log(JSON.stringify({ signedIn, at: performance.timeOrigin + performance.now() }));
    if (signedIn && sessionStorage.callsApi) window.app.call();
  };
}

/** One contender's app on localhost, with a client and a delaying proxy of its own. */
export async function startSite(name, realm, { delay, bitsPerSecond, slowdown }) {
  const transfer = (content) => sleep((content.length * 8000) / bitsPerSecond, content);
  const ours = name.startsWith('keycloak-login');
  const files = await filesOf(name);
  const proxy = await startProxy(keycloakUrl, { delay });
  const shipped = new Map();

  const server = await serve(async (request, response) => {
    await sleep(delay);
    const [path] = request.url.split('?');
    if (path === '/api') return sendJson(response, 200, site.apiCalls.push(Date.now()));
    if (path === '/config.json')
      return sendJson(response, 200, { ...settings, issuer: ours ? undefined : settings.issuer });
    if (files.has(path)) {
      shipped.set(path, files.get(path).length);
      const headers = { 'Content-Encoding': 'gzip', 'Cache-Control': 'max-age=31536000, immutable' };
      return send(response, 200, 'text/javascript', await transfer(files.get(path)), headers);
    }
    const silent = '<script>parent.postMessage(location.href, location.origin)</script>';
    send(response, 200, 'text/html', path === '/silent-check-sso.html' ? silent : page());
  });

  const origin = `http://localhost:${server.port}`;
  const { clientId } = await realm.addClient([`${origin}/`, `${origin}/silent-check-sso.html`]);
  const settings = {
    url: proxy.url,
    realm: realm.name,
    clientId,
    issuer: `${proxy.url}/realms/${realm.name}`,
  };
  const attributes = () =>
    site.usesConfig
      ? { config: '/config.json' }
      : { url: proxy.url, realm: realm.name, 'client-id': clientId };
  const page = () => `<!doctype html><link rel="icon" href="data:,">
    <script>(${stopwatch})(); settings = ${site.usesConfig ? null : JSON.stringify(settings)}</script>
    <script type="module" src="/app.js"></script>
    <h1>App</h1>${ours ? tag(attributes()) : ''}`;

  const site = {
    name,
    origin,
    proxy,
    slowdown,
    /** While it is set, pages get their settings from a file. */
    usesConfig: false,
    /** When each request arrived. */
    apiCalls: [],
    bytes: () => [...shipped.values()].reduce((sum, size) => sum + size),
    close: () => Promise.all([server.close(), proxy.close()]),
  };
  return site;
}
