import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import selfsigned from 'selfsigned';
import { send, sendJson, serve } from '../../demo/lib/http.mjs';
import { root } from '../../demo/lib/project.mjs';

/** Gives each page `el`, the first element, and `events`, what the document has heard. */
function recorder() {
  window.events = [];
  Object.defineProperty(window, 'el', { get: () => document.querySelector('keycloak-login') });
  for (const type of [
    'token',
    'auth-error',
    'signed-out',
    'status-change',
    'auth-return',
    'idle-warning',
    'reauth-request',
  ]) {
    document.addEventListener(type, ({ detail, target }) => {
      const event = { type, from: target.id, ...detail, ...(detail.message && { message: detail.message }) };
      events.push(JSON.parse(JSON.stringify(event)));
      window.record?.(events.at(-1));
    });
  }
}

export const tag = (attributes, content = '') =>
  `<keycloak-login ${Object.entries(attributes)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `${name}="${value}"`)
    .join(' ')}>${content}</keycloak-login>`;

function selfSigned() {
  const { private: key, cert } = selfsigned.generate([{ name: 'commonName', value: '127.0.0.1' }], {
    keySize: 2048,
  });
  return { key, cert };
}

export const SPLIT = '<script type="module" src="/dist/split/keycloak-login.js"></script>';
/** `BUILD=split` runs any test on the split build. */
export const BUNDLE = process.env.BUILD === 'split' ? SPLIT : SPLIT.replace('split/', '');

/**
 * A static site on localhost that answers every path with `app.body`. It also serves the build under
 * /dist, and `app.api` under /api. `app.routes` answers single paths. A `secure` one is on HTTPS at 127.0.0.1.
 */
export async function startApp({ secure } = {}) {
  const app = { body: '', headers: {}, routes: {}, loads: [], apiCalls: [], api: () => [200, {}] };
  const server = await serve(
    async (request, response) => {
      const { pathname } = new URL(request.url, 'http://app');
      if (app.routes[pathname]) return app.routes[pathname](response);
      if (pathname === '/favicon.ico') return response.writeHead(204).end();
      if (pathname === '/recorder.js') return send(response, 200, 'text/javascript', `(${recorder})()`);
      if (pathname.startsWith('/dist/')) {
        const type = pathname.endsWith('.css') ? 'text/css' : 'text/javascript';
        return send(response, 200, type, await readFile(join(root, pathname)));
      }
      if (pathname.startsWith('/api')) {
        const call = {
          method: request.method,
          url: request.url,
          headers: request.headers,
          body: await text(request),
        };
        app.apiCalls.push(call);
        return sendJson(response, ...(await app.api(call)));
      }
      if (request.method === 'GET') app.loads.push(request.url);
      const head = '<!doctype html><html lang="en"><title>App</title><script src="/recorder.js"></script>';
      send(response, 200, 'text/html', `${head}<body>${app.body}`, app.headers);
    },
    0,
    secure && selfSigned(),
  );
  return Object.assign(app, {
    origin: `${secure ? 'https://127.0.0.1' : 'http://localhost'}:${server.port}`,
    close: server.close,
  });
}
