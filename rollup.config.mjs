import { readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import minifyTemplates from '@lit-labs/rollup-plugin-minify-html-literals';
import { nodeResolve } from '@rollup/plugin-node-resolve';
import MagicString from 'magic-string';
import { minify } from 'oxc-minify';

const ENTRY = 'dist/lib/index.js';

/** What the source loads by `import()`. In the split build each is a file of its own. */
const LAZY = {
  engine: 'dist/lib/session/engine/index.js',
  backend: 'dist/lib/session/backend/index.js',
  panels: 'dist/lib/elements/panels/index.js',
  config: 'dist/lib/session/config/index.js',
  dialogs: 'dist/lib/ui/dialogs/index.js',
};

const minifier = {
  name: 'minify',
  async renderChunk(source, { fileName }) {
    const options = { module: true, compress: { target: 'es2022' }, sourcemap: true };
    const { code, map, errors } = await minify(fileName, source, options);
    return errors.length ? this.error(errors[0].message) : { code, map };
  },
};

/** The benchmark builds the peers with these too. */
export const plugins = () => [
  nodeResolve({ browser: true }),
  minifyTemplates({ include: 'dist/lib/{elements,ui}/**/*.js' }),
  minifier,
];

const assets = {
  name: 'assets',
  generateBundle() {
    for (const fileName of ['keycloak-login.css', 'silent-check-sso.html'])
      this.emitFile({ type: 'asset', fileName, source: readFileSync(`src/${fileName}`) });
  },
};

/** Lit's entry imports these two for their side effects, even into a file that uses neither. */
const treeshake = { moduleSideEffects: (id) => !/[\\/]lit-(html|element)[\\/]/.test(id) };

/** The file that each lazy module was written to, by the module's path. */
const written = new Map();

/** Each is built by itself and imports nothing, because a page may load the first file under any URL. */
const lazyFile = ([name, input]) => ({
  input: { [name]: input },
  output: { dir: 'dist/split', entryFileNames: '[name]-[hash].js', sourcemap: true },
  treeshake,
  plugins: [
    ...plugins(),
    {
      name: 'note-file',
      writeBundle: (_, bundle) => void written.set(resolve(input), Object.keys(bundle)[0]),
    },
  ],
});

/** Chromium remembers a failed import for the life of the page, so each further try has a URL of its own. */
const IMPORT_FILE = `const tries = {};
const importFile = (url) => import((tries[url] = (tries[url] ?? 0) + 1) > 1 ? url + '?' + tries[url] : url);`;

const importWrittenFiles = {
  name: 'import-written-files',
  resolveDynamicImport: (path, importer) => ({
    id: `./${written.get(resolve(dirname(importer), path))}`,
    external: true,
  }),
  renderDynamicImport: () => ({ left: 'importFile(', right: ')' }),
  intro: IMPORT_FILE,
};

/**
 * Most of the first file runs before the first answer, so Chromium should compile all of it while it downloads.
 * @see https://v8.dev/blog/explicit-compile-hints
 */
const compileHint = {
  name: 'compile-hint',
  renderChunk(code) {
    const hinted = new MagicString(code).prepend('//# allFunctionsCalledOnLoad\n');
    return { code: hinted.toString(), map: hinted.generateMap({ hires: true }) };
  },
};

export default [
  {
    input: ENTRY,
    output: {
      file: 'dist/keycloak-login.js',
      inlineDynamicImports: true,
      sourcemap: true,
      // Lit's browser build uses these two as it loads, which would throw where a server imports the file.
      intro: 'const { HTMLElement = class {}, document = { createTreeWalker() {} } } = globalThis;',
    },
    treeshake,
    plugins: [...plugins(), assets],
  },
  ...Object.entries(LAZY).map(lazyFile),
  {
    input: ENTRY,
    output: { file: 'dist/split/keycloak-login.js', sourcemap: true },
    makeAbsoluteExternalsRelative: false,
    treeshake,
    plugins: [importWrittenFiles, ...plugins(), compileHint],
  },
];
