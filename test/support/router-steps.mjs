// One table of steps that every router has to pass, whatever its settings.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { arrivesAt, shiftClock, status, submitForm, until } from './page.mjs';

export const LINKS = ['/', '/orders', '/admin', '/pay/one', '/pay/two'];

/** Notes in `sessionStorage` each heading that has been in the document. */
function noteHeadings() {
  new MutationObserver(() => {
    for (const { textContent } of document.querySelectorAll('h1'))
      sessionStorage[`seen ${textContent}`] = 'yes';
  }).observe(document, { subtree: true, childList: true, characterData: true });
}

/**
 * The app has a link for each of `LINKS`, a redirect from /old to /orders, and the fallback /welcome. `urlOf` gives a route's URL.
 * Where loaders guard the routes, a refused user cannot stay where they were. With `canHold`, /orders waits for `window.hold()` after its guard.
 */
export async function takeSteps(
  { page, context, proxy, user, sessionEnds },
  { urlOf, hasLoaders, canHold = hasLoaders },
) {
  await Promise.all([context.addInitScript(noteHeadings), shiftClock(context, 0)]);
  const shows = async (name, route) => {
    await page.getByRole('heading', { name, exact: true }).waitFor();
    await arrivesAt(page, urlOf(route));
  };
  const click = (route) => page.getByRole('link', { name: route, exact: true }).click();
  const load = (route) =>
    page.goto('about:blank').then(() => page.goto(urlOf(route), { waitUntil: 'commit' }));
  const hasSeen = (name) => page.evaluate((key) => key in sessionStorage, `seen ${name}`);
  const logins = () => proxy.of('auth');

  const steps = {
    async 'a deep link with a query'() {
      await load('/orders?id=7');
      await submitForm(page, user);
      await shows('Orders', '/orders?id=7');
    },
    async 'a reload'() {
      await page.reload();
      await shows('Orders', '/orders?id=7');
    },
    async 'a missing role'() {
      await click('/admin');
      await (hasLoaders ? shows('Welcome', '/welcome') : shows('Orders', '/orders?id=7'));
    },
    async 'the fallback'() {
      await load('/admin');
      await shows('Welcome', '/welcome');
      assert.deepEqual(
        [await hasSeen('Admin'), await hasSeen('Missing'), logins().length],
        [false, false, 1],
      );
    },
    async 'maxAge between sibling routes'() {
      await click('/pay/one');
      await shows('Pay one', '/pay/one');
      // Only the page's clock moves, and only until it has left, so Keycloak lets the login through.
      await page.evaluate(() => (window.clockShift = 100));
      const seen = new Promise((resolve) => context.exposeFunction('leaving', resolve));
      await until(() =>
        page.evaluate(
          () =>
            window.leaving &&
            !addEventListener('beforeunload', () => window.leaving('seen Pay two' in sessionStorage)),
        ),
      );
      await click('/pay/two');
      assert.deepEqual(
        [(await until(() => logins()[1], 'a second login')).query.max_age, await seen],
        ['60', false],
      );
      await shows('Pay two', '/pay/two');
    },
    async 'a logout in another tab'() {
      const [count, tab] = [logins().length, await context.newPage()];
      await click('/orders');
      await shows('Orders', '/orders');
      await tab.goto(urlOf('/'));
      await status(tab, 'signed-in');
      await tab.evaluate(() => void el.logout());
      await Promise.all([shows('Welcome', '/welcome'), sessionEnds()]);
      await until(() =>
        tab.evaluate(() => !localStorage[Object.keys(localStorage).find((key) => key.includes(' logout '))]),
      );
      await tab.close();
      assert.equal(logins().length, count);
    },
    async 'a redirect to a guarded route'() {
      await load('/old');
      await submitForm(page, user);
      await shows('Orders', '/orders');
    },
    async 'a logout while a navigation waits'() {
      if (!canHold) return;
      await click('/');
      await shows('Home', '/');
      await page.evaluate(() => {
        delete sessionStorage['seen Orders'];
        window.hold = () => new Promise((resolve) => (window.release = resolve));
      });
      await click('/orders');
      await until(() => page.evaluate(() => !!window.release));
      await page.evaluate(() => el.logout({ local: true }).then(() => window.release()));
      await sleep(500);
      assert.equal(await hasSeen('Orders'), false);
    },
  };
  for (const [name, step] of Object.entries(steps))
    await step().catch((cause) => Promise.reject(new Error(`${name}, at ${page.url()}`, { cause })));
}
