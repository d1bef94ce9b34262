// The sample site. It works with the tokens in the browser, and behind a backend.
import { join } from 'node:path';
import sirv from 'sirv';
import { AUDIENCE, protectedApi } from '../lib/api.mjs';
import { send, sendJson } from '../lib/http.mjs';
import { root } from '../lib/project.mjs';
import { requireToken } from '../lib/require-token.mjs';
import { layout, NOT_FOUND, PAGES, privatePage } from './pages.mjs';

/** `settings` are the tag's. `base` is the path that the site is under. */
export function sampleSite(
  settings,
  { base = '', issuer = `${settings.url}/realms/${settings.realm}` } = {},
) {
  const [files, split, dist] = ['demo/site/public', 'dist/split', 'dist'].map((folder) =>
    sirv(join(root, folder), { dev: true }),
  );
  const api = protectedApi(issuer);
  const authorize = requireToken({ issuer, audience: AUDIENCE });

  return async (request, response) => {
    request.url = request.url.slice(base.length) || '/';
    const [path, query] = request.url.split(/\?(.*)/s);
    const show = (page, headers) =>
      send(response, page.status ?? 200, 'text/html', layout(page, settings, base), headers);

    if (path.startsWith('/api/')) {
      // The browser adds a backend's cookie to another page's form too, but cannot add this header there.
      if (settings.backend && !request.headers['x-csrf'])
        return sendJson(response, 403, { error: 'X-CSRF is missing.' });
      return api(request, response);
    }
    if (path === '/private' && settings.backend) {
      const claims = await authorize(request, response);
      return claims && show(privatePage(claims), { 'Cache-Control': 'no-store' });
    }
    if (PAGES.has(path)) return show(PAGES.get(path)(new URLSearchParams(query), base));
    if (path === '/keycloak-login.css') return dist(request, response);
    files(request, response, () => split(request, response, () => show(NOT_FOUND)));
  };
}
