import minifyTemplates from '@lit-labs/rollup-plugin-minify-html-literals';
import { nodeResolve } from '@rollup/plugin-node-resolve';
import terser from '@rollup/plugin-terser';

/** Bundles a module that `tsc` has compiled. The benchmark measures the session entry with it too. */
export const bundle = (input, file) => ({
  input,
  output: { file, format: 'es', sourcemap: true },
  plugins: [
    nodeResolve({ browser: true }),
    minifyTemplates({ include: 'dist/lib/element/*.js' }),
    terser({ ecma: 2022, module: true, compress: { passes: 3 }, format: { comments: false } }),
  ],
});

const config = bundle('dist/lib/index.js', 'dist/keycloak-login.js');
// Lit's browser build uses these two as it loads, which would throw where a server imports the file.
config.output.intro = 'const { HTMLElement = class {}, document = { createTreeWalker() {} } } = globalThis;';

export default config;
