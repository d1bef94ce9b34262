import { join } from 'node:path';
import { request as forward } from 'node:http';
import { buffer } from 'node:stream/consumers';
import sirv from 'sirv';
import { protectedApi } from './api.mjs';
import { send, sendJson } from './http.mjs';
import { root } from './project.mjs';

/**
 * Serves a single-page app from a folder, with the bundle under /dist, the protected API at /api/hello,
 * and `settings` at /settings.js, so that one build runs against any server.
 */
export function site(folder, settings, issuer = `${settings.url}/realms/${settings.realm}`) {
  const files = sirv(folder, { dev: true, single: true });
  const build = sirv(root, { dev: true });
  const api = protectedApi(issuer);
  const script = `window.keycloakSettings = ${JSON.stringify(settings)};`;

  return (request, response) => {
    const [path] = request.url.split('?');
    if (path.startsWith('/api/')) return api(request, response);
    if (path === '/settings.json') return sendJson(response, 200, settings);
    if (path === '/settings.js')
      return send(response, 200, 'text/javascript', script, { 'Cache-Control': 'no-store' });
    return (/^\/dist\/(split\/)?[\w-]+\.(css|html|js|js\.map)$/.test(path) ? build : files)(
      request,
      response,
    );
  };
}

/** Points the placeholders that the manual's examples use at a real server. */
export const localise = (text, { url, realm, clientId }) =>
  text
    .replaceAll('https://id.example.com', url)
    .replaceAll('myapp-frontend', clientId)
    .replaceAll('myapp', realm);

/** Stands in front of an app's own server, and adds the protected API. One build then runs against any Keycloak. */
export function serverSite(appUrl, settings) {
  const api = protectedApi(`${settings.url}/realms/${settings.realm}`);
  return (request, response) => {
    if (request.url.startsWith('/api/')) return api(request, response);
    if (request.url === '/favicon.ico') return response.writeHead(204).end();
    const headers = { ...request.headers, 'accept-encoding': 'identity' };
    const upstream = forward(appUrl + request.url, { method: request.method, headers }, async (answer) => {
      const body = await buffer(answer).catch(() => '');
      const { 'content-length': _length, 'transfer-encoding': _encoding, ...rest } = answer.headers;
      response
        .writeHead(answer.statusCode, rest)
        .end(/^text\/(html|x-component)/.test(rest['content-type']) ? localise(`${body}`, settings) : body);
    });
    request.pipe(upstream.on('error', () => response.writeHead(502).end()));
  };
}

export const showcase = join(root, 'demo', 'showcase');
