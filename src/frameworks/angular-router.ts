import { Location } from '@angular/common';
import { DestroyRef, inject, InjectionToken, NgZone } from '@angular/core';
import {
  ChildrenOutletContexts,
  NavigationCancel,
  NavigationCancellationCode,
  NavigationEnd,
  NavigationError,
  RedirectCommand,
  Router,
  type ActivatedRouteSnapshot,
  type GuardResult,
  type NavigationBehaviorOptions,
  type Route,
  type Routes as AngularRoutes,
} from '@angular/router';
import { invalidSetting } from '../oidc/errors.js';
import type { Session } from '../session/first-stage/session.js';
import type { Needs } from '../session/shared/types.js';
import { GuardedComponents } from './angular-content.js';
import { connect, isServer } from './connect.js';
import { destinationOf, RouteGuard, type HasEnded, type RouteOptions } from './route-guard.js';
import { pathIn, pathOf, rootOfHashRoutes, routeInHash, type Routes } from './routes.js';
import { routeReturns } from './routing.js';

export interface AngularRouteOptions extends RouteOptions {
  /** The route for a user who lacks a role. Without it they stay where they were, or go to the fallback. */
  forbidden?: string;
}

/** With no provider, as in a component's test, it is the page's one session. */
export const SESSION = new InjectionToken<Session>('keycloak-login session', { factory: () => connect() });
export const OPTIONS = new InjectionToken<AngularRouteOptions>('keycloak-login routes', {
  factory: () => ({}),
});
export const ROUTER_GUARD = new InjectionToken('keycloak-login guard', { factory: () => new RouterGuard() });

/** The functions that `authGuard()` has returned. */
export const guards = new WeakSet<object>();

/** The router ignores a resolver's answer, runs `canLoad` only once, and asks `canDeactivate` on leaving. */
function checkPlaces(routes: AngularRoutes): void {
  for (const { path, canLoad = [], canDeactivate = [], resolve = {}, children = [] } of routes) {
    const places = { canLoad, canDeactivate, resolve: Object.values(resolve) };
    const [place] =
      Object.entries(places).find(([, list]) => list.some((each) => guards.has(each as object))) ?? [];
    if (place)
      throw invalidSetting(
        `The place of authGuard() on the route "${path}"`,
        place,
        'canActivate, canActivateChild or canMatch',
      );
    checkPlaces(children);
  }
}

function routesOf(location: Location): Routes {
  const urlOf = (route: string): string => new URL(location.prepareExternalUrl(route), document.baseURI).href;
  const isHash = location.prepareExternalUrl('/').includes('#');
  return {
    get root() {
      return isHash ? rootOfHashRoutes(urlOf('/')) : new URL(urlOf('/')).pathname.replace(/\/?$/, '/');
    },
    urlOf,
    routeOf: (url) => (isHash ? routeInHash(url) : location.normalize(pathIn(url))),
  };
}

const ENDS = [NavigationEnd, NavigationCancel, NavigationError];

const REPLACE = { replaceUrl: true, onSameUrlNavigation: 'reload' } as const;

/** Applies the route guard to Angular's router. */
class RouterGuard {
  readonly #session = inject(SESSION);
  readonly #options = inject(OPTIONS);
  readonly #router = inject(Router);
  readonly #zone = inject(NgZone);
  readonly #location = inject(Location);
  readonly #outlets = inject(ChildrenOutletContexts);
  readonly #components = new GuardedComponents((route) => this.#needsOf(route));
  readonly #guard = new RouteGuard(this.#session, routesOf(this.#location));
  /** What each route's guards asked for when it was last entered. An app may call them from a guard of its own. */
  readonly #entered = new WeakMap<Route, { navigation?: number; needs: Needs[] }>();
  /** The needs that the navigation under way has met. It may still wait for a resolver or a chunk. */
  #pending: Needs[] = [];
  /** The needs of the route that was refused or removed, while it does not render. */
  #blank?: Needs[];
  /** The app's routes, while one that matches everything and renders nothing stands in for them. */
  #routes?: AngularRoutes;

  constructor() {
    const router = this.#router;
    checkPlaces(router.config);
    if (isServer()) return;
    const events = router.events.subscribe((event) => {
      if (ENDS.some((type) => event instanceof type)) this.#pending = [];
      const isCancelled =
        event instanceof NavigationCancel && event.code !== NavigationCancellationCode.Redirect;
      if (!(event instanceof NavigationEnd || event instanceof NavigationError || isCancelled)) return;
      this.#guard.arrived(router.url);
      if (this.#routes) router.resetConfig(this.#routes);
      else if (event instanceof NavigationEnd) this.#blank = undefined;
      this.#routes = undefined;
    });
    const onEnd = (hasEnded: HasEnded, isLost: boolean): void =>
      this.#zone.run(() => this.#onEnd(hasEnded, isLost));
    const stops = [
      this.#guard.onChange((hasEnded) => this.#zone.run(() => this.#components.removeDetached(hasEnded))),
      this.#guard.watch(
        () => ({
          needs: this.#blank ?? this.#needsIn(router.routerState.snapshot.root),
          isShown: !this.#blank,
        }),
        onEnd,
        () => void this.#go(router.url),
      ),
      this.#guard.watch(() => ({ needs: this.#pending, isShown: true }), onEnd),
    ];
    inject(DestroyRef).onDestroy(() => {
      for (const stop of stops) stop();
      events.unsubscribe();
    });
  }

  /** Has the router go back to where a login began. Call it in an injection context. */
  followReturns(): void {
    const router = this.#router;
    if (isServer()) return;
    this.#session.setRouting({ isClientRouted: !document.querySelector('[ng-server-context]') });
    const replace = (route: string): unknown => {
      // Before bootstrap has ended the router must not start. It reads the URL when it does.
      if (!router.navigated && !router.currentNavigation()) return this.#location.replaceState(route);
      return this.#zone.run(() => router.navigateByUrl(route, { replaceUrl: true }));
    };
    inject(DestroyRef).onDestroy(routeReturns(this.#guard, replace));
  }

  /** `canMatch` gets no URL, so that is the navigation's. */
  async decide(needs: Needs, route: Route, given?: string): Promise<GuardResult> {
    const router = this.#router;
    const navigation = router.currentNavigation();
    // A lazy route was not there at the start.
    checkPlaces([route]);
    this.#components.restrict(router.routeReuseStrategy);
    const url = given ?? (navigation ? router.serializeUrl(navigation.extractedUrl) : router.url);
    const result = await this.#decide(needs, url);
    if (result === true && navigation?.id === router.currentNavigation()?.id) {
      this.#pending.push(needs);
      const earlier = this.#entered.get(route);
      const others = earlier && earlier.navigation === navigation?.id ? earlier.needs : [];
      this.#entered.set(route, { navigation: navigation?.id, needs: [...others, needs] });
    }
    // After a plain refusal by `canMatch`, the router would try the next route.
    if (!result && !given) navigation?.abort();
    return result;
  }

  #needsOf({ routeConfig }: ActivatedRouteSnapshot): Needs[] {
    return (routeConfig && this.#entered.get(routeConfig)?.needs) ?? [];
  }

  #needsIn(route: ActivatedRouteSnapshot): Needs[] {
    return [...this.#needsOf(route), ...route.children.flatMap((child) => this.#needsIn(child))];
  }

  #onEnd(hasEnded: HasEnded, isLost: boolean): void {
    const router = this.#router;
    const { root } = router.routerState.snapshot;
    const needs = this.#needsIn(root);
    if (hasEnded(needs)) this.#blank ??= needs;
    this.#components.removeActive(root, this.#outlets, hasEnded);
    this.#pending = [];
    if (isLost) {
      this.#guard.divert();
      return void this.#go(this.#guard.destinationAfterLoss(this.#options));
    }
    // A navigation under way starts again, because its resolvers may have run for the last identity.
    const navigation = router.currentNavigation();
    const url = navigation ? router.serializeUrl(navigation.extractedUrl) : router.url;
    const extras = navigation ? { replaceUrl: false, ...navigation.extras } : {};
    void this.#guard.reenter(router.url, () => this.#go(url, extras));
  }

  async #decide(needs: Needs, url: string): Promise<GuardResult> {
    const router = this.#router;
    if (isServer()) return this.#enterBlank(needs, url);
    const hasPage = router.navigated && !this.#blank;
    if (hasPage && pathOf(url) === pathOf(router.url) && this.#guard.permits([needs])) return true;

    const navigation = router.currentNavigation()?.id;
    const { action, isForbidden } = await this.#guard.decide([needs], url);
    if (action === 'enter') return true;
    if (navigation !== router.currentNavigation()?.id || action === 'mocked') return false;
    if (action === 'blank') return this.#enterBlank(needs, url);
    const stays = action === 'stay' && hasPage;
    const destination = destinationOf({ action, isForbidden }, hasPage, this.#options);
    if (!destination) return false;
    this.#guard.divert();
    return new RedirectCommand(router.parseUrl(destination), { ...REPLACE, replaceUrl: !stays });
  }

  /** Lets the navigation end at its URL, with no route. A server then answers with the app's shell. */
  #enterBlank(needs: Needs, url: string): GuardResult {
    this.#blank = [needs];
    this.#routes ??= this.#router.config;
    this.#router.resetConfig([{ path: '**', children: [] }]);
    return new RedirectCommand(this.#router.parseUrl(url), REPLACE);
  }

  #go(route: string, extras?: NavigationBehaviorOptions): Promise<boolean> {
    const options = { ...REPLACE, ...extras, onSameUrlNavigation: REPLACE.onSameUrlNavigation };
    return this.#zone.run(() => this.#router.navigateByUrl(route, options));
  }
}
