import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { rollup } from 'rollup';
import { root } from '../../demo/lib/project.mjs';
import { plugins } from '../../rollup.config.mjs';

export const gzipped = (content) => gzipSync(content, { level: 9 });

export const fileSize = (path) => gzipped(readFileSync(join(root, path))).length;

/** Bundles and minifies a module as the product is. The first chunk is the entry. */
export async function bundle(input) {
  const build = await rollup({
    input,
    preserveEntrySignatures: 'allow-extension',
    plugins: plugins(),
    onwarn() {},
  });
  return (await build.generate({ format: 'es' })).output;
}

/** The gzipped bytes that an entry of dist/lib loads before any `import()`. */
export async function firstStageSize(entry) {
  const chunks = await bundle(join(root, 'dist/lib', entry));
  const isStatic = ({ isEntry, fileName }) => isEntry || chunks[0].imports.includes(fileName);
  return chunks.filter(isStatic).reduce((sum, { code }) => sum + gzipped(code).length, 0);
}
