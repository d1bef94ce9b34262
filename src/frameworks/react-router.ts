// React Router gives a loader no way to reach its router, or to learn its own route. Nor can a route be removed other than by
// a navigation, which `useBlocker` can refuse and which keeps the old view until the new data has loaded. So this file uses
// internals of React and of the router. test/quick/react-content.test.mjs covers each.
import * as React from 'react';
import type { Needs } from '../session/shared/types.js';
import type { HasEnded } from './route-guard.js';
import { byPopstate, type Navigate } from './routing.js';

type Loader = (args: { request: Request; url: URL; params: object }, next: () => Promise<void>) => unknown;

interface Match {
  params: object;
  route: {
    id: string;
    element?: React.ReactNode;
    errorElement?: React.ReactNode;
    loader?: Loader | boolean;
    middleware?: Loader[];
  };
}

/** The parts of a data router that are used here. */
interface DataRouter {
  state: {
    matches: Match[];
    loaderData: Record<string, unknown>;
    errors: Record<string, unknown> | null;
    actionData: unknown;
    navigation: { state: string };
  };
  revalidate(): Promise<void> | void;
  getBlocker(key: string, shouldBlock: () => boolean): unknown;
  deleteBlocker(key: string): void;
}

interface Fiber {
  return: Fiber | null;
  memoizedProps?: { router?: Partial<DataRouter>; match?: Partial<Match> } | null;
}

const NAME = 'keycloak-login';

/** The fibers from an element up to its root. React keeps the first in a property of the element. */
function* fibersAbove(element: Element): Generator<Fiber> {
  const key = Object.keys(element).find((name) => name.startsWith('__reactFiber$'));
  for (let fiber = key ? (Reflect.get(element, key) as Fiber | null) : null; fiber; fiber = fiber.return)
    yield fiber;
}

/** The router of the page's `<RouterProvider>`. */
function findRouter(): DataRouter | undefined {
  const seen = new Set<Fiber>();
  for (const element of document.querySelectorAll('*')) {
    for (const fiber of fibersAbove(element)) {
      if (seen.has(fiber)) break;
      seen.add(fiber);
      const router = fiber.memoizedProps?.router;
      if (router?.revalidate && router.getBlocker) return router as DataRouter;
    }
  }
  return undefined;
}

/** Hides what a route has rendered, portals included. The router removes it in a transition, which React may put off. */
function hideElementsOf({ route }: Match): void {
  const isRoute = ({ memoizedProps }: Fiber): boolean => memoizedProps?.match?.route?.id === route.id;
  for (const element of document.querySelectorAll<HTMLElement>('body *'))
    if ([...fibersAbove(element)].some(isRoute)) element.style.setProperty('display', 'none', 'important');
}

/** Starts a navigation that `useBlocker` cannot refuse. The router asks only the blocker that was added last. */
export function unblocked<Result>(navigate: () => Result): Result {
  const router = findRouter();
  router?.getBlocker(NAME, () => false);
  try {
    return navigate();
  } finally {
    router?.deleteBlocker(NAME);
  }
}

export const navigateUnblocked: Navigate = (path) => unblocked(() => byPopstate(path));

/** By the request of a probe, who wants to know the needs of its `requireAuth()`. */
const probes = new WeakMap<Request, (needs: Needs) => void>();

/** Reports the needs if the request is that of a probe, whose loader must then stop. */
export function answerProbe(request: Request, needs: Needs): void {
  probes.get(request)?.(needs);
}

/** Learns whether a route is guarded, by calling its loader with a request that has been aborted already. */
async function probe({ route, params }: Match, onNeeds: (needs: Needs) => void): Promise<void> {
  const request = new Request(location.href, { signal: AbortSignal.abort() });
  probes.set(request, onNeeds);
  const args = { request, url: new URL(request.url), params };
  const loaders = [...(route.middleware ?? []), route.loader].filter((each) => typeof each === 'function');
  await Promise.allSettled(loaders.map(async (loader) => await loader(args, () => Promise.resolve())));
}

let removals = 0;

/** Takes the matches from this index on out of the router's state. They then count as new, so `shouldRevalidate` is not asked. */
function removeMatches({ state }: DataRouter, index: number): void {
  const kept = state.matches.slice(0, index);
  const ofKept = (byRoute: object): Record<string, unknown> =>
    Object.fromEntries(Object.entries(byRoute).filter(([id]) => kept.some(({ route }) => route.id === id)));
  const errors = ofKept(state.errors ?? {});

  // React may skip the placeholder if the new data comes quickly, so a new key makes sure that the components remount.
  removals++;
  for (const { route } of state.matches.slice(index))
    for (const field of ['element', 'errorElement'] as const)
      if (route[field]) route[field] = withKey(route[field], `${NAME} ${removals}`);
  const element = React.createElement(React.Fragment);
  state.matches = [...kept, { ...(state.matches[index] as Match), route: { id: NAME, element } }];
  state.loaderData = ofKept(state.loaderData);
  state.errors = Object.keys(errors).length ? errors : null;
  state.actionData = null;
}

const withKey = (element: React.ReactNode, key: string): React.ReactNode =>
  React.isValidElement(element)
    ? React.cloneElement(element, { key })
    : React.createElement(React.Fragment, { key }, element);

/** Removes this route and those below it, if it is active, and loads them anew. */
async function rebuildFrom(router: DataRouter, first: Match): Promise<void> {
  const index = router.state.matches.findIndex(({ route }) => route.id === first.route.id);
  if (index < 0) return;
  // The router's default error view has no key, so it may be used again.
  if (!router.state.errors?.[first.route.id]) hideElementsOf(first);
  removeMatches(router, index);
  await router.revalidate();
}

/** Removes the active routes whose content has ended, and runs the loaders again. */
export async function rebuildRoutes(hasEnded: HasEnded): Promise<void> {
  const router = findRouter();
  // Nothing has rendered yet, so it is enough to start the navigation again.
  if (!router) return void byPopstate(location.href);
  const { matches, navigation } = router.state;

  // A loader may have switched to the organization in its URL, and a probe with the old URL would switch back.
  // So while the user is leaving, any route with a loader counts as guarded.
  if (navigation.state !== 'idle' && hasEnded([{}])) {
    const first = matches.find(({ route }) => route.loader || route.middleware?.length);
    return first ? rebuildFrom(router, first) : router.revalidate();
  }

  const reloads: Promise<void>[] = [];
  const probing = matches.map((match) =>
    probe(match, (needs) => {
      if (hasEnded([needs])) reloads.push(rebuildFrom(router, match));
    }),
  );
  await Promise.all(probing);
  if (reloads.length) return void (await Promise.all(reloads));
  // No active route is known to have ended. `revalidate()` would let a public page's fetcher redirect it.
  if (router.state.navigation.state === 'idle') navigateUnblocked(location.href);
  else await router.revalidate();
}
