import { defineComponent, h, onMounted, type Component } from 'vue';
import type { NavigationGuardReturn, RouteLocationNormalized, Router } from 'vue-router';
import { invalidSetting } from '../oidc/errors.js';
import type { Stop } from '../platform/ports.js';
import type { Session } from '../session/first-stage/session.js';
import { OWN_STATE, STATE_PREFIX } from '../session/shared/transaction.js';
import type { Needs } from '../session/shared/types.js';
import { isServer } from './connect.js';
import { destinationOf, RouteGuard, type RouteOptions } from './route-guard.js';
import { pathIn, routeInHash, type Routes } from './routes.js';
import { routeReturns, startUrl } from './routing.js';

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
  /** For a framework that makes the first navigation itself: resolves when that has rendered. Default: `hydrated`. */
  started?: Promise<unknown>;
  /** For an app with `<Suspense>`: resolves when the next route has rendered. */
  rendered?: () => Promise<unknown>;
}

type RouteRecord = RouteLocationNormalized['matched'][number];

const MARK = 'data-keycloak-placeholder';

const needsIn = (records: RouteRecord[]): Needs[] =>
  records.flatMap(({ path, meta: { auth } }) => {
    if (!auth || auth === true) return auth ? {} : [];
    if (typeof auth === 'object' && !Array.isArray(auth)) return auth;
    throw invalidSetting(`meta.auth of ${path}`, auth, 'true, or an object such as { roles }');
  });

const isCallback = ({ query: { state }, hash }: RouteLocationNormalized): boolean =>
  (typeof state === 'string' && state.startsWith(STATE_PREFIX)) || hash.startsWith(`#${STATE_PREFIX}`);

function routesOf(router: Router): Routes {
  const { base } = router.options.history;
  const isHash = base.includes('#');
  return {
    root: isHash ? base.replace(/[?#].*/, '') || '/' : `${base}/`,
    urlOf: (route) => new URL(router.resolve(route).href, location.href).href,
    routeOf: (url) => (isHash ? routeInHash(url) : pathIn(url).slice(base.length).replace(/^\/?/, '/')),
  };
}

/** Applies the route guard to a Vue router. */
export function guardRoutes(
  session: Session,
  router: Router,
  { hydrated, started = hydrated, rendered, ...options }: VueRouteOptions & Rendering,
): Stop[] {
  const guard = new RouteGuard(session, routesOf(router));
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
      setTimeout(() => go(guard.current));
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
  /** A router that began before this guard may be on a route that nobody has checked. */
  let hasChecked = false;
  async function beforeEach(
    to: RouteLocationNormalized,
    from: RouteLocationNormalized,
  ): Promise<NavigationGuardReturn> {
    latest = to;
    // A router that was made before this package loaded has read the URL with the callback in it.
    if (!isServer() && isCallback(to) && !OWN_STATE.test(startUrl))
      return { ...router.resolve(guard.routes.routeOf(startUrl)), replace: true };
    if (!needsIn(to.matched).length) return true;
    if (isServer() || isHydrating) return enterBlank(to);

    // A change of the query or the fragment does not enter the route again.
    const hasPage = hasChecked && !isBlank(from);
    if (hasPage && to.path === from.path && guard.permits(needsIn(to.matched))) return true;
    const { action, isForbidden } = await guard.decide(needsIn(to.matched), to.fullPath);
    if (action === 'enter') return true;
    if (latest !== to) return false;
    if (action === 'mocked' && hasPage) return false;
    if (action === 'blank' || action === 'mocked') return enterBlank(to);
    const destination = destinationOf({ action, isForbidden }, hasPage, options);
    if (!destination) return false;
    guard.divert();
    if (router.resolve(destination).path === to.path) return enterBlank(to);
    const { path, query, hash } = router.resolve(destination);
    return { path, query, hash, replace: action !== 'stay' || !hasPage };
  }

  const stopGuarding = router.beforeEach(beforeEach);
  if (isServer()) return [stopGuarding];
  const afterLoss = (): string => guard.destinationAfterLoss(options);
  const current = (): RouteLocationNormalized => router.currentRoute.value;
  if (!needsIn(current().matched).length) hasChecked = !!current().matched.length;
  else if (!started && enterBlank(current())) go(current().fullPath);
  return [
    stopGuarding,
    // The session may have ended while the route's chunk or its own guards kept it waiting.
    router.beforeResolve((to) => {
      if (isBlank(to) || guard.permits(needsIn(to.matched))) return true;
      guard.divert();
      return router.resolve(afterLoss()).path === to.path ? enterBlank(to) : afterLoss();
    }),
    router.afterEach((to, _, failure) => {
      hasChecked ||= !failure;
      guard.arrived(to.fullPath);
    }),
    routeReturns(guard, async (route) => {
      // A navigation in the middle of hydration would render another page than the server did.
      await started;
      await Promise.all([rendered?.(), router.replace(route)]);
    }),
    guard.watch(
      () =>
        isHydrating || !hasChecked || !session.engine
          ? undefined
          : { needs: needsIn(router.resolve(current().fullPath).matched), isShown: !isBlank(current()) },
      () => {
        guard.divert();
        go(afterLoss());
      },
      () => go(current().fullPath),
    ),
  ];
}
