import { createReadStream } from 'node:fs';
import { realpath, stat } from 'node:fs/promises';
import type { RequestListener } from 'node:http';
import { extname, join, relative, sep } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';

const DIST = fileURLToPath(new URL('../../..', import.meta.url));

const TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript',
  '.mjs': 'text/javascript',
  '.css': 'text/css',
  '.json': 'application/json',
  '.map': 'application/json',
  '.txt': 'text/plain; charset=utf-8',
  '.svg': 'image/svg+xml',
  '.png': 'image/png',
  '.jpg': 'image/jpeg',
  '.jpeg': 'image/jpeg',
  '.gif': 'image/gif',
  '.webp': 'image/webp',
  '.ico': 'image/x-icon',
  '.pdf': 'application/pdf',
  '.wasm': 'application/wasm',
};

/** Resolves a URL path to a real path. Refuses hidden files, and symlinks or `..` that lead out of the folder. */
async function find(folder: string, path: string): Promise<string | undefined> {
  try {
    const [root, file] = await Promise.all([
      realpath(folder),
      realpath(join(folder, decodeURIComponent(path))),
    ]);
    const isInside = file === root || file.startsWith(root.endsWith(sep) ? root : root + sep);
    return isInside &&
      !relative(root, file)
        .split(sep)
        .some((name) => name.startsWith('.'))
      ? file
      : undefined;
  } catch {
    return undefined;
  }
}

/** A file of the split build, the stylesheet, or the page for silent logins. */
async function findInBuild(path: string): Promise<string | undefined> {
  if (/^\/(keycloak-login\.css|silent-check-sso\.html)$/.test(path)) return find(DIST, path);
  return /^\/[\w-]+\.js(\.map)?$/.test(path) ? find(join(DIST, 'split'), path) : undefined;
}

/** Serves a folder, and the package's build files. */
export function staticSite(folder: string, notFound: string): RequestListener {
  return (request, response) => {
    const [path = '', query] = (request.url ?? '').split('?');
    const serve = async (): Promise<unknown> => {
      const file =
        (await find(folder, path.endsWith('/') ? `${path}index.html` : path)) ?? (await findInBuild(path));
      if (!file) return response.writeHead(404, { 'Content-Type': TYPES['.html'] }).end(notFound);
      if ((await stat(file)).isDirectory())
        return response
          .writeHead(302, { Location: `./${path.split('/').at(-1)}/${query ? `?${query}` : ''}` })
          .end();
      const type = TYPES[extname(file).toLowerCase()] ?? 'application/octet-stream';
      return pipeline(
        createReadStream(file),
        response.writeHead(200, { 'Content-Type': type, 'Cache-Control': 'no-cache' }),
      );
    };
    serve().catch(() => response.destroy());
  };
}
