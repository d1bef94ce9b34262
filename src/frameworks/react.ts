'use client';

import * as React from 'react';
import type { Session } from '../session/first-stage/session.js';
import type { Needs } from '../session/shared/types.js';
import { plainRouting, routingOf, type Routing } from './component-guard.js';
import { connect, isServer, type Settings } from './connect.js';
import { LoaderGuard, needsAmong } from './loader-guard.js';
import { RoutingContext } from './react-provider.js';
import { answerProbe, navigateUnblocked, rebuildRoutes, unblocked } from './react-router.js';
import type { RouteOptions } from './route-guard.js';
import { baseIn, pathIn } from './routes.js';
import { byPopstate, routeReturns, type Navigate } from './routing.js';

export type { Auth, Settings } from './connect.js';
export { Guard, useAuth, type GuardProps } from './react-provider.js';

export interface AuthProviderProps extends RouteOptions {
  /** Read once. Leave it out if the app has called `getSession(settings)`. */
  settings?: Settings;
  /** The router's base path, or `#` for hash routes. Default: that of `<base>`, or Vite's `base`. */
  base?: string;
  /** Replaces the current route. By default the URL changes and `popstate` fires, which routers follow. */
  navigate?: Navigate;
  children?: React.ReactNode;
}

const neverChanges = () => (): void => {};

/** The provider's, for `requireAuth`, which runs outside React. */
let provided: Routing | undefined;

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
  const isHydrating = React.useSyncExternalStore(
    neverChanges,
    () => false,
    () => true,
  );
  const latestNavigate = React.useRef(navigate);
  React.useEffect(() => {
    latestNavigate.current = navigate;
  });
  const [routing] = React.useState(() => {
    const session = connect(settings);
    const created = routingOf(session, baseIn(base), fallback, (path) =>
      unblocked(() => latestNavigate.current(path)),
    );
    session.setRouting({
      root: created.guard.routes.root,
      isClientRouted: !isHydrating && navigate === byPopstate,
    });
    return created;
  });
  const value = React.useMemo(() => ({ ...routing, fallback }), [routing, fallback]);
  React.useEffect(() => {
    provided = value;
    return routeReturns(value.guard, value.replace);
  }, [value]);
  return React.createElement(RoutingContext.Provider, { value }, children);
}

const loaderGuards = new WeakMap<Session, { routing: Routing; loaders: LoaderGuard }>();

/** The first loaders run before any provider has rendered. */
function loaderGuardOf(session: Session, base?: string): { routing: Routing; loaders: LoaderGuard } {
  let known = loaderGuards.get(session);
  if (!known) {
    const own =
      base === undefined ? plainRouting(session, navigateUnblocked) : routingOf(session, baseIn(base));
    const routing = provided?.guard.session === session ? provided : own;
    session.setRouting({ isClientRouted: true, ...session.routing });
    if (routing === own) routeReturns(own.guard, own.replace);
    known = { routing, loaders: new LoaderGuard(routing.guard, rebuildRoutes) };
    loaderGuards.set(session, known);
  }
  return known;
}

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
  base,
  ...others
}: Needs & RouteOptions & Pick<AuthProviderProps, 'base'> & { request: Request }): Promise<void> {
  // React Router renders the nearest error boundary for a thrown response, with its status.
  const stop = (status: number, headers?: HeadersInit, text?: string): never => {
    // eslint-disable-next-line @typescript-eslint/only-throw-error
    throw new Response(text ?? null, { status, headers });
  };
  if (isServer()) stop(200, {}, 'The server has no session. Call requireAuth() in a clientLoader.');
  const needs = needsAmong(others);
  answerProbe(request, needs);
  const session = connect();
  const { routing, loaders } = loaderGuardOf(session, base);
  await session.ready;
  // The user may have gone elsewhere meanwhile.
  request.signal.throwIfAborted();
  const destination = routing.guard.routes.resolve(fallback ?? provided?.fallback ?? '/');
  // For React Router, a hash route too is the path of a request and of a redirect.
  const action = await loaders.decide(needs, pathIn(request.url), destination);
  if (action === 'blank') stop(session.user ? 403 : 401);
  if (action === 'fallback')
    stop(302, { Location: location.origin + destination, 'X-Remix-Replace': 'true' });
}
