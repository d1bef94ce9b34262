import { randomInt } from 'node:crypto';
import { parseArgs } from 'node:util';
import { soak } from './soak.mjs';

const { values } = parseArgs({
  options: { seed: { type: 'string' }, steps: { type: 'string' }, 'without-lock': { type: 'boolean' } },
});
const [seed, steps] = [values.seed ?? randomInt(2 ** 31), values.steps ?? 2000].map(Number);
if (!Number.isInteger(seed) || !(steps > 0)) throw new Error('--seed and --steps take whole numbers.');

console.log(`Soak with --seed ${seed} --steps ${steps}`);
const onProgress = (done) => done % 100 || console.log(`${done} steps`);
const { violation, last, ...counts } = await soak({ seed, steps, lock: !values['without-lock'], onProgress });
console.log(counts);
console.log(violation ? `VIOLATION in step ${counts.steps + 1} (${last}): ${violation}` : 'No violation.');
process.exitCode = violation ? 1 : 0;
