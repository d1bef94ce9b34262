import { test } from 'node:test';
import { simulateBackend } from '../simulation/backend/simulate.mjs';

const seed = Number(process.env.SEED ?? 7636);

test('three tabs with a backend break no rule, in any order of events', () =>
  simulateBackend({ seed, cases: 300 }));
