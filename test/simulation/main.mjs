import { randomInt } from 'node:crypto';
import { parseArgs } from 'node:util';
import { simulate } from './simulate.mjs';

const [text, flag] = [{ type: 'string' }, { type: 'boolean' }];
const { values } = parseArgs({
  options: { seed: text, cases: text, 'without-lock': flag, 'without-cancellation': flag },
});
const [seed, cases] = [values.seed ?? randomInt(2 ** 31), values.cases ?? 100_000].map(Number);
if (!Number.isInteger(seed) || !(cases > 0)) throw new Error('--seed and --cases take whole numbers.');

console.log(`Simulation with --seed ${seed} --cases ${cases}`);
await simulate({
  seed,
  cases,
  lock: !values['without-lock'],
  cancellation: !values['without-cancellation'],
}).then(
  () => console.log('No violation.'),
  (error) => {
    console.error(error.message);
    process.exitCode = 1;
  },
);
