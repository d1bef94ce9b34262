import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { rollup } from 'rollup';
import { root } from '../../demo/lib/project.mjs';
import { plugins } from '../../rollup.config.mjs';

export const gzipped = (content) => gzipSync(content, { level: 9 });

export const fileSize = (path) => gzipped(readFileSync(join(root, path))).length;

/** Bundles and minifies a module as the product is. The first chunk is the entry. */
export async function bundle(input) {
  const bundled = await rollup({
    input,
    preserveEntrySignatures: 'allow-extension',
    plugins: plugins(),
    onwarn() {},
  });
  return (await bundled.generate({ format: 'es' })).output;
}

/** Bundles a module's text as esbuild does with no settings of ours. The first file is `entry.js`. */
function withEsbuild(contents) {
  return build({
    absWorkingDir: root,
    stdin: { contents, resolveDir: root },
    bundle: true,
    splitting: true,
    minify: true,
    format: 'esm',
    outdir: 'out',
    entryNames: 'entry',
    write: false,
    metafile: true,
  });
}

/** The files of such a bundle, by name. */
export const bundled = async (contents) =>
  new Map((await withEsbuild(contents)).outputFiles.map(({ path, text }) => [basename(path), text]));

/** The gzipped bytes that an entry of dist/lib loads before any `import()`. */
export async function firstStageSize(entry) {
  const { metafile, outputFiles } = await withEsbuild(`export * from './dist/lib/${entry}';`);
  const loaded = new Set(['out/entry.js']);
  for (const file of loaded)
    for (const { kind, path } of metafile.outputs[file].imports)
      if (kind === 'import-statement') loaded.add(path);
  const contentOf = (file) => outputFiles.find(({ path }) => path === join(root, file)).contents;
  return [...loaded].reduce((sum, file) => sum + gzipped(contentOf(file)).length, 0);
}
