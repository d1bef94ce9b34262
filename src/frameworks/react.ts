'use client';

import {
  createContext,
  createElement,
  useContext,
  useEffect,
  useMemo,
  useRef,
  useState,
  useSyncExternalStore,
  type ReactNode,
} from 'react';
import { LOADING, type Handle } from '../session/handle.js';
import type { Needs, SessionOptions } from '../session/core/types.js';
import { gate, type Exits } from './route-guard.js';
import { byPopstate, connect, methodsOf, routeReturns, type Auth, type RouteOptions } from './connect.js';

export type { Auth };

export interface AuthProviderProps extends RouteOptions {
  /** Read once. */
  settings: SessionOptions;
  /** Replaces the present route. By default the URL changes and `popstate` fires, which routers follow. */
  navigate?: (path: string) => unknown;
  children?: ReactNode;
}

const AuthContext = createContext<(Exits & { session: Handle }) | undefined>(undefined);

/** With no provider, as in a component's test, it is the page's one session. */
function useConnection(): Exits & { session: Handle } {
  const provided = useContext(AuthContext);
  return useMemo(() => provided ?? { session: connect(), fallback: '/', navigate: byPopstate }, [provided]);
}

export function AuthProvider({
  settings,
  fallback = '/',
  navigate = byPopstate,
  children,
}: AuthProviderProps): ReactNode {
  const [session] = useState(() => connect(settings));
  const latestNavigate = useRef(navigate);
  useEffect(() => void (latestNavigate.current = navigate));
  const value = useMemo(
    () => ({ session, fallback, navigate: (path: string) => latestNavigate.current(path) }),
    [session, fallback],
  );
  useEffect(() => routeReturns(session, value.navigate), [session, value]);
  return createElement(AuthContext.Provider, { value }, children);
}

/** The state and the session's methods. The methods stay the same from one render to the next. */
export function useAuth(): Auth {
  const { session } = useConnection();
  const snapshot = useSyncExternalStore(
    session.subscribe,
    () => session.snapshot,
    () => LOADING,
  );
  const methods = useMemo(() => methodsOf(() => session), [session]);
  // While React takes over a server's markup, the snapshot is behind the session.
  return useMemo(
    () => ({ ...snapshot, ...methods, ...(snapshot === LOADING && { hasRole: () => false }) }),
    [snapshot, methods],
  );
}

/** Renders its children only for a user who meets the needs, and signs them in if that would help. */
export function Guard({ children, ...needs }: Needs & { children?: ReactNode }): ReactNode {
  const connection = useConnection();
  const key = JSON.stringify(needs);
  const [allowedFor, setAllowedFor] = useState<string>();
  useEffect(
    () =>
      gate(connection.session, JSON.parse(key) as Needs, connection, (allowed) =>
        setAllowedFor(allowed ? key : undefined),
      ),
    [connection, key],
  );
  return allowedFor === key ? children : null;
}
