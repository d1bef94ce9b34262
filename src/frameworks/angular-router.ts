import { Location } from '@angular/common';
import { DestroyRef, inject, InjectionToken, NgZone } from '@angular/core';
import {
  NavigationCancel,
  NavigationCancellationCode,
  NavigationEnd,
  NavigationError,
  RedirectCommand,
  Router,
  type ActivatedRouteSnapshot,
  type GuardResult,
  type Routes,
} from '@angular/router';
import type { Handle } from '../session/first-stage/handle.js';
import type { Needs } from '../session/shared/types.js';
import { connect, isServer } from './connect.js';
import { RouteGuard, type RouteOptions } from './route-guard.js';
import { routeReturns } from './routing.js';

export interface AngularRouteOptions extends RouteOptions {
  /** The route for a user who lacks a role. Without it they stay where they were, or go to the fallback. */
  forbidden?: string;
}

/** With no provider, as in a component's test, it is the page's one session. */
export const SESSION = new InjectionToken<Handle>('keycloak-login session', { factory: () => connect() });
export const OPTIONS = new InjectionToken<AngularRouteOptions>('keycloak-login routes', {
  factory: () => ({}),
});
export const ROUTER_GUARD = new InjectionToken('keycloak-login guard', { factory: () => new RouterGuard() });

/** The needs of each function that `authGuard()` has returned. */
export const guardNeeds = new WeakMap<object, Needs>();

const needsOf = ({ routeConfig, children }: ActivatedRouteSnapshot): Needs[] => [
  ...[
    ...(routeConfig?.canActivate ?? []),
    ...((children.length && routeConfig?.canActivateChild) || []),
  ].flatMap((guard) => guardNeeds.get(guard as object) ?? []),
  ...children.flatMap(needsOf),
];

const REPLACE = { replaceUrl: true, onSameUrlNavigation: 'reload' } as const;

/** Applies the route guard to Angular's router. */
class RouterGuard {
  readonly #session = inject(SESSION);
  readonly #options = inject(OPTIONS);
  readonly #router = inject(Router);
  readonly #zone = inject(NgZone);
  readonly #location = inject(Location);
  readonly #guard = RouteGuard.of(this.#session);
  /** The needs of the route that was refused, while no route renders. */
  #blank?: Needs;
  /** The app's routes, while one that matches everything and renders nothing stands in for them. */
  #routes?: Routes;

  constructor() {
    if (isServer()) return;
    const router = this.#router;
    const { fallback = '/', forbidden } = this.#options;
    const events = router.events.subscribe((event) => {
      const isCancelled =
        event instanceof NavigationCancel && event.code !== NavigationCancellationCode.Redirect;
      if (!(event instanceof NavigationEnd || event instanceof NavigationError || isCancelled)) return;
      this.#guard.arrived(this.#urlOf(router.url));
      if (this.#routes) router.resetConfig(this.#routes);
      else if (event instanceof NavigationEnd) this.#blank = undefined;
      this.#routes = undefined;
    });
    const stop = this.#guard.watch(
      () => ({
        needs: this.#blank ? [this.#blank] : needsOf(router.routerState.snapshot.root),
        isShown: !this.#blank,
      }),
      () => {
        this.#guard.divert();
        this.#go((this.#session.user && forbidden) || fallback);
      },
      () => this.#go(router.url),
    );
    inject(DestroyRef).onDestroy(() => {
      stop();
      events.unsubscribe();
    });
  }

  async decide(needs: Needs, url: string): Promise<GuardResult> {
    const router = this.#router;
    const { fallback = '/', forbidden } = this.#options;
    if (isServer()) return this.#enterBlank(needs, url);
    const hasPage = router.navigated && !this.#blank;
    // A change of the query or the fragment does not enter the route again.
    const pathOf = (each: string): string => each.replace(/[?#].*/, '');
    if (hasPage && pathOf(url) === pathOf(router.url) && this.#guard.permits([needs])) return true;

    const navigation = router.currentNavigation()?.id;
    const { action, isForbidden } = await this.#guard.decide([needs], this.#urlOf(url));
    if (action === 'enter') return true;
    if (navigation !== router.currentNavigation()?.id) return false;
    if (action === 'blank') return this.#enterBlank(needs, url);
    const stays = action === 'stay' && hasPage;
    const destination = (isForbidden && forbidden) || (stays ? undefined : fallback);
    if (!destination) return false;
    this.#guard.divert();
    return new RedirectCommand(router.parseUrl(destination), { ...REPLACE, replaceUrl: !stays });
  }

  /** Lets the navigation end at its URL, with no route. A server then answers with the app's shell. */
  #enterBlank(needs: Needs, url: string): GuardResult {
    this.#blank = needs;
    this.#routes ??= this.#router.config;
    this.#router.resetConfig([{ path: '**', children: [] }]);
    return new RedirectCommand(this.#router.parseUrl(url), REPLACE);
  }

  #urlOf(route: string): string {
    return new URL(this.#location.prepareExternalUrl(route), document.location.href).href;
  }

  #go(route: string): void {
    void this.#zone.run(() => this.#router.navigateByUrl(route, REPLACE));
  }
}

/** Has the router go back to where a login began. Call it in an injection context. */
export function followReturns(): void {
  const [session, router, zone, location] = [
    inject(SESSION),
    inject(Router),
    inject(NgZone),
    inject(Location),
  ];
  // With hash routes the session changes the URL itself, and the router follows that.
  if (isServer() || location.prepareExternalUrl('/').includes('#')) return;
  session.setRouting({ isClientRouted: !document.querySelector('[ng-server-context]') });
  const navigate = (path: string): unknown => {
    const route = location.normalize(path);
    // Before bootstrap has ended the router must not start. It reads the URL when it does.
    if (!router.navigated && !router.currentNavigation()) return location.replaceState(route);
    return zone.run(() => router.navigateByUrl(route, { replaceUrl: true }));
  };
  inject(DestroyRef).onDestroy(routeReturns(session, navigate));
}
