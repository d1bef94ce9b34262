import { resolve as resolvePath } from '$app/paths';
import { navigating, page } from '$app/state';
import { error, redirect } from '@sveltejs/kit';
import { withoutFragment } from '../oidc/url.js';
import type { Needs } from '../session/shared/types.js';
import { isServer, type Settings } from './connect.js';
import { LoaderGuard, needsAmong } from './loader-guard.js';
import type { RouteOptions } from './route-guard.js';
import { pathIn } from './routes.js';
import { routingOnceSetUp, setUp } from './svelte-stores.js';
import {
  goTo,
  isPending,
  rebuildRoutes,
  routerStarted,
  stopAsPending,
  stopIfEnded,
} from './sveltekit-router.js';
import { guardSnapshots } from './sveltekit-snapshots.js';

export type { GuardState } from './component-guard.js';
export type { Auth, Settings } from './connect.js';
export { auth, guard, guardState } from './svelte-stores.js';

/** SvelteKit adds or removes a trailing slash before it calls a `load`. */
const pageOf = (route: string): string => withoutFragment(route).replace(/\/(?=\?|$)/, '');

let loaders: LoaderGuard | undefined;
let snapshotChecked: Promise<void> | undefined;

/**
 * Call it in `src/hooks.client.ts`.
 * @example
 * setupAuth({ url, realm, clientId });
 */
export function setupAuth(settings: Settings, { fallback = '/' }: RouteOptions = {}): void {
  if (isServer()) return;
  const started = routerStarted();
  const navigate = (path: string): Promise<void> => started.then(() => goTo(path));
  const { guard } = setUp(settings, resolvePath('/'), fallback, navigate);
  loaders = new LoaderGuard(guard, rebuildRoutes);
  snapshotChecked = guardSnapshots(guard.session, started);
  // The server could not run the guarded `load`, so the browser does.
  void started.then(async () => {
    if (isPending()) await goTo(location.href, { reruns: true });
    if (isPending())
      console.error('The server has no session. Call requireAuth() in +page.ts or +layout.ts.');
  });
}

/**
 * Guards a `load` in `+page.ts` or `+layout.ts`. It resolves only if the user is allowed. A preload starts no login.
 * @example
 * export async function load({ url }) {
 *   await requireAuth({ url, roles: 'admin' });
 *   return { report: await (await auth.fetch('/api/report')).json() };
 * }
 */
export async function requireAuth({ url, ...others }: Needs & { url: URL }): Promise<void> {
  if (isServer()) stopAsPending();
  const needs = needsAmong(others);
  // Reading the whole URL would make SvelteKit run the load again for each change of the query.
  const href = URL.prototype.toString.call(url);
  const { guard, fallback } = await routingOnceSetUp();
  const { session, routes } = guard;
  await Promise.allSettled([session.load(), session.ready, snapshotChecked]);
  loaders ??= new LoaderGuard(guard, rebuildRoutes);
  stopIfEnded(needs, guard.permits([needs]));

  const target = routes.routeOf(href);
  const going = navigating.to ? routes.routeOf(navigating.to.url.href) : guard.current;
  const isGoingThere = pageOf(going) === pageOf(target);
  // Before the router has started there is no preload, and a redirect does not show in `navigating`.
  if (!isGoingThere && page.status >= 0) {
    // SvelteKit drops a preload that fails, and runs the load again for the click.
    if (!guard.admits([needs])) error(401, 'Not preloaded, because it needs a login.');
    return void loaders.enter(needs);
  }
  const destination = routes.resolve(fallback);
  const returnTo = routes.urlOf(isGoingThere ? going : target);
  const action = await loaders.decide({ returnTo, ...needs }, target, destination);
  if (action === 'blank') error(session.user ? 403 : 401, session.user ? 'Forbidden' : 'Signed out');
  if (action === 'fallback') redirect(307, pathIn(routes.urlOf(destination)));
}
