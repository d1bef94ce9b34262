// Named scenarios on the backend's world. Every rule of rules.mjs is checked after each step as well.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { withoutJitter } from '../simulate.mjs';
import { addTag, comeToRest, press } from './actions.mjs';
import { openBackendWorld } from './world.mjs';

function tabOf(world, tab, settle) {
  /** Resolves to the call's result, or to `{ rejected: code }`. Nothing moves until the world is settled. */
  const start = (method, ...args) =>
    world.rules.call(tab.page, method, ...args).catch(({ code }) => ({ rejected: code }));
  async function call(method, ...args) {
    const outcome = start(method, ...args);
    await settle();
    return outcome;
  }
  return {
    get page() {
      return tab.page;
    },
    get session() {
      return tab.page.session;
    },
    /** The status, with the user's ID and the error's code if there are any. */
    get shown() {
      const { status, user, error } = tab.page.session;
      return { status, ...(user && { user: user.sub }), ...(error && { error: error.code }) };
    },
    /** The reason of each `signed-out` event on the present page. */
    get endings() {
      return tab.page.events.filter(({ type }) => type === 'signed-out').map(({ reason }) => reason);
    },
    start,
    call,
    click(method, ...args) {
      press(world, tab.page);
      return call(method, ...args);
    },
    open(url, { settings = tab.settings, arrival } = {}) {
      tab.settings = settings;
      world.open(tab, url, arrival);
      return settle();
    },
    focus() {
      world.signal(tab.page, 'focus');
      return settle();
    },
    addTag(settings) {
      addTag(world, tab.page, settings);
      return settle();
    },
  };
}

/** Runs `steps` on three tabs in which ann is signed in, unless `signedIn` is false. Then the world has to come to rest. */
function play({ signedIn = true, ...settings }, steps) {
  return withoutJitter(async () => {
    const world = await openBackendWorld(settings, signedIn);
    const settle = () => world.check().then(() => world.drain());
    const [a, b, c] = world.tabs.map((tab) => tabOf(world, tab, settle));
    async function settleUntil(condition) {
      await world.check();
      while (!condition()) assert.ok(await world.settle(0), `This never happened: ${condition}`);
    }
    await steps({ world, server: world.server, a, b, c, settle, settleUntil });
    await comeToRest(world);
  });
}

export const scenario = (name, settings, steps) => test(name, () => play(settings, steps));
