'use client';

import * as React from 'react';
import { withoutFragment } from '../oidc/url.js';
import type { Needs } from '../session/shared/types.js';
import type { Routing } from './component-guard.js';
import { connect, isServer, type Settings } from './connect.js';
import { LoaderGuard } from './loader-guard.js';
import { RoutingContext } from './react-provider.js';
import { RouteGuard, type RouteOptions } from './route-guard.js';
import { appRoot, byPopstate, routeReturns, underRoot, type Navigate } from './routing.js';

export type { Auth, Settings } from './connect.js';
export { Guard, useAuth, type GuardProps } from './react-provider.js';

export interface AuthProviderProps extends RouteOptions {
  /** Read once. Leave it out if the app has called `getSession(settings)`. */
  settings?: Settings;
  /** The router's base path. Default: that of `<base>`, or Vite's `base`. */
  base?: string;
  /** Replaces the current route. By default the URL changes and `popstate` fires, which routers follow. */
  navigate?: Navigate;
  children?: React.ReactNode;
}

const neverChanges = () => (): void => {};

/** The provider's, for `requireAuth`, which runs outside React. */
let providedFallback: string | undefined;

/**
 * Gives the app its session, and has the router go back to where a login began.
 * @example
 * <AuthProvider settings={{ url, realm, clientId }}><App /></AuthProvider>
 */
export function AuthProvider({
  settings,
  base,
  fallback = '/',
  navigate = byPopstate,
  children,
}: AuthProviderProps): React.ReactNode {
  const root = base?.replace(/\/?$/, '/') ?? appRoot();
  const isHydrating = React.useSyncExternalStore(
    neverChanges,
    () => false,
    () => true,
  );
  const [session] = React.useState(() => {
    const connected = connect(settings);
    connected.setRouting({ root, isClientRouted: !isHydrating && navigate === byPopstate });
    return connected;
  });
  const latestNavigate = React.useRef(navigate);
  React.useEffect(() => void (latestNavigate.current = navigate));
  const value = React.useMemo<Routing>(
    () => ({
      guard: RouteGuard.of(session),
      fallback: underRoot(fallback, root),
      navigate: (path) => latestNavigate.current(path),
    }),
    [session, fallback, root],
  );
  React.useEffect(() => {
    providedFallback = value.fallback;
    return routeReturns(session, value.navigate);
  }, [session, value]);
  return React.createElement(RoutingContext.Provider, { value }, children);
}

const loaderGuards = new WeakMap<object, LoaderGuard>();

/**
 * Guards a React Router loader, once `getSession(settings)` has been called. It resolves only if the user is allowed.
 * @example
 * async function loader({ request }) {
 *   await requireAuth({ request, roles: 'admin' });
 *   return getSession().fetch('/api/report');
 * }
 */
export async function requireAuth({
  request,
  fallback,
  ...needs
}: Needs & RouteOptions & { request: Request }): Promise<void> {
  // React Router renders the nearest error boundary for a thrown response, with its status.
  const stop = (status: number, headers?: HeadersInit): never => {
    // eslint-disable-next-line @typescript-eslint/only-throw-error
    throw new Response(null, { status, headers });
  };
  if (isServer()) stop(200);
  const root = appRoot();
  const session = connect();
  let loaders = loaderGuards.get(session);
  if (!loaders) {
    session.setRouting({ root, isClientRouted: true, ...session.routing });
    routeReturns(session, byPopstate);
    loaderGuards.set(
      session,
      (loaders = new LoaderGuard(RouteGuard.of(session), () => byPopstate(location.href))),
    );
  }
  const fallbackUrl = new URL(
    fallback ? underRoot(fallback, root) : (providedFallback ?? root),
    location.href,
  ).href;
  await session.ready;
  // The user may have gone elsewhere meanwhile.
  request.signal.throwIfAborted();
  const action = await loaders.decide(needs, withoutFragment(request.url), fallbackUrl);
  if (action === 'blank') stop(session.user ? 403 : 401);
  if (action === 'fallback') stop(302, { Location: fallbackUrl, 'X-Remix-Replace': 'true' });
}
