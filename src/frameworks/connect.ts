import '../index.js';
import { appSession } from '../session/app-session.js';
import { navigation } from '../platform/browser/navigation.js';
import { Handle } from '../session/handle.js';
import { mergeOptions } from '../session/core/settings.js';
import type { Session, SessionOptions, Snapshot } from '../session/core/types.js';

export type Methods = Pick<
  Session,
  'login' | 'register' | 'logout' | 'getToken' | 'fetch' | 'hasRole' | 'loadUserInfo' | 'guard' | 'stayActive'
>;

/** The snapshot's fields and the session's methods. */
export type Auth = Snapshot & Methods;

export interface RouteOptions {
  /** Where a user goes whom a route turns away, if they cannot stay where they were. Default: `/`. */
  fallback?: string;
}

export const isServer = (): boolean => typeof document === 'undefined';

/** The app's session. On a server it is one of its own that stays `loading`, so requests share nothing. */
export function connect(settings?: SessionOptions, root = '/'): Handle {
  if (isServer()) return new Handle();
  // Every route then signs in through one registered URL.
  return appSession(settings && mergeOptions({ redirectUri: root }, settings));
}

/** A URL of this origin as routers take it. */
export const pathIn = (url: string): string => url.slice(location.origin.length);

/** Changes the route for any router that follows the browser's history. */
export const byPopstate = (path: string): void =>
  navigation.showUrl(new URL(path, location.href).href, location.href);

/** Has the app's router go back to where a login began, which saves a page load. */
export function routeReturns(session: Handle, navigate: (path: string) => unknown): () => void {
  const listener = (event: CustomEvent<{ url: string }>): void => {
    event.preventDefault();
    navigate(pathIn(event.detail.url));
  };
  session.addEventListener('auth-return', listener);
  return () => session.removeEventListener('auth-return', listener);
}

/** Methods that work apart from their object. `track` lets a framework see that `hasRole` reads the state. */
export const methodsOf = (session: () => Session, track?: () => unknown): Methods => ({
  login: (options) => session().login(options),
  register: (options) => session().register(options),
  logout: (options) => session().logout(options),
  getToken: (options) => session().getToken(options),
  fetch: (input, init) => session().fetch(input, init),
  loadUserInfo: () => session().loadUserInfo(),
  guard: (needs) => session().guard(needs),
  stayActive: () => session().stayActive(),
  hasRole(role, clientId) {
    track?.();
    return session().hasRole(role, clientId);
  },
});
