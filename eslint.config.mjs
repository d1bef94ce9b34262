import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

/** Imports point one way: element and testing to session to protocol, and cli to protocol. */
const layer = (folder, forbidden) => ({
  files: [`src/${folder}/**`],
  rules: {
    'no-restricted-imports': [
      'error',
      { patterns: [{ regex: `^(\\.\\./index|${forbidden})`, message: 'See docs/architecture.md.' }] },
    ],
  },
});

export default defineConfig(
  { ignores: ['**/dist/', '**/.angular/', '**/.svelte-kit/'] },
  js.configs.recommended,
  { languageOptions: { globals: { ...globals.browser, ...globals.node } } },
  { files: ['test/unit/**'], languageOptions: { globals: globals.mocha } },
  // Functions that tests run inside the page use what test/support/app.mjs puts there.
  { files: ['test/**'], languageOptions: { globals: { el: 'readonly', events: 'readonly' } } },
  { files: ['demo/**/*.{ts,tsx}'], extends: [typescript.configs.recommended] },
  {
    files: ['src/**/*.ts'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: { '@typescript-eslint/explicit-module-boundary-types': 'error' },
  },
  layer('protocol', '\\.\\./|lit|node:'),
  layer('session', '\\.\\./(element|cli|testing)|lit|node:'),
  layer('element', '\\.\\./(cli|testing)|node:'),
  layer('testing', '\\.\\./(element|cli)|lit|node:'),
  layer('cli', '\\.\\./(element|session|testing)|lit'),
  {
    files: ['src/protocol/**'],
    rules: {
      'no-restricted-globals': ['error', 'window', 'document', 'location', 'sessionStorage', 'navigator'],
    },
  },
);
