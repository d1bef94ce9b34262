import { Location } from '@angular/common';
import {
  computed,
  DestroyRef,
  inject,
  InjectionToken,
  makeEnvironmentProviders,
  NgZone,
  provideEnvironmentInitializer,
  signal,
  type EnvironmentProviders,
  type Signal,
} from '@angular/core';
import type { HttpInterceptorFn } from '@angular/common/http';
import { Router, type ActivatedRouteSnapshot, type CanActivateFn } from '@angular/router';
import type { Handle } from '../session/handle.js';
import type { Needs, SessionOptions, Snapshot } from '../session/core/types.js';
import { admit, admitsAsIs } from './route-guard.js';
import { intercept } from './angular-http.js';
import { connect, isServer, methodsOf, routeReturns, type Methods, type RouteOptions } from './connect.js';

/** Each of the snapshot's fields as a signal, and the session's methods. */
export type Auth = { readonly [Field in keyof Snapshot]: Signal<Snapshot[Field]> } & Methods;

/** With no provider, as in a component's test, it is the page's one session. */
const SESSION = new InjectionToken<Handle>('keycloak-login session', { factory: () => connect() });
const FALLBACK = new InjectionToken('keycloak-login fallback', { factory: () => '/' });

const AUTH = new InjectionToken<Auth>('keycloak-login state', {
  factory() {
    const session = inject(SESSION);
    const current = signal(session.snapshot);
    inject(DestroyRef).onDestroy(session.subscribe((snapshot) => current.set(snapshot)));
    const fields = Object.keys(current()).map((name) => [
      name,
      computed(() => current()[name as keyof Snapshot]),
    ]);
    return { ...Object.fromEntries(fields), ...methodsOf(() => session, current) } as Auth;
  },
});

const guards = new WeakMap<object, Needs>();

const needsOf = ({ routeConfig, children }: ActivatedRouteSnapshot): Needs[] => [
  ...[
    ...(routeConfig?.canActivate ?? []),
    ...((children.length && routeConfig?.canActivateChild) || []),
  ].flatMap((guard) => guards.get(guard as object) ?? []),
  ...children.flatMap(needsOf),
];

/** Takes the router to the fallback, and to no route at all if that is guarded too. */
const RETREAT = new InjectionToken('keycloak-login retreat', {
  factory() {
    const [session, router, zone, fallback] = [
      inject(SESSION),
      inject(Router),
      inject(NgZone),
      inject(FALLBACK),
    ];
    const options = { replaceUrl: true, onSameUrlNavigation: 'reload' } as const;
    const retreat = {
      isUnderWay: false,
      isBlank: false,
      isLost: () => needsOf(router.routerState.snapshot.root).some((needs) => !session.permits(needs)),
      async start(): Promise<void> {
        retreat.isUnderWay = true;
        const arrived = await zone
          .run(() => router.navigateByUrl(fallback, options))
          .finally(() => (retreat.isUnderWay = false));
        retreat.isBlank =
          retreat.isLost() || (!arrived && !router.routerState.snapshot.root.firstChild?.component);
        if (!retreat.isLost()) return;
        const routes = router.config;
        router.resetConfig([{ path: '**', children: [] }]);
        await zone
          .run(() => router.navigateByUrl(fallback, options))
          .finally(() => router.resetConfig(routes));
      },
    };
    inject(DestroyRef).onDestroy(
      session.subscribe(({ user }) => {
        if (!retreat.isUnderWay && (retreat.isLost() || (retreat.isBlank && user))) void retreat.start();
      }),
    );
    return retreat;
  },
});

/** States the settings once, and has the router go back to where a login began. */
export function provideKeycloakLogin(
  settings: SessionOptions,
  { fallback = '/' }: RouteOptions = {},
): EnvironmentProviders {
  const root = (): string =>
    isServer() || !document.querySelector('base[href]') ? '/' : new URL('.', document.baseURI).pathname;
  return makeEnvironmentProviders([
    { provide: SESSION, useFactory: () => connect(settings, root()) },
    { provide: FALLBACK, useValue: fallback },
    provideEnvironmentInitializer(() => {
      const [session, router, zone, location] = [
        inject(SESSION),
        inject(Router),
        inject(NgZone),
        inject(Location),
      ];
      // With hash routes the session changes the URL itself, and the router follows that.
      if (location.prepareExternalUrl('/').includes('#')) return;
      const navigate = (path: string): unknown =>
        zone.run(() => router.navigateByUrl(location.normalize(path), { replaceUrl: true }));
      inject(DestroyRef).onDestroy(routeReturns(session, navigate));
    }),
  ]);
}

export const injectAuth = (): Auth => inject(AUTH);

/** For `canActivate` or `canActivateChild`. */
export function authGuard(needs: Needs = {}): CanActivateFn {
  const guard: CanActivateFn = async (_route, { url }) => {
    const [session, retreat, router, location] = [
      inject(SESSION),
      inject(RETREAT),
      inject(Router),
      inject(Location),
    ];
    if (isServer()) return false;
    if (retreat.isUnderWay) return admitsAsIs(session, needs);
    retreat.isBlank = false;
    const isFirst = !router.navigated;
    const returnTo = new URL(location.prepareExternalUrl(url), document.location.href).href;
    if (await admit(session, needs, returnTo)) return true;
    // After a callback, the page that is showing is only where the server sent the user.
    if (isFirst || !session.engine.gestures.count)
      setTimeout(() => void (router.currentNavigation() ?? retreat.start()));
    return false;
  };
  guards.set(guard, needs);
  return guard;
}

/** Adds the token as `fetch()` does. Requests to other origins, or with nobody signed in, pass untouched. */
export const authInterceptor: HttpInterceptorFn = (request, next) =>
  isServer() ? next(request) : intercept(inject(SESSION), request, next);
