// These catch accidents. Before raising one, see whether the code can load later.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { fileSize, firstStageSize } from '../support/sizes.mjs';

for (const [what, budget, measure] of [
  ['the widget, before its first answer', 17_000, () => fileSize('dist/split/keycloak-login.js')],
  ['the session entry, before its first answer', 11_500, () => firstStageSize('session/index.js')],
  ['the one file', 72_000, () => fileSize('dist/keycloak-login.js')],
]) {
  test(`${what} is at most ${budget} bytes gzipped`, async (t) => {
    const size = await measure();
    t.diagnostic(`${size} bytes`);
    assert.ok(size <= budget, `${size} bytes`);
  });
}
