import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ESLint } from 'eslint';
import { root } from '../../demo/lib/project.mjs';
import { read } from '../support/docs.mjs';

const eslint = new ESLint({ cwd: root });

for (const [what, filePath, line, rule] of [
  [
    "a browser's global in a flow",
    'src/session/engine/core/tab-state.ts',
    'export const here = location.href;',
    'no-restricted-globals',
  ],
  [
    'a port that a store reaches for',
    'src/session/shared/records.ts',
    "export { clock } from '../../platform/browser/clock.js';",
    'imports/no-restricted-paths',
  ],
  [
    'a feature in a core flow',
    'src/session/engine/startup/steps.ts',
    "export { DPoPHandle } from '../features/dpop/dpop-handle.js';",
    'imports/no-restricted-paths',
  ],
  [
    "the engine's types in the first stage",
    'src/session/first-stage/session.ts',
    "export type { Settings } from '../engine/core/settings.js';",
    'imports/no-restricted-paths',
  ],
  [
    "the first stage's types in the engine",
    'src/session/engine/core/tab-state.ts',
    "export type { Session } from '../../first-stage/session.js';",
    'imports/no-restricted-paths',
  ],
  [
    "the engine's class in an adapter",
    'src/frameworks/routing.ts',
    "export type { BrowserEngine } from '../session/engine/engine.js';",
    'imports/no-restricted-paths',
  ],
  [
    'a feature in another',
    'src/session/engine/features/session-monitor.ts',
    "export { DPoPHandle } from './dpop/dpop-handle.js';",
    'imports/no-restricted-paths',
  ],
  [
    'an error that is swallowed with no line in the log',
    'src/session/engine/login/login.ts',
    'Promise.resolve().catch(noop);',
    'no-restricted-syntax',
  ],
  [
    'Lit in the session',
    'src/session/engine/core/state-store.ts',
    "export { html } from 'lit';",
    'no-restricted-imports',
  ],
  [
    'a circle of imports',
    'src/session/shared/records.ts',
    "export { LogoutMarker } from './logout-marker.js';",
    'imports/no-cycle',
  ],
  [
    "an engine's types in a rule for both",
    'src/session/rules/guard.ts',
    "export type { Context } from '../engine/context.js';",
    'imports/no-restricted-paths',
  ],
  [
    'an assignment inside an expression',
    'src/session/engine/core/state.ts',
    'let last = 0;\nexport const isSame = (next: number): boolean => last === (last = next);',
    'no-restricted-syntax',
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
