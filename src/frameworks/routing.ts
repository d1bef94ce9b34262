import { navigation } from '../platform/browser/navigation.js';
import type { Stop } from '../platform/ports.js';
import type { Handle } from '../session/first-stage/handle.js';
import { isServer } from './connect.js';
import { revealAfter } from './hide-callback-page.js';

/** Replaces the current route with this path, which includes the app's base. */
export type Navigate = (path: string) => unknown;

/** The URL once the callback's parameters were taken out, and before a router could put them back. */
export const startUrl = isServer() ? '' : location.href;

/** A URL of this origin as routers take it. */
export const pathIn = (url: string): string => url.slice(location.origin.length);

/** Changes the route for any router that follows the browser's history. */
export const byPopstate: Navigate = (path) =>
  navigation.showUrl(new URL(path, location.href).href, location.href);

/** The app's root, with a trailing slash: from `<base>`, or from Vite's `base`. */
export function appRoot(): string {
  if (isServer()) return '/';
  // Vite replaces this expression only if it is written out.
  const viteBase = (import.meta as { env?: { BASE_URL?: string } }).env?.BASE_URL;
  const base = document.querySelector('base[href]') ? new URL('.', document.baseURI).pathname : viteBase;
  // A base that this page is not under is for assets.
  return base?.startsWith('/') && `${location.pathname}/`.startsWith(base) ? base : '/';
}

/** A route's path with the app's root in front, unless it has that already. */
export const underRoot = (path: string, root: string): string =>
  path.startsWith('/') && !`${path}/`.startsWith(root) ? root + path.slice(1) : path;

/** Has the app's router go back to where a login began, which saves a page load. */
export function routeReturns(session: Handle, navigate: Navigate): Stop {
  if (isServer()) return () => {};

  const listener = (event: CustomEvent<{ url: string }>): void => {
    event.preventDefault();
    if (event.detail.url !== location.href) revealAfter(navigate(pathIn(event.detail.url)));
  };
  session.addEventListener('auth-return', listener);

  return () => session.removeEventListener('auth-return', listener);
}
