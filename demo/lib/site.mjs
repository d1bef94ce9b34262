import { join } from 'node:path';
import sirv from 'sirv';
import { protectedApi } from './api.mjs';
import { send } from './http.mjs';
import { root } from './project.mjs';

/**
 * Serves a single-page app from a folder, with the bundle under /dist, the protected API at /api/hello,
 * and `settings` at /settings.js, so that one build runs against any server.
 */
export function site(folder, settings) {
  const files = sirv(folder, { dev: true, single: true });
  const build = sirv(root, { dev: true });
  const api = protectedApi(`${settings.url}/realms/${settings.realm}`);
  const script = `window.keycloakSettings = ${JSON.stringify(settings)};`;

  return (request, response) => {
    const [path] = request.url.split('?');
    if (path === '/api/hello') return api(request, response);
    if (path === '/settings.js')
      return send(response, 200, 'text/javascript', script, { 'Cache-Control': 'no-store' });
    return (/^\/dist\/keycloak-login\.js(\.map)?$/.test(path) ? build : files)(request, response);
  };
}

export const showcase = join(root, 'demo', 'showcase');
