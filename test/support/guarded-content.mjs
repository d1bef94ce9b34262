// The scene of the quick tests of guarded content: an app with a draft at /draft, on a mock whose user has two organizations.
import { test } from 'node:test';
import { openApp } from './simulated-page.mjs';

/** Not the public entry, because only a module that is loaded by name gets the page's registry. */
const MOCK = new URL('../../dist/lib/testing/mock.js', import.meta.url).href;

const ANN = { user: { sub: 'ann' }, roles: ['editor'], organizations: ['acme', 'beta'] };

export const NEEDS = { roles: 'editor', maxAge: 60 };

/** What an app's draft view reports to the test, and takes from it. */
class Probe {
  /** The numbers of the drafts that are mounted, shown or hidden. */
  live = new Set();
  prompts = 0;
  isDirty = false;
  #count = 0;
  #held;

  constructor(session) {
    this.session = session;
  }

  mount() {
    this.#count++;
    this.live.add(this.#count);
    return this.#count;
  }

  /** The prompt for unsaved changes, which the user cancels. */
  mayLeave = () => {
    if (this.isDirty) this.prompts++;
    return !this.isDirty;
  };

  /** The route's data. */
  loadRows = async () => {
    const rows = `${this.session.user?.sub} at ${this.session.activeOrganization?.alias}`;
    await this.#held;
    return rows;
  };

  /** Keeps `loadRows()` waiting until the result is called. */
  hold() {
    let release;
    this.#held = new Promise((resolve) => {
      release = resolve;
    });
    return release;
  }
}

/** `start(load, probe)` resolves to `{ go(path) }`. The app shows "Home" at /, "Welcome" at its fallback, and "Draft 1: rows" at /draft. */
export async function openDraft(start, path = '/draft') {
  let probe;
  const scene = await openApp(
    async (load) => {
      probe = new Probe((await load(MOCK)).startMock(ANN));
      return start(load, probe);
    },
    { path },
  );
  const { session } = probe;
  const read = () => ({
    text: document.body.textContent,
    path: location.href.slice(location.origin.length),
    live: [...probe.live],
    prompts: probe.prompts,
    logins: session.calls.length,
  });
  const shows = (text, expected) =>
    scene.reaches(read, { text, path, live: [], prompts: 0, logins: 0, ...expected });
  if (path.startsWith('/draft')) await shows('Draft 1: ann at acme', { live: [1] });
  return {
    ...scene,
    probe,
    session,
    shows,
    set: (changes) => session.set({ ...ANN, ...changes }),
    follow(to) {
      scene.click();
      void scene.app.go(to);
      return scene.settle();
    },
  };
}

const WELCOME = { path: '/welcome' };
const HOME = { path: '/' };

/** What holds for every router. With `keepsViews` the app keeps a route's view after the user has left it. */
export function testGuardedContent(start, { keepsViews } = {}) {
  test('a refresh keeps the draft', async () => {
    const { session, shows, result } = await openDraft(start);
    await result(session.getToken({ force: true }));
    await shows('Draft 1: ann at acme', { live: [1] });
  });

  for (const [what, changes] of [
    ['a logout', { user: null }],
    ['a lost role', { roles: [] }],
    ['a switch to an organization without the role', { roles: [], activeOrganization: 'beta' }],
  ]) {
    test(`${what} removes the draft with no prompt`, async () => {
      const { probe, set, shows } = await openDraft(start, '/draft#top');
      probe.isDirty = true;
      set(changes);
      await shows('Welcome', WELCOME);
    });
  }

  test('a switch removes the draft before the new rows load, and builds it anew with no prompt', async () => {
    const { probe, session, shows, reaches } = await openDraft(start, '/draft?id=7#top');
    probe.isDirty = true;
    const release = probe.hold();
    await session.switchOrganization('beta');
    await reaches(() => probe.live.has(1) || document.body.textContent.includes('acme'), false);
    release();
    await shows('Draft 2: ann at beta', { live: [2] });
  });

  test('a switch starts no login, though the last one is older than maxAge by now', async () => {
    const { set, shows } = await openDraft(start);
    set({ user: { sub: 'ann', auth_time: 1 }, activeOrganization: 'beta' });
    await shows('Draft 2: ann at beta', { live: [2] });
  });

  test('maxAge counts again after a switch', async () => {
    const { session, set, shows, follow, reaches } = await openDraft(start);
    set({ user: { sub: 'ann', auth_time: 1 }, activeOrganization: 'beta' });
    await shows('Draft 2: ann at beta', { live: [2] });
    await follow('/');
    await reaches(() => location.pathname, '/');
    await follow('/draft');
    await reaches(() => session.calls.length, 1);
  });

  test("a mock's next user gets a new draft", async () => {
    const { set, shows } = await openDraft(start);
    set({ user: { sub: 'bob' } });
    await shows('Draft 2: bob at acme', { live: [2] });
  });

  test('rows that were loading at a switch never show', async () => {
    const { probe, session, follow, reaches } = await openDraft(start, '/');
    const release = probe.hold();
    await follow('/draft');
    await session.switchOrganization('beta');
    release();
    await reaches(() => document.body.textContent.replace(/Draft \d/, 'Draft'), 'Draft: ann at beta');
  });

  test('a logout straight after a switch ends at the fallback, and starts no login', async () => {
    const { set, shows } = await openDraft(start);
    set({ activeOrganization: 'beta' });
    set({ user: null });
    await shows('Welcome', WELCOME);
  });

  test('a second switch straight after the first ends with its own rows', async () => {
    const { probe, set, reaches } = await openDraft(start);
    set({ activeOrganization: 'beta' });
    set({ activeOrganization: 'acme' });
    const read = () => ({ hasFirst: probe.live.has(1), rows: document.body.textContent.split(': ')[1] });
    await reaches(read, { hasFirst: false, rows: 'ann at acme' });
  });

  test('a navigation straight after a switch goes through', async () => {
    const { app, session, shows } = await openDraft(start);
    await session.switchOrganization('beta');
    void app.go('/');
    await shows('Home', HOME);
  });

  if (!keepsViews) return;

  test('a hidden draft comes back for its own identity', async () => {
    const { session, shows, follow, result } = await openDraft(start);
    await follow('/');
    await result(session.getToken({ force: true }));
    await follow('/draft');
    await shows('Draft 1: ann at acme', { live: [1] });
  });

  for (const [what, end, next] of [
    ['a switch', { activeOrganization: 'beta' }, 'beta'],
    ['a logout', { user: null }, 'acme'],
    ['a lost role', { roles: [] }, 'acme'],
  ]) {
    test(`${what} removes a hidden draft, which is built anew only when it is opened`, async () => {
      const { set, shows, follow, reaches } = await openDraft(start);
      await follow('/');
      await reaches(() => location.pathname, '/');
      set(end);
      await shows('Home', HOME);
      set({ activeOrganization: next });
      await follow('/welcome');
      await shows('Welcome', WELCOME);
      await follow('/draft');
      await shows(`Draft 2: ann at ${next}`, { live: [2] });
    });
  }
}
