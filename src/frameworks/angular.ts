import { HttpContextToken, type HttpInterceptorFn } from '@angular/common/http';
import {
  computed,
  DestroyRef,
  ENVIRONMENT_INITIALIZER,
  inject,
  InjectionToken,
  makeEnvironmentProviders,
  signal,
  VERSION,
  type EnvironmentProviders,
  type Signal,
} from '@angular/core';
import type {
  ActivatedRouteSnapshot,
  CanActivateFn,
  CanMatchFn,
  Route,
  RouterStateSnapshot,
  UrlSegment,
} from '@angular/router';
import type { SessionMethods } from '../session/shared/methods.js';
import { AuthError } from '../oidc/errors.js';
import type { Needs, Snapshot } from '../session/shared/types.js';
import { intercept } from './angular-http.js';
import { guards, OPTIONS, ROUTER_GUARD, SESSION, type AngularRouteOptions } from './angular-router.js';
import { connect, isServer, methodsOf, requireVersion, type Settings } from './connect.js';

export type { Settings };

requireVersion('Angular', VERSION.full, '20.2');

/** Each of the snapshot's fields as a signal, and the session's methods. */
export type Auth = { readonly [Field in keyof Snapshot]: Signal<Snapshot[Field]> } & SessionMethods;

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

/**
 * States the settings once, and has the router go back to where a login began.
 * @example
 * providers: [provideRouter(routes), provideKeycloakLogin({ url, realm, clientId })]
 */
export function provideKeycloakLogin(
  settings: Settings,
  options: AngularRouteOptions = {},
): EnvironmentProviders {
  return makeEnvironmentProviders([
    { provide: SESSION, useFactory: () => connect(settings) },
    { provide: OPTIONS, useValue: options },
    // The token exists in versions that are too old, so those get the message above and not a build error.
    { provide: ENVIRONMENT_INITIALIZER, multi: true, useValue: () => inject(ROUTER_GUARD).followReturns() },
  ]);
}

/**
 * @example
 * readonly auth = injectAuth(); // {{ auth.user()?.name }}
 */
export const injectAuth = (): Auth => inject(AUTH);

/**
 * For `canActivate`, `canActivateChild` or `canMatch`.
 * @example
 * { path: 'admin', component: Admin, canActivate: [authGuard({ roles: 'admin' })] }
 */
export function authGuard(needs: Needs = {}, ...byRouter: []): CanActivateFn & CanMatchFn {
  // The router would take the function that this returns as permission.
  if (byRouter.length)
    throw new AuthError('invalid_setting', 'A route has authGuard. Did you mean authGuard()?');
  const guard = (
    route: ActivatedRouteSnapshot | Route,
    state: RouterStateSnapshot | UrlSegment[],
  ): ReturnType<CanMatchFn> =>
    Array.isArray(state)
      ? inject(ROUTER_GUARD).decide(needs, route as Route)
      : inject(ROUTER_GUARD).decide(
          needs,
          (route as ActivatedRouteSnapshot | null)?.routeConfig ?? {},
          state.url,
        );
  guards.add(guard);
  return guard;
}

/**
 * Makes the interceptor leave a request alone, so that it neither gets a token nor waits for one.
 * @example
 * http.get('/config.json', { context: new HttpContext().set(SKIP_AUTH, true) })
 */
export const SKIP_AUTH = new HttpContextToken<boolean>(() => false);

/** Adds the token as `fetch()` does. Requests to other origins, or with nobody signed in, pass untouched. */
export const authInterceptor: HttpInterceptorFn = (request, next) =>
  isServer() || request.context.get(SKIP_AUTH) ? next(request) : intercept(inject(SESSION), request, next);
