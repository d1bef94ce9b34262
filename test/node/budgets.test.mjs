// These catch accidents. Before raising one, see whether the code can load later.
import assert from 'node:assert/strict';
import { basename, dirname } from 'node:path';
import { test } from 'node:test';
import { bundle, fileSize, firstStageSize } from '../support/sizes.mjs';

for (const [what, budget, measure] of [
  ['the widget, before its first answer', 23_100, () => fileSize('dist/split/keycloak-login.js')],
  ['the session entry, before its first answer', 17_600, () => firstStageSize('session/index.js')],
  ['the one file', 90_500, () => fileSize('dist/keycloak-login.js')],
]) {
  test(`${what} is at most ${budget} bytes gzipped`, async (t) => {
    const size = await measure();
    t.diagnostic(`${size} bytes`);
    assert.ok(size <= budget, `${size} bytes`);
  });
}

test("the keycloak-js class waits for no chunk, which would hang an app's top-level await", async () => {
  const [, ...lazy] = await bundle('dist/lib/keycloak-js/index.js');
  // The class has no use for these two.
  assert.deepEqual(lazy.map(({ facadeModuleId }) => basename(dirname(facadeModuleId))).sort(), [
    'backend',
    'dialogs',
  ]);
});
