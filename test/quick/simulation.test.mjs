import { test } from 'node:test';
import { simulate } from '../simulation/simulate.mjs';

const seed = Number(process.env.SEED ?? 7636);

test('three tabs break no rule, in any order of events', () => simulate({ seed, cases: 200 }));
