import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { rollup } from 'rollup';
import { send, serve } from '../../demo/lib/http.mjs';
import { plugins } from '../../rollup.config.mjs';
import { tag } from '../support/app.mjs';
import { startProxy } from '../support/proxy.mjs';
import { keycloakUrl } from '../support/realm.mjs';

const DELAY_MS = 50;

/** Minifies a module as the product is minified. Resolves to gzipped files by path; the first is the entry. */
export async function gzippedBuild(input) {
  const build = await rollup({ input, plugins: plugins(), onwarn() {} });
  const { output } = await build.generate({ format: 'es' });
  return new Map(output.map(({ fileName, code }) => [`/${fileName}`, gzipSync(code, { level: 9 })]));
}

/** Reports each page's start, and the moment at which its app knows who is there. */
function stopwatch() {
  if (window !== top) return (window.answer = () => {});
  console.log(JSON.stringify({ start: performance.timeOrigin }));
  window.answer = (signedIn) =>
    console.log(JSON.stringify({ signedIn, at: performance.timeOrigin + performance.now() }));
}

/** One contender's app on localhost, with a client and a delaying proxy of its own. */
export async function startSite(name, realm) {
  const ours = name === 'keycloak-login';
  const input = fileURLToPath(new URL(`contenders/${name}.js`, import.meta.url));
  const files = await gzippedBuild(input);
  const proxy = await startProxy(keycloakUrl, { delay: DELAY_MS });
  const shipped = new Map();

  const server = await serve(async (request, response) => {
    await sleep(DELAY_MS);
    const [path] = request.url.split('?');
    if (files.has(path)) {
      shipped.set(path, files.get(path).length);
      const headers = { 'Content-Encoding': 'gzip', 'Cache-Control': 'max-age=31536000, immutable' };
      return send(response, 200, 'text/javascript', files.get(path), headers);
    }
    const silent = '<script>parent.postMessage(location.href, location.origin)</script>';
    send(response, 200, 'text/html', path === '/silent-check-sso.html' ? silent : page);
  });

  const origin = `http://localhost:${server.port}`;
  const { clientId } = await realm.addClient([`${origin}/`, `${origin}/silent-check-sso.html`]);
  const settings = {
    url: proxy.url,
    realm: realm.name,
    clientId,
    issuer: `${proxy.url}/realms/${realm.name}`,
  };
  const page = `<!doctype html><link rel="icon" href="data:,">
    <script>(${stopwatch})(); settings = ${JSON.stringify(settings)}</script>
    <script type="module" src="/${name}.js"></script>
    <h1>App</h1>${ours ? tag({ url: proxy.url, realm: realm.name, 'client-id': clientId }) : ''}`;

  return {
    ...{ name, origin, proxy },
    isFloor: name.startsWith('floor'),
    bytes: () => [...shipped.values()].reduce((sum, size) => sum + size),
    close: () => Promise.all([server.close(), proxy.close()]),
  };
}
