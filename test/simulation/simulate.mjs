import fc from 'fast-check';
import { StateStore } from '../../dist/lib/session/engine/core/state-store.js';
import { CallScope } from '../../dist/lib/session/first-stage/identity.js';
import { ACTIONS, comeToRest } from './actions.mjs';
import { World } from './world.mjs';

const name = fc.oneof(
  ...Object.entries(ACTIONS).map(([each, { weight }]) => ({ weight, arbitrary: fc.constant(each) })),
);
const steps = fc.array(fc.tuple(name, fc.nat(2), fc.nat(59)), { maxLength: 60, size: 'max' });
const rarely = (value) => fc.constantFrom(undefined, undefined, undefined, undefined, value);
const tabSettings = fc
  .tuple(
    fc.record({
      config: fc.constantFrom(undefined, undefined, true),
      scope: rarely('phone'),
      renew: rarely('auto'),
    }),
    fc.constantFrom(
      {},
      {},
      {},
      {},
      { mode: 'check-sso' },
      { mode: 'check-sso' },
      { mode: 'login-required' },
      { mode: 'login-required', acrValues: '2' },
      { mode: 'login-required', maxAge: 30 },
      { acrValues: '2' },
      { mode: 'check-sso', maxAge: 30 },
      { dpop: true },
    ),
  )
  .map(([own, requirement]) => JSON.parse(JSON.stringify({ ...own, ...requirement })));
/** Tabs agree on where tokens are kept and on the idle timeout, as the manual asks. */
const settings = fc.record({
  tabs: fc.array(tabSettings, { minLength: 3, maxLength: 3 }),
  storage: fc.constantFrom('session', 'session', 'local', 'memory'),
  idleTimeout: fc.constantFrom(0, 0, 120),
  reauth: fc.constantFrom(undefined, undefined, true),
  storageLags: fc.boolean(),
  engine: fc.constantFrom('bundled', 'bundled', 'late'),
  dpop: fc.constantFrom(false, false, false, true),
  organizations: fc.constantFrom(undefined, undefined, undefined, 'pinned', 'switching'),
  keycloak: fc.record({
    version: fc.constantFrom(26.7, 26.7, 26.5),
    hasAccountApi: fc.constantFrom(true, true, false),
  }),
  scope: fc.constantFrom(...Array(9).fill(undefined), 'offline_access'),
});

/** A world with its three tabs open. */
export async function openWorld(chosen, startSignedIn, options) {
  // An option that has its default is left out, as apps do, so that the first stage can answer.
  const given = Object.entries(chosen).filter(([, value]) => value !== undefined && value !== 'session');
  const world = new World(Object.fromEntries(given), options);
  const [first, ...others] = world.tabs;
  for (const tab of [first, ...(startSignedIn ? [] : others)]) world.open(tab);
  await world.drain();
  if (startSignedIn) {
    await ACTIONS.login.act(world, first);
    await world.check();
    await world.drain();
    for (const tab of others) world.open(tab);
    await world.drain();
  }
  return world;
}

async function runCase(chosen, startSignedIn, plan, options) {
  const world = await openWorld(chosen, startSignedIn, options);
  for (const [action, tab, number] of plan) {
    await ACTIONS[action].act(world, world.tabs[tab], number);
    await world.check();
  }
  await comeToRest(world);
}

/** Replaces getters for as long as a task runs. */
async function withGetters(target, getters, task) {
  const before = Object.getOwnPropertyDescriptors(target);
  for (const [key, get] of Object.entries(getters)) Object.defineProperty(target, key, { get });
  await task().finally(() => Object.defineProperties(target, before));
}

// The jitter of a backoff would make a seed mean something else each time.
export const withoutJitter = (task) => withGetters(Math, { random: () => () => 0.5 }, task);

/** Rejects with the smallest failing case and its seed. `lock` and `cancellation` can be taken out. */
export function simulate({ seed, cases, lock = true, cancellation = true, shrink = true, without }) {
  const never = () => new AbortController().signal;
  const property = fc.asyncProperty(
    settings,
    fc.constantFrom(true, true, true, false),
    steps,
    (chosen, ...args) => runCase({ ...chosen, without }, ...args, { lock }),
  );
  const options = { seed, numRuns: cases, unbiased: true, endOnFailure: !shrink, includeErrorInReport: true };
  const run = () => fc.assert(property, options);
  if (cancellation) return withoutJitter(run);
  const withoutEndOfCalls = () => withGetters(CallScope.prototype, { end: () => () => {} }, run);
  return withoutJitter(() => withGetters(StateStore.prototype, { logoutSignal: never }, withoutEndOfCalls));
}
