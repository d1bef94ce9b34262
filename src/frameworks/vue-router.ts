import { defineComponent, h, onMounted, type Component } from 'vue';
import type { NavigationGuardReturn, RouteLocationNormalized, Router } from 'vue-router';
import type { Stop } from '../platform/ports.js';
import type { Handle } from '../session/first-stage/handle.js';
import { OWN_STATE, STATE_PREFIX } from '../session/shared/transaction.js';
import type { Needs } from '../session/shared/types.js';
import { isServer } from './connect.js';
import { RouteGuard, type RouteOptions } from './route-guard.js';
import { pathIn, routeReturns, startUrl } from './routing.js';

declare module 'vue-router' {
  interface RouteMeta {
    auth?: boolean | Needs;
  }
}

export interface VueRouteOptions extends RouteOptions {
  /** The route for a user who lacks a role. Without it they stay where they were, or go to the fallback. */
  forbidden?: string;
}

export interface Rendering {
  /** For an app that a server renders: resolves when hydration has ended. Until then the state is `loading`. */
  hydrated?: Promise<unknown>;
  /** For an app with `<Suspense>`: resolves when the next route has rendered. */
  rendered?: () => Promise<unknown>;
}

type RouteRecord = RouteLocationNormalized['matched'][number];

const MARK = 'data-keycloak-placeholder';

const needsIn = (records: RouteRecord[]): Needs[] =>
  records.flatMap(({ meta: { auth } }) => (auth === true ? {} : auth || []));

const isCallback = ({ query: { state }, hash }: RouteLocationNormalized): boolean =>
  (typeof state === 'string' && state.startsWith(STATE_PREFIX)) || hash.startsWith(`#${STATE_PREFIX}`);

/** Applies the route guard to a Vue router. */
export function guardRoutes(
  session: Handle,
  router: Router,
  { fallback = '/', forbidden, hydrated, rendered }: VueRouteOptions & Rendering,
): Stop[] {
  const guard = RouteGuard.of(session);
  const { base } = router.options.history;
  const routeAt = (path: string): string =>
    base.includes('#') ? (path.split('#')[1] ?? '/') : path.slice(base.length).replace(/^\/?/, '/');
  const urlOf = (route: RouteLocationNormalized): string =>
    new URL(router.resolve(route.fullPath).href, location.href).href;
  const go = (route: string): unknown => {
    const { path, query, hash } = router.resolve(route);
    return router.replace({ path, query, hash, force: true });
  };

  // A server has rendered the placeholder, so the first render here has to be the same.
  let isHydrating = !isServer() && !!document.querySelector(`[${MARK}]`);
  const Placeholder: Component = defineComponent(() => {
    onMounted(() => {
      if (!isHydrating) return;
      isHydrating = false;
      // In a later task, when hydration has ended.
      setTimeout(() => go(routeAt(pathIn(location.href))));
    });
    return () => h('div', { [MARK]: '', hidden: true });
  });
  const placeholders = new WeakSet<RouteRecord>();
  /** Lets the navigation end, with a placeholder in place of the guarded components. */
  const enterBlank = (to: RouteLocationNormalized): true => {
    const index = to.matched.findIndex(({ meta }) => meta.auth);
    const record = {
      ...(to.matched[index] as RouteRecord),
      components: { default: Placeholder },
      beforeEnter: undefined,
      instances: {},
    };
    placeholders.add(record);
    to.matched.splice(index, Infinity, record);
    return true;
  };
  const isBlank = ({ matched }: RouteLocationNormalized): boolean =>
    matched.some((record) => placeholders.has(record));

  let latest: RouteLocationNormalized;
  async function beforeEach(
    to: RouteLocationNormalized,
    from: RouteLocationNormalized,
  ): Promise<NavigationGuardReturn> {
    latest = to;
    // A router that was made before this package loaded has read the URL with the callback in it.
    if (!isServer() && isCallback(to) && !OWN_STATE.test(startUrl))
      return { ...router.resolve(routeAt(pathIn(startUrl))), replace: true };
    if (!needsIn(to.matched).length) return true;
    if (isServer() || isHydrating) return enterBlank(to);

    // A change of the query or the fragment does not enter the route again.
    const isSameRoute = to.path === from.path && from.matched.length && !isBlank(from);
    if (isSameRoute && guard.permits(needsIn(to.matched))) return true;
    const { action, isForbidden } = await guard.decide(needsIn(to.matched), urlOf(to));
    if (action === 'enter') return true;
    if (latest !== to) return false;
    if (action === 'blank') return enterBlank(to);
    const hasPage = from.matched.length && !isBlank(from);
    const destination = (isForbidden && forbidden) || (action === 'stay' && hasPage ? undefined : fallback);
    if (!destination) return false;
    guard.divert();
    if (router.resolve(destination).path === to.path) return enterBlank(to);
    const { path, query, hash } = router.resolve(destination);
    return { path, query, hash, replace: action !== 'stay' || !hasPage };
  }

  const stopGuarding = router.beforeEach(beforeEach);
  if (isServer()) return [stopGuarding];
  const current = (): RouteLocationNormalized => router.currentRoute.value;
  return [
    stopGuarding,
    router.afterEach((to) => guard.arrived(urlOf(to))),
    routeReturns(session, async (path) => {
      // A navigation in the middle of hydration would render another page than the server did.
      await hydrated;
      await Promise.all([rendered?.(), router.replace(routeAt(path))]);
    }),
    guard.watch(
      () =>
        isHydrating || !session.engine
          ? undefined
          : { needs: needsIn(router.resolve(current().fullPath).matched), isShown: !isBlank(current()) },
      () => {
        if (!current().matched.length) return;
        guard.divert();
        go((session.user && forbidden) || fallback);
      },
      () => go(current().fullPath),
    ),
  ];
}
