import { readdirSync } from 'node:fs';
import { basename } from 'node:path';
import js from '@eslint/js';
import { createTypeScriptImportResolver } from 'eslint-import-resolver-typescript';
import imports from 'eslint-plugin-import-x';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

const MESSAGE = 'See docs/architecture.md.';

/** What each folder of src may import, beside itself. */
const MAY_IMPORT = {
  oidc: [],
  platform: ['oidc'],
  session: ['oidc', 'platform', 'ui/dialogs/index.ts'],
  ui: ['oidc', 'platform', 'session/shared'],
  elements: ['oidc', 'platform', 'session', 'ui'],
  frameworks: ['oidc', 'platform', 'session', 'index.ts'],
  testing: ['oidc', 'platform', 'session', 'elements'],
  'keycloak-js': ['oidc', 'platform', 'session'],
  cli: ['oidc'],
};

const foldersIn = (path) =>
  readdirSync(new URL(path, import.meta.url), { withFileTypes: true })
    .filter((entry) => entry.isDirectory())
    .map(({ name }) => `${path}/${name}`);
const STAGES = foldersIn('src/session');
const FEATURES = readdirSync(new URL('src/session/engine/features', import.meta.url)).map(
  (name) => `src/session/engine/features/${name}`,
);
const CORE = foldersIn('src/session/engine').filter((folder) => !folder.endsWith('/features'));

const ZONES = [
  ...Object.entries(MAY_IMPORT).map(([folder, others]) => ({
    target: `src/${folder}`,
    from: 'src',
    except: [folder, ...others],
  })),
  // The stages know each other only through `shared`, the engines share `rules`, and page.ts and preloaded.ts put them together.
  ...STAGES.map((folder) => ({
    target: folder,
    from: 'src/session',
    except: [
      ...new Set([basename(folder), 'shared', ...(/(engine|backend)$/.test(folder) ? ['rules'] : [])]),
    ],
  })),
  { target: STAGES, from: 'src/ui' },
  // Only a mock knows an engine by more than its interface.
  {
    target: ['src/elements', 'src/frameworks', 'src/keycloak-js'],
    from: ['src/session/engine', 'src/session/backend'],
  },
  // The flows reach a feature through the context.
  { target: [...CORE, 'src/session/engine/engine.ts'], from: 'src/session/engine/features' },
  ...FEATURES.map((feature) => ({ target: feature, from: FEATURES.filter((other) => other !== feature) })),
  // The session's logic gets its ports as arguments.
  {
    target: [
      ...CORE,
      ...FEATURES,
      'src/session/engine/!(index).ts',
      ...STAGES.filter((folder) => !/(engine|backend)$/.test(folder)),
      'src/session/backend/!(index).ts',
    ],
    from: 'src/platform/browser',
  },
  // The split build has its own copy of each module in the panels' file, so that file may hold no state of the page.
  { target: 'src/elements/panels', from: 'src/session/page.ts' },
];

/** The packages that a folder may import. The others have none. */
const PACKAGES = {
  elements: 'lit',
  frameworks: 'vue|react|svelte|@angular|rxjs|next/|[$#]app|@sveltejs|node:url',
  cli: 'node:|oidc-provider$',
};

/** What every JavaScript runtime has, and that keeps no state and reaches nothing. */
const PORTABLE =
  /^(URL(SearchParams)?|Text(En|De)coder|Abort(Controller|Signal)|(Custom)?Event(Target)?|Headers|Request|Response|CryptoKey|atob|btoa)$/;
const platformGlobals = (...allowed) =>
  [...Object.keys(globals.browser), 'globalThis']
    .filter((name) => !PORTABLE.test(name) && !allowed.includes(name))
    .map((name) => ({ name, message: `Take a port. ${MESSAGE}` }));

const NO_NESTED_ASSIGNMENT = {
  selector: ':not(ExpressionStatement, ForStatement) > AssignmentExpression',
  message: 'Give the assignment a statement of its own.',
};

export default defineConfig(
  {
    ignores: [
      '**/dist/',
      '**/.angular/',
      '**/.{svelte-kit,next,nuxt,output,astro,variants}/',
      '**/next-env.d.ts',
    ],
  },
  js.configs.recommended,
  { languageOptions: { globals: { ...globals.browser, ...globals.node } } },
  { rules: { 'no-unused-vars': ['error', { ignoreRestSiblings: true }] }, files: ['**/*.{js,mjs}'] },
  { files: ['test/unit/**'], languageOptions: { globals: globals.mocha } },
  { files: ['demo/frameworks/testing/*.test.js'], languageOptions: { globals: globals.jest } },
  // Functions that tests run inside the page use what test/support/app.mjs puts there.
  { files: ['test/**'], languageOptions: { globals: { el: 'readonly', events: 'readonly' } } },
  { files: ['demo/**/*.{ts,tsx}'], extends: [typescript.configs.recommended] },
  {
    files: ['src/**/*.ts'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { imports },
    settings: {
      'import-x/extensions': ['.ts'],
      'import-x/resolver-next': [createTypeScriptImportResolver()],
    },
    rules: {
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true }],
      'no-restricted-syntax': ['error', NO_NESTED_ASSIGNMENT],
      'imports/no-cycle': ['error', { ignoreExternal: true, allowUnsafeDynamicCyclicDependency: true }],
      'imports/no-restricted-paths': [
        'error',
        {
          zones: ZONES.map((zone) => ({ ...zone, message: MESSAGE })),
        },
      ],
    },
  },
  Object.keys(MAY_IMPORT).map((folder) => ({
    files: [`src/${folder}/**/*.ts`],
    rules: {
      'no-restricted-imports': [
        'error',
        { patterns: [{ regex: `^(?!\\.|${PACKAGES[folder] ?? '\\.'})`, message: MESSAGE }] },
      ],
    },
  })),
  {
    files: ['src/session/{engine,rules}/**/*.ts'],
    rules: {
      'no-restricted-syntax': [
        'error',
        NO_NESTED_ASSIGNMENT,
        {
          selector: 'CallExpression[callee.property.name=/^(catch|then)$/] > Identifier[name="noop"]',
          message: 'Use log.swallow().',
        },
      ],
    },
  },
  {
    files: ['src/session/**/*.ts'],
    rules: {
      'no-restricted-globals': ['error', ...platformGlobals()],
      'no-restricted-properties': ['error', { object: 'Date', property: 'now', message: 'Take the clock.' }],
    },
  },
  {
    files: ['src/oidc/**/*.ts'],
    rules: { 'no-restricted-globals': ['error', ...platformGlobals('crypto')] },
  },
  {
    files: [
      'src/session/engine/core/{state,token-set,settings,check-tokens}.ts',
      'src/session/engine/startup/decide.ts',
    ],
    rules: {
      'no-restricted-syntax': [
        'error',
        NO_NESTED_ASSIGNMENT,
        { selector: 'AwaitExpression', message: 'These rules are pure functions.' },
      ],
    },
  },
);
