import { readFileSync } from 'node:fs';
import minifyTemplates from '@lit-labs/rollup-plugin-minify-html-literals';
import { nodeResolve } from '@rollup/plugin-node-resolve';
import terser from '@rollup/plugin-terser';

/** The benchmark builds the peers and the session entry with these too. */
export const plugins = () => [
  nodeResolve({ browser: true }),
  minifyTemplates({ include: 'dist/lib/elements/**/*.js' }),
  // A script that is all ASCII takes half the memory, and is parsed sooner.
  terser({
    ecma: 2022,
    module: true,
    compress: { passes: 3 },
    format: { comments: false, ascii_only: true },
  }),
];

const stylesheet = {
  name: 'stylesheet',
  generateBundle() {
    this.emitFile({
      type: 'asset',
      fileName: 'keycloak-login.css',
      source: readFileSync('src/keycloak-login.css'),
    });
  },
};

export default {
  input: 'dist/lib/index.js',
  output: {
    file: 'dist/keycloak-login.js',
    format: 'es',
    sourcemap: true,
    // Lit's browser build uses these two as it loads, which would throw where a server imports the file.
    intro: 'const { HTMLElement = class {}, document = { createTreeWalker() {} } } = globalThis;',
  },
  plugins: [...plugins(), stylesheet],
};
