import type { ComponentRef } from '@angular/core';
import type {
  ActivatedRouteSnapshot,
  ChildrenOutletContexts,
  DetachedRouteHandle,
  RouteReuseStrategy,
} from '@angular/router';
import type { Needs } from '../session/shared/types.js';
import type { HasEnded } from './route-guard.js';

// Internal: not every supported version has `destroyDetachedRouteHandle()`, which reads the same field.
const componentOf = (handle: DetachedRouteHandle): ComponentRef<unknown> | undefined =>
  (handle as { componentRef?: ComponentRef<unknown> }).componentRef;

/** Destroys the components of guarded routes, with no navigation, and keeps the router from using them again. */
export class GuardedComponents {
  readonly #needsOf: (route: ActivatedRouteSnapshot) => Needs[];
  /** The routes and the detached handles whose components have been destroyed. */
  readonly #removed = new WeakSet<ActivatedRouteSnapshot | DetachedRouteHandle>();
  /** The handles of guarded routes that the app's `RouteReuseStrategy` holds. */
  readonly #detached = new Map<DetachedRouteHandle, Needs[]>();
  readonly #strategies = new WeakSet<RouteReuseStrategy>();

  /** `needsOf` gives what a route's own guards have asked for. */
  constructor(needsOf: (route: ActivatedRouteSnapshot) => Needs[]) {
    this.#needsOf = needsOf;
  }

  /** Removes the active routes below `parent` whose content has ended. */
  removeActive(
    parent: ActivatedRouteSnapshot,
    outlets: ChildrenOutletContexts | undefined,
    hasEnded: HasEnded,
  ): void {
    for (const route of parent.children) {
      const context = route.component ? outlets?.getContext(route.outlet) : undefined;
      this.removeActive(route, route.component ? context?.children : outlets, hasEnded);
      if (!hasEnded(this.#needsTo(route))) continue;
      this.#removed.add(route);
      // Internal: the router compares `routeConfig` to decide whether guards and resolvers run, and reads `canDeactivate` there.
      Object.assign(route, { routeConfig: { ...route.routeConfig, canDeactivate: undefined } });
      if (!context) continue;
      context.outlet?.deactivate();
      context.children.onOutletDeactivated();
      // An outlet that is created later would activate these.
      context.route = null;
      context.attachRef = null;
    }
  }

  removeDetached(hasEnded: HasEnded): void {
    for (const [handle, needs] of this.#detached) {
      if (!hasEnded(needs)) continue;
      this.#detached.delete(handle);
      this.#removed.add(handle);
      componentOf(handle)?.destroy();
    }
  }

  /** Overrules the strategy for removed routes. It is changed in place, because the app may hold it too. */
  restrict(strategy: RouteReuseStrategy): void {
    if (this.#strategies.has(strategy)) return;
    this.#strategies.add(strategy);
    const removed = this.#removed;
    const shouldReuseRoute = strategy.shouldReuseRoute.bind(strategy);
    const shouldDetach = strategy.shouldDetach.bind(strategy);
    const shouldAttach = strategy.shouldAttach.bind(strategy);
    const store = strategy.store.bind(strategy);

    strategy.shouldReuseRoute = (future, current) =>
      !removed.has(current) && shouldReuseRoute(future, current);
    strategy.shouldDetach = (route) => !removed.has(route) && shouldDetach(route);
    strategy.shouldAttach = (route) => shouldAttach(route) && !removed.has(strategy.retrieve(route) ?? {});
    strategy.store = (route, handle) => {
      const needs = this.#needsTo(route);
      if (handle && needs.length) this.#track(handle, needs);
      // The router stores `null` when it attaches a handle.
      if (!handle) this.#detached.delete(strategy.retrieve(route) ?? {});
      store(route, handle);
    };
  }

  #track(handle: DetachedRouteHandle, needs: Needs[]): void {
    this.#detached.set(handle, needs);
    // The strategy may evict it.
    componentOf(handle)?.onDestroy(() => this.#detached.delete(handle));
  }

  #needsTo({ pathFromRoot }: ActivatedRouteSnapshot): Needs[] {
    return pathFromRoot.flatMap(this.#needsOf);
  }
}
