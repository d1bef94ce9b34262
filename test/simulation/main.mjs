// The long simulation. With no --seed it shares the cases among the cores, each with a seed of its own.
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { parseArgs } from 'node:util';
import { isMainThread, Worker, workerData } from 'node:worker_threads';
import { simulateBackend } from './backend/simulate.mjs';
import { simulate } from './simulate.mjs';

async function main() {
  const [text, flag] = [{ type: 'string' }, { type: 'boolean' }];
  const { values } = parseArgs({
    options: { seed: text, cases: text, 'without-lock': flag, 'without-cancellation': flag },
  });
  const seeds = values.seed
    ? [Number(values.seed)]
    : Array.from({ length: availableParallelism() }, () => randomInt(2 ** 31));
  const cases = Math.ceil((values.cases ?? 100_000) / seeds.length);
  if (!seeds.every(Number.isInteger) || !(cases > 0))
    throw new Error('--seed and --cases take whole numbers.');

  const options = { cases, lock: !values['without-lock'], cancellation: !values['without-cancellation'] };
  await Promise.all(
    seeds.map(async (seed) => {
      console.log(`Simulation with --seed ${seed} --cases ${cases}`);
      const worker = new Worker(new URL(import.meta.url), { workerData: { ...options, seed } });
      const [code] = await once(worker, 'exit');
      if (code) throw new Error(`A case of seed ${seed} never ended.`);
    }),
  );
  console.log('No violation.');
}

if (isMainThread) {
  await main().catch((error) => {
    console.error(error.message);
    process.exit(1);
  });
} else {
  await simulate(workerData);
  await simulateBackend({ seed: workerData.seed, cases: Math.ceil(workerData.cases / 10) });
}
