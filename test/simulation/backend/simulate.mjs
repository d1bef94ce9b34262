import fc from 'fast-check';
import { withoutJitter } from '../simulate.mjs';
import { ACTIONS, comeToRest } from './actions.mjs';
import { CONTRACTS } from './server.mjs';
import { openBackendWorld } from './world.mjs';

const action = fc.oneof(
  ...Object.entries(ACTIONS).map(([name, { weight }]) => ({ weight, arbitrary: fc.constant(name) })),
);
const steps = fc.array(fc.tuple(action, fc.nat(2), fc.nat(59)), { maxLength: 60, size: 'max' });
const tabSettings = fc.constantFrom(
  {},
  {},
  {},
  { recheck: 20 },
  { mode: 'login-required' },
  { mode: 'login-required', acrValues: '2' },
  { mode: 'login-required', maxAge: 30 },
);
const setUp = fc.record({
  contract: fc.constantFrom(...Object.keys(CONTRACTS)),
  tabs: fc.array(tabSettings, { minLength: 3, maxLength: 3 }),
  engine: fc.constantFrom('bundled', 'bundled', 'late'),
  storageLags: fc.boolean(),
  signedIn: fc.constantFrom(true, true, true, false),
  dropsParameters: fc.constantFrom(false, false, false, true),
});

async function runCase({ signedIn, dropsParameters, ...settings }, plan) {
  const world = await openBackendWorld(settings, signedIn);
  world.server.dropsParameters = dropsParameters;
  for (const [name, tab, number] of plan) {
    await ACTIONS[name].act(world, world.tabs[tab], number);
    await world.check();
  }
  await comeToRest(world);
}

/** Rejects with the smallest failing case and its seed. */
export function simulateBackend({ seed, cases }) {
  const options = { seed, numRuns: cases, unbiased: true, includeErrorInReport: true };
  return withoutJitter(() => fc.assert(fc.asyncProperty(setUp, steps, runCase), options));
}
