// Named scenarios on the simulation's world. Every rule of rules.mjs is checked after each step as well.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ACTIONS, addTag, changeSettings, comeToRest } from './actions.mjs';
import { openWorld, withoutJitter } from './simulate.mjs';

const KINDS = ['local', 'message', 'storage', 'request', 'response', 'engine', 'config'];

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
export function play({ signedIn = true, ...settings }, steps) {
  return withoutJitter(async () => {
    const world = await openWorld(settings, signedIn);
    world.hasQuickProbe = true;
    const [a, b, c] = world.tabs.map((tab) => tabOf(world, tab));
    const settling = (kinds) => () => world.check().then(() => world.drain(kinds));
    await steps({
      world,
      a,
      b,
      c,
      /** Settles what pages do by themselves, and leaves requests and the engine's file on their way. */
      settleLocally: settling(['local', 'message', 'storage']),
      settleWithout: (...held) => settling(KINDS.filter((kind) => !held.includes(kind)))(),
      settle: settling(),
      /** Settles one operation after another until the condition holds. */
      async settleUntil(condition) {
        await world.check();
        while (!condition()) assert.ok(await world.settle(0), `This never happened: ${condition}`);
      },
      sent: (kind) => world.server.requests.filter((each) => each === kind).length,
    });
    await comeToRest(world);
  });
}

export const scenario = (name, settings, steps) => test(name, () => play(settings, steps));

/** A scenario in which `interrupt` comes after none of the operations that follow from `begin`, then after one, and so on. */
export function atEveryMoment(name, settings, begin, interrupt) {
  test(name, async () => {
    for (let moment = 0, isOver = false; !isOver; moment++) {
      await play(settings, async (scene) => {
        await begin(scene);
        for (let count = 0; count < moment; count++) isOver = !(await scene.world.settle(0));
        await interrupt(scene);
      });
    }
  });
}
