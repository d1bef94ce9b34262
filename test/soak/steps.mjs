import { setTimeout as sleep } from 'node:timers/promises';
import { comeBack, duplicate, freeze, status, submitForm, until } from '../support/page.mjs';
import { reply } from '../support/proxy.mjs';
import { refusals } from './rules.mjs';

const MAX_TABS = 10;

/** Asks for a new token. Failing is allowed: the rules judge what follows. */
const renew = (tabs) =>
  Promise.all(tabs.map((tab) => tab.evaluate(() => el.getToken({ force: true }).catch(() => {}))));

async function renewDuring(proxy, tabs, fault) {
  proxy.on('refresh', fault);
  await renew(tabs);
  proxy.fault = undefined;
}

/** Keycloak can keep a session that is read while it is being ended, so no request may overlap `task`. */
async function whileQuiet(proxy, task) {
  const earlier = proxy.calls.slice(-50);
  const done = until(() => earlier.every(({ delivered }) => delivered !== undefined)).then(task);
  proxy.fault = (_, pass) => done.then(() => pass());
  await done;
  proxy.fault = undefined;
}

export async function signIn(world, tab) {
  await status(tab, 'signed-out');
  world.passwords++;
  await tab.evaluate(() => void el.login());
  await submitForm(tab, world.user);
  await status(tab, 'signed-in');
}

/** Once every tab is signed out, Keycloak's session has to end. Then the user signs in again. */
async function signInAfterLogout(world, tab) {
  const { realm, client, user, tabs } = world;
  for (const each of tabs) await status(each, 'signed-out');
  await realm.sessionEnds(client, user);
  await signIn(world, tab);
}

/** `act` gets four tabs picked at random. A `disruptive` step may cost an answer that is on its way. */
export const STEPS = {
  renew: { weight: 6, act: (_, tabs) => renew(tabs) },
  reload: { weight: 3, disruptive: true, act: (_, [tab]) => tab.reload({ waitUntil: 'commit' }) },
  duplicate: {
    weight: 4,
    act: async ({ tabs }, [tab]) => (tabs.length < MAX_TABS ? tabs.push(await duplicate(tab)) : renew(tabs)),
  },
  close: {
    weight: 3,
    disruptive: true,
    async act({ tabs }, [tab]) {
      if (tabs.length > 1) await tabs.splice(tabs.indexOf(tab), 1)[0].close();
    },
  },
  freeze: {
    weight: 2,
    async act({ tabs }, [frozen]) {
      const thaw = await freeze(frozen);
      // The frozen tab may hold the lock, so the others are not waited for until it thaws.
      const others = renew(tabs.filter((tab) => tab !== frozen));
      await Promise.race([others, sleep(500)]);
      await thaw();
      await Promise.all([others, renew([frozen])]);
    },
  },
  offline: {
    weight: 2,
    disruptive: true,
    async act({ context }, tabs) {
      await context.setOffline(true);
      await renew(tabs);
      await context.setOffline(false);
    },
  },
  unavailable: { weight: 2, act: ({ proxy }, tabs) => renewDuring(proxy, tabs, () => reply(503, '')) },
  slow: {
    weight: 2,
    act: ({ proxy }, tabs) => renewDuring(proxy, tabs, async (_, pass) => sleep(300, await pass())),
  },
  dropped: {
    weight: 1,
    disruptive: true,
    async act({ proxy }, tabs) {
      await renewDuring(proxy, tabs.slice(0, 1), async (_, pass) => void (await pass()));
      await renew(tabs);
    },
  },
  'sign out and in': {
    weight: 1,
    disruptive: true,
    async act(world, [leaver, returner]) {
      await leaver.evaluate(() => void (window.leaving = el.logout()));
      await until(() => leaver.evaluate(() => !window.leaving));
      await signInAfterLogout(world, returner);
    },
  },
  'sign out offline': {
    weight: 1,
    disruptive: true,
    async act(world, [leaver, returner]) {
      await world.context.setOffline(true);
      await leaver.evaluate(() => el.logout());
      await world.context.setOffline(false);
      await signInAfterLogout(world, returner);
    },
  },
  'sign out in another app': {
    weight: 1,
    disruptive: true,
    async act(world, [tab, returner]) {
      await whileQuiet(world.proxy, () => world.realm.api('POST', `/users/${world.user.id}/logout`));
      await comeBack(tab);
      await signInAfterLogout(world, returner);
      world.refusalsSeen = refusals(world.proxy);
    },
  },
  idle: {
    weight: 1,
    disruptive: true,
    async act(world, [tab, returner]) {
      await tab.evaluate(() => el.setAttribute('idle-timeout', '1s'));
      await status(tab, 'signed-out');
      await tab.evaluate(() => el.removeAttribute('idle-timeout'));
      await signInAfterLogout(world, returner);
    },
  },
};
