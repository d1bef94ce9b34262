'use client';

import * as React from 'react';
import { hasRole, LOADING } from '../session/shared/snapshot.js';
import { isToolName } from '../session/shared/names.js';
import type { Needs, Snapshot } from '../session/shared/types.js';
import { guardComponent, plainRouting, type GuardState, type Routing } from './component-guard.js';
import { connect, isServer, methodsOf, requireVersion, type Auth } from './connect.js';
import { navigateUnblocked } from './react-router.js';
import { pathOf } from './routes.js';

requireVersion('React', React.version, '18');

export const RoutingContext = React.createContext<Routing | undefined>(undefined);

/** With no provider, as in a component's test, it is the page's one session. */
function useRouting(): Routing {
  const provided = React.useContext(RoutingContext);
  return React.useMemo(() => provided ?? plainRouting(connect(), navigateUnblocked), [provided]);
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
export function Guard(props: GuardProps): React.ReactNode {
  const { guard } = useRouting();
  return useGuard(props, isServer() ? '' : pathOf(guard.current));
}

/** What the guard has decided, and for which needs, path and identity. */
interface Shown {
  state: GuardState;
  key: string;
  path: string;
  identity: string | null;
}

/** Props that tools add to every component, and that are no needs. */
const isIgnored = (name: string): boolean =>
  isToolName(name) || ['id', 'className', 'style', 'ref'].includes(name);

/** The needs as JSON. What that cannot hold stays as an object, so that the guard refuses it and does not miss it. */
const keyOf = (props: Needs): string =>
  JSON.stringify(
    Object.fromEntries(Object.entries(props).filter(([name]) => !isIgnored(name))),
    (_, value: unknown) => (typeof value === 'function' || React.isValidElement(value) ? {} : value),
  );

/** Routers reuse one `Guard` for sibling routes, so another path is another visit. */
export function useGuard(
  { children, loading, forbidden, ...needs }: GuardProps,
  path: string,
): React.ReactNode {
  const routing = useRouting();
  const key = keyOf(needs);
  const showsForbidden = forbidden !== undefined;
  const { session } = routing.guard;
  const identity = React.useSyncExternalStore(
    session.subscribe,
    () => session.identity,
    () => null,
  );
  const [shown, setShown] = React.useState<Shown>();
  // The children's key, because React may render the end of one content and the entry of the next as one.
  const [generation, nextGeneration] = React.useReducer((count: number) => count + 1, 0);
  const mayStay = shown?.path === path || (shown?.state === 'allowed' && needs.maxAge == null);
  const isOutdated = shown?.state === 'allowed' && shown.identity !== identity;
  const state = shown?.key === key && mayStay && !isOutdated ? shown.state : 'loading';

  React.useEffect(
    () =>
      guardComponent(routing, JSON.parse(key) as Needs, showsForbidden, (next) =>
        setShown({ key, state: next, path, identity: routing.guard.session.identity }),
      ),
    [routing, key, showsForbidden, path],
  );
  // A hidden `<Activity>`, in which Next.js keeps the pages that the user has left, stops every other kind of effect.
  React.useInsertionEffect(() => {
    if (shown?.state !== 'allowed') return undefined;
    return routing.guard.onChange((hasEnded) => {
      if (!hasEnded([JSON.parse(shown.key) as Needs])) return;
      setShown((latest) => (latest === shown ? undefined : latest));
      nextGeneration();
    });
  }, [routing, shown]);
  const allowed = React.createElement(React.Fragment, { key: generation }, children);
  return { allowed, loading, forbidden, refused: null }[state] ?? null;
}
