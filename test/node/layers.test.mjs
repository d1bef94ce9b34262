import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ESLint } from 'eslint';
import { root } from '../../demo/lib/project.mjs';
import { read } from '../support/docs.mjs';

const eslint = new ESLint({ cwd: root });

for (const [what, filePath, line, rule] of [
  [
    "a browser's global in a flow",
    'src/session/core/user-gestures.ts',
    'export const here = location.href;',
    'no-restricted-globals',
  ],
  [
    'a port that a store reaches for',
    'src/session/storage/json-record.ts',
    "export { clock } from '../../platform/browser/clock.js';",
    'imports/no-restricted-paths',
  ],
  [
    'a feature in a core flow',
    'src/session/core/user-gestures.ts',
    "export { DPoPHandle } from '../features/dpop/dpop-handle.js';",
    'imports/no-restricted-paths',
  ],
  [
    'a feature in another',
    'src/session/features/guard/guard.ts',
    "export { DPoPHandle } from '../dpop/dpop-handle.js';",
    'imports/no-restricted-paths',
  ],
  [
    'an error that is swallowed with no line in the log',
    'src/session/login/login.ts',
    'Promise.resolve().catch(noop);',
    'no-restricted-syntax',
  ],
  [
    'Lit in the session',
    'src/session/core/state-store.ts',
    "export { html } from 'lit';",
    'no-restricted-imports',
  ],
  [
    'a circle of types',
    'src/session/core/types.ts',
    "import type { State } from './state.js';\nexport type Same = State;",
    'imports/no-cycle',
  ],
]) {
  test(`the linter refuses ${what}`, async () => {
    const [{ messages }] = await eslint.lintText(read(filePath) + line, { filePath });
    assert.deepEqual(
      messages.map(({ ruleId }) => ruleId),
      [rule],
    );
  });
}
