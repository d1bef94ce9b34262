import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import minifyTemplates from '@lit-labs/rollup-plugin-minify-html-literals';
import { nodeResolve } from '@rollup/plugin-node-resolve';
import replace from '@rollup/plugin-replace';
import { INTERNAL_NAMES, minify } from './rollup.minify.mjs';

/** The benchmark builds the peers and the session entry with these too. */
export const plugins = (shortened) => [
  nodeResolve({ browser: true }),
  minifyTemplates({ include: 'dist/lib/elements/**/*.js' }),
  ...minify(shortened),
];

const assets = {
  name: 'assets',
  generateBundle() {
    for (const fileName of ['keycloak-login.css', 'silent-check-sso.html'])
      this.emitFile({ type: 'asset', fileName, source: readFileSync(`src/${fileName}`) });
  },
};

/** Puts another module in place of the two that `import()` the second stage. */
const importSecondStageBy = (id, code) => ({
  name: 'import-second-stage',
  resolveId: (source) => (/^\.\/import-(engine|widget)\.js$/.test(source) ? id : null),
  load: (each) => (each === id ? code : null),
});
const alreadyLoaded = importSecondStageBy('\0loaded', 'export const importSecondStage = async () => {};');

/** Lit's entry imports these two for their side effects, even into a file that uses neither. */
const withoutUnusedLit = { moduleSideEffects: (id) => !/[\\/]lit-(html|element)[\\/]/.test(id) };

let engineFile;
const noteEngineFile = {
  name: 'note-engine-file',
  writeBundle: (_, bundle) => void (engineFile = Object.keys(bundle).find((name) => name.endsWith('.js'))),
};

export default [
  {
    input: 'dist/lib/one-file.js',
    output: {
      file: 'dist/keycloak-login.js',
      sourcemap: true,
      // Lit's browser build uses these two as it loads, which would throw where a server imports the file.
      intro: 'const { HTMLElement = class {}, document = { createTreeWalker() {} } } = globalThis;',
    },
    treeshake: withoutUnusedLit,
    plugins: [alreadyLoaded, ...plugins(INTERNAL_NAMES), assets],
  },
  // The engine imports nothing from the first stage's file, which a page may load under any URL.
  {
    input: { engine: 'dist/lib/elements/second-stage.js' },
    output: { dir: 'dist/split', entryFileNames: '[name]-[hash].js', sourcemap: true },
    treeshake: withoutUnusedLit,
    plugins: [alreadyLoaded, ...plugins(INTERNAL_NAMES), noteEngineFile],
  },
  {
    input: 'dist/lib/split/first-stage.js',
    output: { file: 'dist/split/keycloak-login.js', sourcemap: true },
    treeshake: withoutUnusedLit,
    plugins: [
      importSecondStageBy(resolve('dist/lib/split/import-engine.js')),
      replace({ preventAssignment: true, ENGINE_FILE: () => JSON.stringify(`./${engineFile}`) }),
      ...plugins(INTERNAL_NAMES),
    ],
  },
];
