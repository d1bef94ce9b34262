import { NEEDS, openDraft, testGuardedContent } from '../support/guarded-content.mjs';
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { setTimeout as nextTask } from 'node:timers/promises';
import { act, Activity, createElement as h, useEffect, useInsertionEffect, useState } from 'react';
import { createRoot } from 'react-dom/client';
import {
  createBrowserRouter,
  Outlet,
  RouterProvider,
  useBlocker,
  useFetcher,
  useLoaderData,
  useLocation,
} from 'react-router';

/** An insertion effect, because only that goes on in a hidden `<Activity>`. */
function useDraft(probe) {
  const [number] = useState(() => probe.mount());
  useInsertionEffect(() => () => void probe.live.delete(number), []);
  return number;
}

function Blocker({ probe }) {
  useBlocker(() => !probe.mayLeave());
  // The router has the blocker only after a second render.
  const [hasRendered, setRendered] = useState(false);
  useEffect(() => {
    setRendered(true);
    probe.isBlocking = hasRendered;
    return () => {
      probe.isBlocking = false;
    };
  }, [hasRendered]);
}

function FetchingDraft({ probe }) {
  const number = useDraft(probe);
  const [rows, setRows] = useState('');
  useEffect(() => void probe.loadRows().then(setRows), []);
  return h('p', null, `Draft ${number}: ${rows}`);
}

const PUBLIC = [
  { path: '/', element: 'Home' },
  { path: '/welcome', element: 'Welcome' },
];

function render(routes, wrap = (app) => app) {
  const router = createBrowserRouter(routes);
  createRoot(document.body.appendChild(document.createElement('div'))).render(
    wrap(h(RouterProvider, { router })),
  );
  return { go: (path) => router.navigate(path), router };
}

async function withGuard(load, probe) {
  const { AuthProvider, Guard } = await load('keycloak-login/react');
  // Outside the guard, where it outlives the draft.
  const element = [
    h(Blocker, { key: 1, probe }),
    h(Guard, { key: 2, ...NEEDS }, h(FetchingDraft, { probe })),
  ];
  return render([...PUBLIC, { path: '/draft', element }], (app) =>
    h(AuthProvider, { fallback: '/welcome' }, app),
  );
}

/** Keeps the draft's page as Next.js does under `cacheComponents`. */
async function withActivity(load, probe) {
  const { AuthProvider, Guard } = await load('keycloak-login/react');
  const page = h(Guard, { roles: NEEDS.roles }, h(FetchingDraft, { probe }));
  function Layout() {
    const mode = useLocation().pathname === '/draft' ? 'visible' : 'hidden';
    return [h(Activity, { key: 1, mode }, page), h(Outlet, { key: 2 })];
  }
  const routes = [{ Component: Layout, children: [...PUBLIC, { path: '/draft', element: '' }] }];
  return render(routes, (app) => h(AuthProvider, { fallback: '/welcome' }, app));
}

/** `guardsIn` is the draft's own `route`, a `parent` with no element, or a `middleware`. With no `before`, routes refuse to revalidate. */
const withLoaders =
  ({ guardsIn = 'route', hasLayout = true, before } = {}) =>
  async (load, probe) => {
    const { requireAuth } = await load('keycloak-login/react');
    const guard = async ({ request }) => {
      if (before) await before(probe, request);
      await requireAuth({ request, fallback: '/welcome', ...NEEDS });
    };
    function Draft() {
      return [
        h(Blocker, { key: 1, probe }),
        h('p', { key: 2 }, `Draft ${useDraft(probe)}: ${useLoaderData()}`),
      ];
    }
    const shared = { hydrateFallbackElement: h('p'), shouldRevalidate: before ? undefined : () => false };
    const draft = { ...shared, path: '/draft', Component: Draft, loader: probe.loadRows };
    const guarded = {
      route: { ...draft, loader: (args) => guard(args).then(probe.loadRows) },
      parent: { ...shared, loader: guard, children: [draft] },
      middleware: { ...draft, middleware: [guard] },
    }[guardsIn];
    const layouts = { mounts: 0 };
    function Layout() {
      useEffect(() => void layouts.mounts++, []);
      return h('main', null, h(Outlet));
    }
    function Fetcher() {
      const { data, load: fetchFrom } = useFetcher();
      useEffect(() => void fetchFrom('/draft'), []);
      return data;
    }
    const children = [
      { path: '/fetcher', Component: Fetcher },
      ...PUBLIC.map(({ path, element }) => ({ path, element: h('p', null, element) })),
      guarded,
    ];
    const routes = hasLayout
      ? [{ ...shared, Component: Layout, loader: () => 'public', children }]
      : children;
    return { ...render(routes), layouts };
  };

describe('<Guard>', () => testGuardedContent(withGuard));
describe('a loader', () => testGuardedContent(withLoaders()));
describe('a loader of a root route', () => testGuardedContent(withLoaders({ hasLayout: false })));
describe('a loader of a parent with no element', () =>
  testGuardedContent(withLoaders({ guardsIn: 'parent' })));
describe('a middleware', () => testGuardedContent(withLoaders({ guardsIn: 'middleware' })));

for (const [what, end] of [
  ['a switch', { activeOrganization: 'beta' }],
  ['a logout', { user: null }],
  ['a lost role', { roles: [] }],
]) {
  test(`${what} removes a draft from a hidden <Activity>`, async () => {
    const { set, shows, follow } = await openDraft(withActivity);
    await follow('/');
    await shows('Draft 1: ann at acmeHome', { path: '/', live: [1] });
    set(end);
    await shows('Home', { path: '/' });
    set({});
    await follow('/draft');
    await shows('Draft 2: ann at acme', { live: [2] });
  });
}

test('a draft in a hidden <Activity> comes back for its own identity', async () => {
  const { session, shows, follow, result } = await openDraft(withActivity);
  await follow('/');
  await result(session.getToken({ force: true }));
  await follow('/draft');
  await shows('Draft 1: ann at acme', { live: [1] });
});

test('a switch leaves a layout with a public loader mounted', async () => {
  const { app, session, shows } = await openDraft(withLoaders());
  await session.switchOrganization('beta');
  await shows('Draft 2: ann at beta', { live: [2] });
  assert.equal(app.layouts.mounts, 1);
});

test("the draft's blocker still holds its user after a switch", async () => {
  const { probe, session, follow, shows, reaches } = await openDraft(withLoaders());
  probe.isDirty = true;
  await session.switchOrganization('beta');
  await shows('Draft 2: ann at beta', { live: [2] });
  await reaches(() => probe.isBlocking, true);
  await follow('/');
  await shows('Draft 2: ann at beta', { live: [2], prompts: 1 });
});

test('a switch in a loader ends on the route that asked for it', async () => {
  const before = ({ session }, { url }) =>
    session.switchOrganization(new URL(url).searchParams.get('at') ?? 'acme');
  const { session, follow, shows } = await openDraft(withLoaders({ before }));
  const aliases = [];
  session.addEventListener('token', () => aliases.push(session.activeOrganization.alias));
  await follow('/draft?at=beta');
  await shows('Draft 2: ann at beta', { path: '/draft?at=beta', live: [2] });
  assert.deepEqual(aliases, ['beta']);
});

test('a switch hides the draft before React has rendered', async () => {
  const { set } = await openDraft(withLoaders());
  set({ activeOrganization: 'beta' });
  const displayOf = (selector) => document.querySelector(selector).style.display;
  assert.deepEqual({ draft: displayOf('p'), layout: displayOf('main') }, { draft: 'none', layout: '' });
});

test('a draft remounts though React renders its removal and its new rows as one', async () => {
  const { set, shows } = await openDraft(withLoaders());
  globalThis.IS_REACT_ACT_ENVIRONMENT = true;
  await act(async () => {
    set({ activeOrganization: 'beta' });
    await nextTask();
  });
  globalThis.IS_REACT_ACT_ENVIRONMENT = false;
  await shows('Draft 2: ann at beta', { live: [2] });
});

test('a logout leaves a public page alone, though its fetcher has loaded a guarded route', async () => {
  const { app, set, shows, result, settle } = await openDraft(withLoaders({ before() {} }), '/');
  await shows('Home');
  await result(app.router.navigate('/fetcher'));
  await shows('ann at acme', { path: '/fetcher' });
  set({ user: null });
  await settle();
  await shows('ann at acme', { path: '/fetcher' });
});

test('a draft that has lost its role is built anew, though the role is back before its loader asks', async () => {
  const { set, shows } = await openDraft(withLoaders({ before() {} }));
  set({ roles: [] });
  set({});
  await shows('Draft 2: ann at acme', { live: [2] });
});
