import { navigation } from '../platform/browser/navigation.js';
import { page } from '../platform/browser/page.js';
import type { Stop } from '../platform/ports.js';
import { isServer } from './connect.js';
import { revealAfter } from './hide-callback-page.js';
import type { RouteGuard } from './route-guard.js';
import { pathIn, shareRoot, type Routes } from './routes.js';

/** Replaces the current route with this path, which includes the app's base. */
export type Navigate = (path: string) => unknown;

/** Replaces the current route with this one. */
export type Replace = (route: string) => unknown;

/** The URL once the callback's parameters were taken out, and before a router could put them back. */
export const startUrl = isServer() ? '' : location.href;

/** Changes the route for any router that follows the browser's history. */
export const byPopstate: Navigate = (path) =>
  navigation.showUrl(new URL(path, location.href).href, location.href);

export const replaceBy =
  (navigate: Navigate, routes: Routes): Replace =>
  (route) =>
    navigate(pathIn(routes.urlOf(route)));

/** Has the app's router go back to where a login began, which saves a page load. */
export function routeReturns({ session, routes }: RouteGuard, replace: Replace): Stop {
  if (isServer()) return () => {};

  const listener = (event: CustomEvent<{ url: string }>): void => {
    event.preventDefault();
    if (event.detail.url !== location.href) revealAfter(replace(routes.routeOf(event.detail.url)));
  };
  session.addEventListener('auth-return', listener);
  shareRoot(session, routes);
  // A click may begin a login.
  const stopSharing = page.on('gesture', () => shareRoot(session, routes));

  return () => {
    stopSharing();
    session.removeEventListener('auth-return', listener);
  };
}
