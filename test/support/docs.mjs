import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../../demo/lib/project.mjs';

export const read = (path) => readFileSync(join(root, path), 'utf8');

/** The code blocks of one language in a page. */
export const snippets = (path, language) =>
  [...read(path).matchAll(new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\``, 'gms'))].map(([, code]) => code);
