'use client';

import * as React from 'react';
import { hasRole, LOADING } from '../session/shared/snapshot.js';
import type { Needs, Snapshot } from '../session/shared/types.js';
import { guardComponent, type GuardState, type Routing } from './component-guard.js';
import { connect, methodsOf, requireVersion, type Auth } from './connect.js';
import { RouteGuard } from './route-guard.js';
import { byPopstate } from './routing.js';

requireVersion('React', React.version, '18');

export const RoutingContext = React.createContext<Routing | undefined>(undefined);

/** With no provider, as in a component's test, it is the page's one session. */
function useRouting(): Routing {
  const provided = React.useContext(RoutingContext);
  return React.useMemo(
    () => provided ?? { guard: RouteGuard.of(connect()), fallback: '/', navigate: byPopstate },
    [provided],
  );
}

/**
 * The state and the session's methods. `hasRole` changes with the state, and the other methods stay the same.
 * @example
 * const { user, hasRole, logout } = useAuth();
 */
export function useAuth(): Auth {
  const { session } = useRouting().guard;
  const snapshot = React.useSyncExternalStore<Snapshot>(
    session.subscribe,
    () => session.snapshot,
    () => LOADING,
  );
  const methods = React.useMemo(
    () =>
      methodsOf(
        () => session,
        () => session.snapshot,
      ),
    [session],
  );
  // A new function for each snapshot, because React Compiler reuses the result of one that has not changed.
  return React.useMemo(
    () => ({ ...snapshot, ...methods, hasRole: (role, clientId) => hasRole(snapshot, role, clientId) }),
    [snapshot, methods],
  );
}

export interface GuardProps extends Needs {
  children?: React.ReactNode;
  /** Shown until it is known whether the user may enter, and on a server. */
  loading?: React.ReactNode;
  /** Shown to a user who lacks a role. Without it they are sent back, or to the fallback. */
  forbidden?: React.ReactNode;
}

/**
 * Renders its children only for a user who meets the needs, and signs them in if that would help.
 * @example
 * <Guard roles="admin" loading={<Spinner />} forbidden={<p>Admins only</p>}><Admin /></Guard>
 */
export function Guard({ children, loading, forbidden, ...needs }: GuardProps): React.ReactNode {
  const routing = useRouting();
  const key = JSON.stringify(needs);
  const showsForbidden = forbidden !== undefined;
  const [shown, setShown] = React.useState<{ key: string; state: GuardState; path: string }>();
  const [visit, setVisit] = React.useState(0);
  const state = shown?.key === key ? shown.state : 'loading';

  React.useEffect(() => {
    const path = location.pathname;
    return guardComponent(routing, JSON.parse(key) as Needs, showsForbidden, (next) =>
      setShown({ key, state: next, path }),
    );
  }, [routing, key, showsForbidden, visit]);
  // Routers reuse one `Guard` for sibling routes, so another path is another visit.
  React.useEffect(() => {
    if (!shown || shown.path === location.pathname) return;
    setShown(
      shown.state === 'allowed' && needs.maxAge == null ? { ...shown, path: location.pathname } : undefined,
    );
    setVisit(visit + 1);
  });
  return { allowed: children, loading, forbidden, refused: null }[state] ?? null;
}
