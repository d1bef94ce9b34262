import { defineComponent, h, nextTick, onMounted, type Component } from 'vue';
import type { NavigationGuardReturn, RouteLocationNormalized, Router } from 'vue-router';
import { invalidSetting } from '../oidc/errors.js';
import type { Stop } from '../platform/ports.js';
import type { Session } from '../session/first-stage/session.js';
import { OWN_STATE, STATE_PREFIX } from '../session/shared/transaction.js';
import type { Needs } from '../session/shared/types.js';
import { isServer } from './connect.js';
import { destinationOf, RouteGuard, untilGesture, type Decision, type RouteOptions } from './route-guard.js';
import { pathIn, routeInHash, type Routes } from './routes.js';
import { routeReturns, startUrl } from './routing.js';
import { GuardedViews, type RouteRecord } from './vue-content.js';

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
  /** For a framework with a cache of its own: called when an identity has ended and its views have been unmounted. */
  onRemoved?: () => void;
}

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
  { hydrated, started = hydrated, rendered, onRemoved, ...options }: VueRouteOptions & Rendering,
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
  /** The records of a blank route, each with the one that it stands in for. */
  const placeholders = new WeakMap<RouteRecord, RouteRecord>();
  /** Lets the navigation end, with a placeholder in place of the guarded components. */
  const enterBlank = (to: RouteLocationNormalized): true => {
    const index = to.matched.findIndex(({ meta }) => meta.auth);
    const record = {
      ...(to.matched[index] as RouteRecord),
      components: { default: Placeholder },
      beforeEnter: undefined,
      instances: {},
    };
    placeholders.set(record, to.matched[index] as RouteRecord);
    to.matched.splice(index, Infinity, record);
    return true;
  };
  const isBlank = ({ matched }: RouteLocationNormalized): boolean =>
    matched.some((record) => placeholders.has(record));

  const current = (): RouteLocationNormalized => router.currentRoute.value;
  const views = new GuardedViews(guard, Placeholder, () => isBlank(current()));

  /**
   * Marks the current route as blank, with no navigation. Its guarded records become copies that have no leave guards.
   * The router takes the real ones for new when they are entered again, and so runs `beforeEnter` and `beforeRouteEnter`.
   */
  function blankCurrent(): void {
    const route = current();
    const matched = route.matched.map((record, index) => {
      if (!needsIn(route.matched.slice(0, index + 1)).length) return record;
      const state = { instances: {}, enterCallbacks: {}, leaveGuards: new Set(), updateGuards: new Set() };
      const copy = { ...record, ...state, aliasOf: undefined } as RouteRecord;
      placeholders.set(copy, record);
      return copy;
    });
    // Internal: the router documents this ref only for reading.
    Object.assign(router.currentRoute, { value: { ...route, matched } });
  }

  let latest: RouteLocationNormalized;
  /** The navigation under way, unless the user has done something else since it began. */
  const pending = untilGesture<RouteLocationNormalized>();
  /** The identity for which each navigation has passed the guard. */
  const enteredFor = new WeakMap<RouteLocationNormalized, string | null>();
  /** A router that began before this guard may be on a route that nobody has checked. */
  let hasChecked = false;
  async function beforeEach(
    to: RouteLocationNormalized,
    from: RouteLocationNormalized,
  ): Promise<NavigationGuardReturn> {
    latest = to;
    pending.set(to);
    // A router that was made before this package loaded has read the URL with the callback in it.
    if (!isServer() && isCallback(to) && !OWN_STATE.test(startUrl))
      return { ...router.resolve(guard.routes.routeOf(startUrl)), replace: true };
    if (!needsIn(to.matched).length) return true;
    if (isServer() || isHydrating) return enterBlank(to);

    // A change of the query or the fragment does not enter the route again.
    const hasPage = hasChecked && !isBlank(from);
    const isOnRoute = hasPage && to.path === from.path && guard.permits(needsIn(to.matched));
    const { action, isForbidden }: Decision = isOnRoute
      ? { action: 'enter' }
      : await guard.decide(needsIn(to.matched), to.fullPath);
    enteredFor.set(to, session.identity);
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

  const afterLoss = (): string => guard.destinationAfterLoss(options);

  /** Nuxt's `keepalive` fails if a page's key later has another component, so hydration renders the placeholder in the page's own wrapper. */
  function wrapPlaceholder({ matched }: RouteLocationNormalized): true {
    const placeholder = matched.at(-1) as RouteRecord;
    const record = placeholders.get(placeholder);
    if (!record?.components?.default) return true;
    views.wrap(record, needsIn(matched));
    placeholder.components = { default: record.components.default };
    return true;
  }

  /** The session may have changed while the route's chunk or its own guards kept it waiting. */
  function beforeResolve(to: RouteLocationNormalized, from: RouteLocationNormalized): NavigationGuardReturn {
    if (!needsIn(to.matched).length) return true;
    if (isBlank(to)) return !isHydrating || wrapPlaceholder(to);
    if (!guard.permits(needsIn(to.matched))) {
      guard.divert();
      return router.resolve(afterLoss()).path === to.path ? enterBlank(to) : afterLoss();
    }
    // Its guards may have fetched data for the last identity, or been skipped for a layout that has been removed since.
    const isOutdated = enteredFor.get(to) !== session.identity || (from !== current() && isBlank(current()));
    if (isOutdated) return { path: to.path, query: to.query, hash: to.hash };
    for (const [index, record] of to.matched.entries()) {
      const needs = needsIn(to.matched.slice(0, index + 1));
      if (needs.length) views.wrap(record, needs);
    }
    return true;
  }

  async function enterAgain(): Promise<void> {
    // The app may have switched in a navigation guard, or may navigate straight after the switch. That navigation goes first.
    await new Promise((resolve) => setTimeout(resolve));
    if (pending.value)
      await new Promise<void>((resolve) => {
        const stop = router.afterEach(() => {
          stop();
          resolve();
        });
      });
    if (isBlank(current())) await go(current().fullPath);
  }

  const stopGuarding = router.beforeEach(beforeEach);
  if (isServer()) return [stopGuarding];
  if (!needsIn(current().matched).length) hasChecked = !!current().matched.length;
  else if (!started && enterBlank(current())) go(current().fullPath);
  return [
    stopGuarding,
    router.beforeResolve(beforeResolve),
    router.afterEach((to, _, failure) => {
      hasChecked ||= !failure;
      if (!failure || to === latest) pending.set(undefined);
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
      (_, isLost) => {
        blankCurrent();
        if (!isLost) return void guard.reenter(current().fullPath, enterAgain);
        guard.divert();
        go(afterLoss());
      },
      () => go(current().fullPath),
    ),
    guard.onChange((_, hasIdentityEnded) => {
      // In a microtask, when every view has heard of the change and Vue has scheduled its render.
      if (onRemoved && hasIdentityEnded) queueMicrotask(() => void nextTick(onRemoved));
    }),
  ];
}
