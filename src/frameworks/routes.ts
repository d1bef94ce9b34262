// A route is a location as a router names it, such as `/orders?id=7`. Guards deal in routes, and this is where they meet URLs.
import { withoutFragment } from '../oidc/url.js';
import type { Session } from '../session/first-stage/session.js';
import { isServer } from './connect.js';

export interface Routes {
  /** The app's one redirect URI. */
  readonly root: string;
  urlOf(route: string): string;
  routeOf(url: string): string;
}

/** A change of the query or the fragment does not enter a route again. */
export const pathOf = (route: string): string => route.replace(/[?#].*/, '');

/** A URL of this origin, from its path on. */
export const pathIn = (url: string): string => url.slice(location.origin.length);

export const routeInHash = (url: string): string => new URL(url).hash.slice(1).replace(/^\/?/, '/');

/** The redirect URI of an app whose routes are fragments of this URL. */
export const rootOfHashRoutes = (url: string): string => new URL(url).pathname.replace(/index\.html$/, '');

/** What vite-base.ts has found. */
export const bundler: { base?: string } = {};

/** The app's root, with a trailing slash: from `<base>`, or from Vite's `base`. */
export function appRoot(): string {
  if (isServer()) return '/';
  const base = document.querySelector('base[href]') ? new URL('.', document.baseURI).pathname : bundler.base;
  // A base that this page is not under is for assets.
  return base?.startsWith('/') && `${location.pathname}/`.startsWith(base) ? base : '/';
}

/** The routes of a router that cannot be asked for them. Its path routes include the app's base. */
export class PageRoutes implements Routes {
  readonly #base?: string;
  #isHash: boolean;

  /** A `base` with a `#` means hash routes. With none, the page's URL and its links tell. */
  constructor(base?: string) {
    this.#base = base;
    this.#isHash = !!base?.includes('#');
  }

  get isHash(): boolean {
    const mayBe = this.#base === undefined && !isServer();
    this.#isHash ||= mayBe && (location.hash.startsWith('#/') || !!document.querySelector('a[href^="#/"]'));
    return this.#isHash;
  }

  get root(): string {
    return this.isHash && !isServer() ? rootOfHashRoutes(location.href) : (this.#base ?? appRoot());
  }

  urlOf(route: string): string {
    return this.isHash ? `${withoutFragment(location.href)}#${route}` : new URL(route, document.baseURI).href;
  }

  routeOf(url: string): string {
    return this.isHash ? routeInHash(url) : pathIn(url);
  }

  /** The route for a path that the app gives, with or without its base. */
  resolve(path: string): string {
    if (this.isHash) return path.slice(path.indexOf('#') + 1);
    const root = this.root.replace(/\/?$/, '/');
    if (path === '/') return this.root;
    const isUnder = !path.startsWith('/') || `${path}/`.startsWith(root);
    return this.routeOf(this.urlOf(isUnder ? path : root + path.slice(1)));
  }
}

/** An app's `base` option, as `PageRoutes` takes it. */
export const baseIn = (base?: string): string | undefined => base?.replace(/(?<![/#])$/, '/');

/** Gives the session the redirect URI, which may be known only once the router has rendered. */
export function shareRoot(session: Session, { root }: Routes): void {
  if (session.routing.root !== root) session.setRouting({ root });
}
