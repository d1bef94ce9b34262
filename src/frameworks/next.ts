'use client';

import { usePathname, useRouter, useServerInsertedHTML } from 'next/navigation';
import * as React from 'react';
import { Guard as RouteContent, RoutingContext, type GuardProps } from './react-provider.js';
import { OWN_STATE, STATE_PREFIX } from '../session/shared/transaction.js';
import type { Routing } from './component-guard.js';
import { connect, type Settings } from './connect.js';
import { HIDING } from './hide-callback-page.js';
import { RouteGuard, type RouteOptions } from './route-guard.js';
import { pathIn, routeReturns, startUrl, underRoot } from './routing.js';

export type { Auth, Settings } from './connect.js';
export { useAuth, type GuardProps } from './react-provider.js';

export interface AuthProviderProps extends RouteOptions {
  /** Read once. They reach every visitor, and are no secret. */
  settings: Settings;
  /** For the inline script that hides the home page on the way back from Keycloak, under a Content Security Policy. */
  nonce?: string;
  children?: React.ReactNode;
}

/** Next.js replaces this expression when it builds. */
const BASE_PATH = process.env.__NEXT_ROUTER_BASEPATH ?? '';

const HIDE_ON_CALLBACK = `if(/[?&]state=${STATE_PREFIX}(?!logout)/.test(location.search))document.documentElement.animate({opacity:[0,0]},${JSON.stringify(HIDING)})`;

/**
 * For the App Router. It goes straight into the root layout.
 * @example
 * <body><AuthProvider settings={{ url, realm, clientId }}>{children}</AuthProvider></body>
 */
export function AuthProvider({
  settings,
  fallback = '/',
  nonce,
  children,
}: AuthProviderProps): React.ReactNode {
  const router = useRouter();
  const [session] = React.useState(() => connect(settings, BASE_PATH || '/'));
  const [isNavigating, startTransition] = React.useTransition();
  const onArrival = React.useRef<(() => void)[]>([]);
  const isInserted = React.useRef(false);

  useServerInsertedHTML(() => {
    if (isInserted.current) return null;
    isInserted.current = true;
    return React.createElement('script', { nonce, dangerouslySetInnerHTML: { __html: HIDE_ON_CALLBACK } });
  });

  const value = React.useMemo<Routing>(
    () => ({
      guard: RouteGuard.of(session),
      fallback: underRoot(fallback, `${BASE_PATH}/`).replace(/(?<=.)\/$/, ''),
      navigate: (path) =>
        new Promise<void>((resolve) => {
          onArrival.current.push(resolve);
          startTransition(() => router.replace(path.slice(BASE_PATH.length).replace(/^\/?/, '/')));
        }),
    }),
    [session, router, fallback],
  );
  React.useEffect(() => {
    if (!isNavigating) for (const resolve of onArrival.current.splice(0)) resolve();
  }, [isNavigating]);
  // A layout effect, so that the listener is there before the session's first event.
  React.useLayoutEffect(() => routeReturns(session, value.navigate), [session, value]);
  React.useEffect(() => {
    // The router read the URL before this package could clean it, and has put the callback's parameters back.
    if (OWN_STATE.test(location.href)) value.navigate(pathIn(startUrl));
  }, [value]);
  return React.createElement(RoutingContext.Provider, { value }, children);
}

/** As in the React entry. In a layout it asks again for each page below. */
export function Guard(props: GuardProps): React.ReactNode {
  usePathname();
  return React.createElement(RouteContent, { ...props });
}
