import { PASSWORD } from './realm.mjs';
import { until } from './until.mjs';

export { until };

/** Gives `el` to pages that have no recorder. */
export const defineEl = (context) =>
  context.addInitScript(
    `Object.defineProperty(window, 'el', { get: () => document.querySelector('keycloak-login') })`,
  );

export const status = (page, wanted) =>
  until(() => page.evaluate((value) => el.status === value, wanted), `status ${wanted}`);

export const arrivesAt = (page, address) => until(() => page.url() === address, `the address ${address}`);

export const clickLogin = (page) => page.locator('[part=login-button]').first().click();
export const clickLogout = (page) => page.locator('[part=logout-button]').first().click();

export const loginForm = (page) => page.locator('#password').waitFor();

/** Fills in Keycloak's form. When it asks a signed-in user again, it has no field for the name. */
export async function submitForm(page, { username }, password = PASSWORD) {
  await page.locator('#password, #username').first().waitFor();
  await page.waitForLoadState('domcontentloaded');
  // With Organizations, the name has a page of its own.
  if (!(await page.locator('#password').count())) {
    await page.locator('#username').fill(username);
    await page.locator('#username').press('Enter');
    await loginForm(page);
  }
  await page.evaluate(
    ([name, value]) => {
      const { form } = Object.assign(document.querySelector('#password'), { value });
      if (form.username) form.username.value = name;
      setTimeout(() => form.submit());
    },
    [username, password],
  );
}

export const getToken = (page, options) => page.evaluate((value) => el.getToken(value), options);

/** The code of the error with which a method of the element rejects. */
export const rejection = (page, method, ...args) =>
  page.evaluate(
    ([name, values]) =>
      el[name](...values).then(
        () => 'no error',
        (error) => error.code,
      ),
    [method, args],
  );

/** Stops all script in the page, timers included, until the result is called. */
export async function freeze(page) {
  const devtools = await page.context().newCDPSession(page);
  await devtools.send('Debugger.enable');
  const paused = new Promise((resolve) => devtools.once('Debugger.paused', resolve));
  devtools.send('Runtime.evaluate', { expression: 'debugger' }).catch(() => {});
  await paused;
  return () => devtools.detach();
}

/** A new tab with a copy of the page's sessionStorage, as "Duplicate tab" makes it. */
export async function duplicate(page) {
  const copy = await page.context().newPage();
  const [address, items] = await page.evaluate(() => [location.href, { ...sessionStorage }]);
  await copy.goto(new URL('/recorder.js', address).href);
  await copy.evaluate((values) => Object.assign(sessionStorage, values) && undefined, items);
  await copy.goto(address);
  return copy;
}

/** Runs `act` on the element's object store, in the page. */
export const inDatabase = (page, act, argument) =>
  page.evaluate(`(async () => {
    const done = (request) => new Promise((resolve) => (request.onsuccess = () => resolve(request.result)));
    const opening = indexedDB.open('keycloak-login');
    opening.onupgradeneeded = () => opening.result.createObjectStore('records');
    const database = await done(opening);
    const transaction = database.transaction('records', 'readwrite');
    const committed = new Promise((resolve) => (transaction.oncomplete = resolve));
    const result = await (${act})(transaction.objectStore('records'), done, ${JSON.stringify(argument)});
    await committed;
    database.close();
    return result;
  })()`);

/** Everything that the page has stored, with binary data as text. */
export async function storedData(page) {
  const records = await inDatabase(page, async (store, done) =>
    (await done(store.getAll())).map((record) =>
      JSON.stringify(record, (_, value) =>
        value instanceof ArrayBuffer ? new TextDecoder().decode(value) : value,
      ),
    ),
  );
  const rest = await page.evaluate(() => ({
    cookie: document.cookie,
    local: { ...localStorage },
    session: { ...sessionStorage },
  }));
  return { records, ...rest };
}

/** Where recent logins began. It holds no secret, and outlasts a login for the sake of links in emails. */
export const isReturnRecord = (key) => key.startsWith('keycloak-login return ');

/** Waits until the page has stored nothing else. */
export const storageEmpties = (page) =>
  until(async () => {
    const { records, cookie, local } = await storedData(page);
    return !records.length && !cookie && Object.keys(local).every(isReturnRecord);
  }, 'storage to be empty');

/** Has the page ask about unsaved changes, and the user choose Stay. */
export async function chooseStay(page) {
  await page.evaluate(() => addEventListener('beforeunload', (event) => event.preventDefault()));
  page.on('dialog', (dialog) => dialog.dismiss());
}

/** The user comes back to the window. Playwright keeps every page focused, so the event is made up. */
export const comeBack = (page) => page.evaluate(() => void dispatchEvent(new Event('focus')));

export const shiftClock = (context, seconds) =>
  context.addInitScript((shift) => {
    const realNow = Date.now;
    window.clockShift = shift;
    if (location.hostname === 'localhost') Date.now = () => realNow() + window.clockShift * 1000;
  }, seconds);
