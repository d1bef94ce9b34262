'use client';

// With its extension, which Node needs when Vitest leaves this file to it.
import { usePathname, useRouter, useServerInsertedHTML } from 'next/navigation.js';
import * as React from 'react';
import { RoutingContext, useGuard, type GuardProps } from './react-provider.js';
import { OWN_STATE, STATE_PREFIX } from '../session/shared/transaction.js';
import { routingOf } from './component-guard.js';
import { connect, type Settings } from './connect.js';
import { HIDING } from './hide-callback-page.js';
import type { RouteOptions } from './route-guard.js';
import { routeReturns, startUrl } from './routing.js';

export type { Auth, Settings } from './connect.js';
export { useAuth, type GuardProps } from './react-provider.js';

export interface AuthProviderProps extends RouteOptions {
  /** Read once. They reach every visitor, and are no secret. */
  settings: Settings;
  /** For the inline script that hides the home page on the way back from Keycloak, under a Content Security Policy. */
  nonce?: string;
  children?: React.ReactNode;
}

// Next.js replaces these expressions when it builds.
const BASE_PATH = process.env.__NEXT_ROUTER_BASEPATH ?? '';
const ROOT = process.env.__NEXT_TRAILING_SLASH ? `${BASE_PATH}/` : BASE_PATH || '/';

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
  const [session] = React.useState(() => {
    const connected = connect(settings);
    connected.setRouting({ root: ROOT });
    return connected;
  });
  const [isNavigating, startTransition] = React.useTransition();
  const onArrival = React.useRef<(() => void)[]>([]);
  const isInserted = React.useRef(false);

  useServerInsertedHTML(() => {
    if (isInserted.current) return null;
    isInserted.current = true;
    return React.createElement('script', { nonce, dangerouslySetInnerHTML: { __html: HIDE_ON_CALLBACK } });
  });

  const value = React.useMemo(
    () =>
      routingOf(
        session,
        ROOT,
        fallback,
        (path) =>
          new Promise<void>((resolve) => {
            onArrival.current.push(resolve);
            startTransition(() => router.replace(path.slice(BASE_PATH.length).replace(/^\/?/, '/')));
          }),
      ),
    [session, router, fallback],
  );
  React.useEffect(() => {
    const arrive = (): void => onArrival.current.splice(0).forEach((resolve) => resolve());
    if (!isNavigating) return arrive();
    // A route under another root layout, as for another `[lang]`, unmounts this provider on arriving.
    return arrive;
  }, [isNavigating]);
  // A layout effect, so that the listener is there before the session's first event.
  React.useLayoutEffect(() => routeReturns(value.guard, value.replace), [value]);
  React.useEffect(() => {
    // The router read the URL before this package could clean it, and has put the callback's parameters back.
    if (OWN_STATE.test(location.href)) value.replace(value.guard.routes.routeOf(startUrl));
  }, [value]);
  return React.createElement(RoutingContext.Provider, { value }, children);
}

/** As in the React entry. In a layout it asks again for each page below. */
export function Guard(props: GuardProps): React.ReactNode {
  return useGuard(props, usePathname());
}
