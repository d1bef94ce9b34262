import assert from 'node:assert/strict';
import { test } from 'node:test';
import { soak } from '../soak/soak.mjs';

test('a short seeded soak breaks no rule', async () => {
  const { violation, steps } = await soak({ seed: 1, steps: 40 });
  assert.deepEqual([violation, steps], [undefined, 40]);
});

test('the soak fails when the lock is taken out', async () => {
  assert.match((await soak({ seed: 1, steps: 200, lock: false })).violation, /sent again/);
});
