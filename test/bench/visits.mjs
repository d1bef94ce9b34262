import { setTimeout as sleep } from 'node:timers/promises';
import { loginForm, submitForm, until } from '../support/page.mjs';

/** Lets the browser finish what the last step left, so that it is not charged to the next. */
const REST_MS = 400;

/** Times `act` from the start of its first navigation until the app knows who is there. */
async function measure({ proxy }, page, act) {
  await sleep(REST_MS);
  const starts = [];
  const before = proxy.calls.length;
  const answered = page.waitForEvent('console', (message) => {
    const report = message.text().startsWith('{"') ? JSON.parse(message.text()) : {};
    if (report.start) starts.push(report.start);
    return report.at;
  });
  await act();
  const { signedIn, at } = JSON.parse((await answered).text());
  // Sending the login form is not the library's request.
  const calls = proxy.calls.slice(before).filter(({ kind, time }) => kind !== 'form' && time <= at);
  return { startedAt: starts[0], ms: at - starts[0], signedIn, loads: starts.length, requests: calls.length };
}

const visit = (site, page) => measure(site, page, () => page.goto(site.origin, { waitUntil: 'commit' }));

const startLogin = (page) => page.evaluate(() => void window.app.login());

async function signIn(site, page, user) {
  await startLogin(page);
  await loginForm(page);
  return measure(site, page, () => submitForm(page, user));
}

async function newPage(context, { slowdown }) {
  const page = await context.newPage();
  await (await context.newCDPSession(page)).send('Emulation.setCPUThrottlingRate', { rate: slowdown });
  return page;
}

/** On a first visit: the time from a click on Sign in, at the moment of the first answer, to the request for the form. */
export async function clickDelay(browser, site) {
  const context = await browser.newContext();
  const page = await newPage(context, site);
  await page.addInitScript(() =>
    addEventListener(
      'status-change',
      () => setTimeout(() => window.app.login(), 0, console.log(`clicked ${Date.now()}`)),
      { once: true },
    ),
  );
  const clicked = page.waitForEvent('console', (message) => message.text().startsWith('clicked'));
  await page.goto(site.origin, { waitUntil: 'commit' });
  const clickedAt = Number((await clicked).text().split(' ')[1]);
  await loginForm(page);
  await context.close();
  return site.proxy.of('auth').at(-1).time - clickedAt;
}

/** Times a reload until the app's first request reaches its API. */
async function reloadAndCall(site, page) {
  const before = site.apiCalls.length;
  await page.evaluate(() => (sessionStorage.callsApi = 'yes'));
  const result = await measure(site, page, () => page.reload({ waitUntil: 'commit' }));
  return { ...result, ms: (await until(() => site.apiCalls[before])) - result.startedAt };
}

async function firstVisitWithConfig(browser, site) {
  const context = await browser.newContext();
  site.usesConfig = true;
  const result = await visit(site, await newPage(context, site));
  site.usesConfig = false;
  await context.close();
  return result;
}

/** One user's visits, in a new profile. */
export async function round(browser, site, user) {
  const context = await browser.newContext();
  const page = await newPage(context, site);
  const results = { 'first visit': await visit(site, page) };
  results['return from the form'] = await signIn(site, page, user);
  results.reload = await measure(site, page, () => page.reload({ waitUntil: 'commit' }));
  await sleep(REST_MS);
  results['reload, to the first API call'] = await reloadAndCall(site, page);
  results['new tab'] = await visit(site, await newPage(context, site));
  await context.close();
  results['first visit with config'] = await firstVisitWithConfig(browser, site);
  return results;
}

/** Opens signed-in tabs. Resolves to a function that counts their refreshes while each asks for a token every 5 s. */
export async function openTabs(browser, site, user, count) {
  const context = await browser.newContext();
  for (let index = 0; index < count; index++) {
    const page = await context.newPage();
    const { signedIn } = await visit(site, page);
    if (!index) await signIn(site, page, user);
    else if (!signedIn) await measure(site, page, () => startLogin(page));
    await page.evaluate(() => setInterval(() => window.app.token(), 5000));
  }
  return async (seconds) => {
    const before = site.proxy.of('refresh').length;
    await sleep(seconds * 1000);
    const refreshes = site.proxy.of('refresh').length - before;
    await context.close();
    return refreshes;
  };
}

/** The time from `logout()` in one tab to `signed-out` in another. */
export async function logoutDelay(browser, site, user) {
  const context = await browser.newContext();
  const [first, second] = [await context.newPage(), await context.newPage()];
  await visit(site, first);
  await signIn(site, first, user);
  await visit(site, second);
  await second.evaluate(
    `void (heard = new Promise((done) => (document.addEventListener('signed-out', () => done(Date.now())))))`,
  );
  const began = await first.evaluate(() => {
    const now = Date.now();
    document.querySelector('keycloak-login').logout();
    return now;
  });
  const delay = (await second.evaluate('heard')) - began;
  await context.close();
  return delay;
}

/** Nanoseconds for one `getToken()` with a live token, and for awaiting a promise that is resolved. */
export async function tokenCost(browser, site, user) {
  const context = await browser.newContext();
  const page = await context.newPage();
  await visit(site, page);
  await signIn(site, page, user);
  const cost = await page.evaluate(async (calls) => {
    async function time(call) {
      const start = performance.now();
      for (let count = 0; count < calls; count++) await call();
      return Math.round(((performance.now() - start) / calls) * 1e6);
    }
    return { promise: await time(() => Promise.resolve()), token: await time(window.app.token) };
  }, 200_000);
  await context.close();
  return cost;
}
