import fc from 'fast-check';
import { BUNDLE, startApp, tag } from '../support/app.mjs';
import { launchChromium } from '../support/chromium.mjs';
import { startProxy } from '../support/proxy.mjs';
import { createRealm, keycloakUrl } from '../support/realm.mjs';
import { checkRules, refusals, settle } from './rules.mjs';
import { signIn, STEPS } from './steps.mjs';

const TOKEN_SECONDS = 12;

/** Each step gets a name and numbers from which it picks its tabs. */
const plan = (seed, numRuns) =>
  fc.sample(
    fc.noBias(
      fc.tuple(
        fc.oneof(
          ...Object.entries(STEPS).map(([name, { weight }]) => ({ weight, arbitrary: fc.constant(name) })),
        ),
        fc.array(fc.nat(999), { minLength: 4, maxLength: 4 }),
      ),
    ),
    { seed, numRuns },
  );

/** Drives real tabs through seeded steps. Resolves to the counts, and to the first violation if there is one. */
export async function soak({ seed, steps, lock = true, onProgress }) {
  const [app, proxy, browser, realm] = await Promise.all([
    startApp(),
    startProxy(keycloakUrl),
    launchChromium(),
    createRealm({ accessTokenLifespan: TOKEN_SECONDS }),
  ]);
  const [client, user, context] = await Promise.all([
    realm.addClient([`${app.origin}/`]),
    realm.addUser(),
    browser.newContext(),
  ]);
  app.body = BUNDLE + tag({ url: proxy.url, realm: realm.name, 'client-id': client.clientId });

  const world = {
    app,
    proxy,
    realm,
    client,
    user,
    context,
    tabs: [],
    announced: new Set(),
    disruptions: [],
    passwords: 0,
    refusalsSeen: 0,
  };
  await context.exposeBinding('record', (_, event) => void world.announced.add(event.access_token));
  if (!lock) await context.addInitScript('LockManager.prototype.request = async (...args) => args.at(-1)()');

  const result = { steps: 0, byKind: {}, mostTabs: 0 };
  try {
    world.tabs.push(await context.newPage());
    await world.tabs[0].goto(app.origin);
    await signIn(world, world.tabs[0]);
    for (const [name, numbers] of plan(seed, steps)) {
      result.last = name;
      const { act, disruptive } = STEPS[name];
      const began = Date.now();
      await act(
        world,
        numbers.map((number) => world.tabs[number % world.tabs.length]),
      );
      if (disruptive) world.disruptions.push([began, Date.now()]);
      await settle(world);
      checkRules(world);
      result.byKind[name] = (result.byKind[name] ?? 0) + 1;
      result.mostTabs = Math.max(result.mostTabs, world.tabs.length);
      result.steps++;
      onProgress?.(result.steps);
    }
  } catch (error) {
    result.violation = error.message;
  }
  const counts = {
    refreshes: proxy.of('refresh').length,
    refused: refusals(proxy),
    passwords: world.passwords,
  };
  await Promise.all([browser.close(), app.close(), proxy.close(), realm.remove()]);
  return { ...result, ...counts };
}
