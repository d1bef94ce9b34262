// One table of steps for the content of a guarded route, which every router has to pass in a browser.
import assert from 'node:assert/strict';
import { addOrganizations } from '../../demo/lib/keycloak.mjs';
import { NAMES, otherThan, worksIn } from './organizations.mjs';
import { arrivesAt, shiftClock, submitForm, until } from './page.mjs';

export const WITH_ORGANIZATIONS = { realm: { organizationsEnabled: true } };

/** What the app's draft view calls. */
export function installProbe() {
  window.probe = {
    live: 0,
    prompts: 0,
    /** What could be seen under another organization than its own. */
    leaks: [],
    /** Returns the function to call on unmounting. */
    mount() {
      this.live++;
      return () => void this.live--;
    },
    /** The prompt for unsaved changes, which the user cancels. */
    mayLeave() {
      this.prompts += Number(!!this.isDirty);
      return !this.isDirty;
    },
    async loadRows(state = window.el) {
      const rows = `Rows of ${state.activeOrganization.alias}`;
      await this.held;
      return rows;
    },
  };
  const noteLeaks = () => {
    const own = window.el?.activeOrganization?.alias;
    const texts = [...document.querySelectorAll('p, input')]
      .filter((each) => each.checkVisibility({ opacityProperty: true }))
      .map((each) => each.value ?? each.textContent);
    window.probe.leaks.push(...texts.filter((text) => /^(Rows|Draft) of /.test(text) && !text.endsWith(own)));
    requestAnimationFrame(noteLeaks);
  };
  requestAnimationFrame(noteLeaks);
}

/**
 * The app has `organization="*"`, the fallback /welcome, and links to / and to `path`. That route needs a `maxAge` of 60, and has
 * an input and the result of `probe.loadRows()`. With `keepsDrafts`, the input has its text again after Back.
 * `logoutPrompts` is how often a router that cannot skip the app's prompt shows it at the logout.
 */
export async function takeContentSteps(
  { page, context, proxy, realm, user },
  { origin, path = '/draft', keepsDrafts, logoutPrompts = 0 },
) {
  const [, , organizations] = await Promise.all([
    context.addInitScript(installProbe),
    shiftClock(context, 0),
    addOrganizations(realm.api, NAMES, user.id),
  ]);
  const input = page.locator('input:not([id]):visible');
  const set = (fields) => page.evaluate((values) => void Object.assign(window.probe, values), fields);
  const live = (count) =>
    until(() => page.evaluate((wanted) => window.probe.live === wanted, count), `${count} drafts`);
  let alias;
  const showsDraft = async (text) => {
    await page.getByText(`Rows of ${alias}`).waitFor();
    await until(async () => (await input.inputValue()) === text, `the draft "${text}"`);
    await arrivesAt(page, origin + path);
  };
  const switchOrganization = async () => {
    alias = otherThan(alias);
    await page.evaluate((next) => el.switchOrganization(next), alias);
    await worksIn(page, alias);
  };
  const leave = async () => {
    await page.getByRole('link', { name: '/', exact: true }).click();
    await page.getByRole('heading', { name: 'Home' }).waitFor();
  };

  const steps = {
    async 'a login and a reload'() {
      await page.goto(origin + path, { waitUntil: 'commit' });
      await submitForm(page, user);
      await page.getByText('Rows of').waitFor();
      await page.reload();
      await page.getByText('Rows of').waitFor();
      alias = await page.evaluate(() => el.activeOrganization.alias);
      await set({ isFirstDocument: true });
    },
    async 'a refresh keeps the draft'() {
      await input.fill(`Draft of ${alias}`);
      await page.evaluate(() => el.getToken({ force: true }));
      await showsDraft(`Draft of ${alias}`);
    },
    async 'a switch removes the draft while the new rows load, and asks neither the user nor Keycloak'() {
      const old = await input.elementHandle();
      await page.evaluate(() => {
        window.clockShift = 100;
        window.probe.isDirty = true;
        window.probe.held = new Promise((resolve) => {
          window.release = resolve;
        });
      });
      await switchOrganization();
      await until(() => old.evaluate((element) => !element.isConnected), 'the removal');
      await page.evaluate(() => window.release());
      await showsDraft('');
      await live(1);
      await page.evaluate(() => {
        window.clockShift = 0;
        window.probe.isDirty = false;
      });
    },
    async 'Back within one organization'() {
      await input.fill(`Draft of ${alias}`);
      await leave();
      await page.goBack();
      await showsDraft(keepsDrafts ? `Draft of ${alias}` : '');
    },
    async 'a switch removes a draft that the user has left'() {
      await leave();
      await switchOrganization();
      await live(0);
      await page.goBack();
      await showsDraft('');
    },
    async 'a logout removes a draft that the user refuses to leave'() {
      await input.fill(`Draft of ${alias}`);
      await set({ isDirty: true });
      await page.evaluate(() => el.logout({ local: true }));
      await page.getByRole('heading', { name: 'Welcome' }).waitFor();
      await live(0);
    },
  };
  for (const [name, step] of Object.entries(steps))
    await step().catch((cause) => Promise.reject(new Error(`${name}, at ${page.url()}`, { cause })));
  const { prompts, leaks, isFirstDocument } = await page.evaluate(() => window.probe);
  assert.deepEqual(
    { prompts, leaks, isFirstDocument, logins: proxy.of('auth').length },
    { prompts: logoutPrompts, leaks: [], isFirstDocument: true, logins: 1 },
  );

  // The first user signs in again and types. Then a second one takes their place from another tab.
  await page.evaluate(() => void (window.probe.isDirty = false));
  await page.goto(origin + path, { waitUntil: 'commit' });
  await submitForm(page, user);
  await page.getByText('Rows of').waitFor();
  await input.fill('Draft of the first user');
  const [second, tab] = await Promise.all([realm.addUser(), context.newPage()]);
  for (const id of Object.values(organizations))
    await realm.api('POST', `/organizations/${id}/members`, second.id);
  await tab.goto(origin);
  await until(() => tab.evaluate(() => el.user));
  await context.clearCookies({ name: /^(KEYCLOAK|AUTH|KC)_/ });
  await tab.evaluate(() => void el.login());
  await submitForm(tab, second);
  await until(() => page.evaluate((id) => el.user?.sub === id, second.id), 'the second user');
  alias = await until(() => page.evaluate(() => el.activeOrganization.alias));
  await showsDraft('');
}
