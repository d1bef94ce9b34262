// Named scenarios on the simulation's world. Every rule of rules.mjs is checked after each step as well.
import { test } from 'node:test';
import { ACTIONS, addTag, changeSettings, comeToRest } from './actions.mjs';
import { openWorld, withoutJitter } from './simulate.mjs';

/** A tab, with each action of actions.mjs as `do(name)`. */
function tabOf(world, tab) {
  return {
    get session() {
      return tab.page.session;
    },
    get url() {
      return tab.page.url;
    },
    get page() {
      return tab.page;
    },
    addTag: (settings) => addTag(world, tab.page, settings),
    change: (settings) => changeSettings(world, tab.page, settings),
    heard: (type) => tab.page.events.filter((event) => event.type === type),
    async do(action, number = 0) {
      await ACTIONS[action].act(world, tab, number);
      await world.check();
    },
    async open(url, arrival) {
      world.open(tab, url, arrival);
      await world.check();
    },
    /** Resolves to a call's result or error code, once the world has done all that it can. */
    async result(call) {
      const outcome = call.catch(({ code }) => code);
      await world.check();
      await world.drain();
      return outcome;
    },
  };
}

/** Runs `steps` on three tabs that are signed in, unless `signedIn` is false. Then the world has to come to rest. */
export function scenario(name, { signedIn = true, ...settings }, steps) {
  test(name, () =>
    withoutJitter(async () => {
      const world = await openWorld(settings, signedIn);
      const [a, b, c] = world.tabs.map((tab) => tabOf(world, tab));
      await steps({
        world,
        a,
        b,
        c,
        /** Settles what pages do by themselves, and leaves requests and the engine's file on their way. */
        settleLocally: () => world.check().then(() => world.drain(['local', 'message', 'storage'])),
        settle: () => world.check().then(() => world.drain()),
        sent: (kind) => world.server.requests.filter((each) => each === kind).length,
      });
      await comeToRest(world);
    }),
  );
}
