import assert from 'node:assert/strict';
import { test } from 'node:test';
import { simulate } from '../simulation/simulate.mjs';

test('three tabs break no rule in more cases than the quick tests try', () =>
  simulate({ seed: Number(process.env.SEED ?? 7636) + 1, cases: 600 }));

test('without the lock a refresh token is sent twice, and the failure shrinks and has its seed', async () => {
  await assert.rejects(simulate({ seed: 1, cases: 600, lock: false }), /seed: 1,.*Shrunk [1-9].*sent again/s);
});

test('without cancellation, work outlives the session that it began in', async () => {
  await assert.rejects(
    simulate({ seed: 1, cases: 3000, cancellation: false, shrink: false }),
    /went on after its identity|after its logout began|finished as another|past an open logout|got another's token|navigated unasked/,
  );
});
