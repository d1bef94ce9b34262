import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../../demo/lib/project.mjs';

export const read = (path) => readFileSync(join(root, path), 'utf8');

/** The code blocks of one language in a text, also those in a list. */
export const blocksIn = (text, language) =>
  [...text.matchAll(new RegExp(`^ *\`\`\`${language}\\n(.*?)^ *\`\`\``, 'gms'))].map(([, code]) => code);

export const snippets = (path, language) => blocksIn(read(path), language);

/** The text of each recipe, by its heading. */
export const recipes = Object.fromEntries(
  read('docs/recipes.md')
    .split(/^## /m)
    .map((text) => [text.split('\n')[0], text]),
);

/** Points a snippet at a test's own servers. */
export const localise = (code, { proxy, realm, client, app }) =>
  code
    .replaceAll(/https:\/\/id.example.com|http:\/\/localhost:8080/g, proxy.url)
    .replaceAll('myapp-frontend', client.clientId)
    .replaceAll('myapp', realm.name)
    .replaceAll('http://localhost:3000/', `${app.origin}/`)
    .replaceAll('"/keycloak-login.', '"/dist/keycloak-login.');
