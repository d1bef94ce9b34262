import { readFileSync } from 'node:fs';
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
    return (/^\/dist\/keycloak-login\.(css|js|js\.map)$/.test(path) ? build : files)(request, response);
  };
}

export const showcase = join(root, 'demo', 'showcase');

/** Serves the members' site as a static host would, with the placeholders in its tags pointed at a real server. */
export function membersSite({ url, realm, clientId }) {
  const folder = join(root, 'demo', 'members');
  const [files, build] = [folder, join(root, 'dist')].map((each) => sirv(each, { dev: true }));
  return (request, response) => {
    const [path] = request.url.split('?');
    const name = path === '/' ? 'index' : /^\/(index|members|admin)\.html$/.exec(path)?.[1];
    if (!name) return files(request, response, () => build(request, response));
    const page = readFileSync(join(folder, `${name}.html`), 'utf8')
      .replace('https://id.example.com', url)
      .replace('"myapp"', `"${realm}"`)
      .replace('myapp-frontend', clientId);
    send(response, 200, 'text/html', page);
  };
}
