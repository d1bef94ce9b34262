import {
  h,
  hasInjectionContext,
  inject,
  reactive,
  shallowRef,
  type App,
  type FunctionalComponent,
  type InjectionKey,
  type Plugin,
} from 'vue';
import type { RouteLocationNormalized, Router } from 'vue-router';
import type { Handle } from '../session/handle.js';
import { STATE_PREFIX } from '../session/login/transaction.js';
import type { Needs, SessionOptions } from '../session/core/types.js';
import { admit, admitsAsIs } from './route-guard.js';
import {
  connect,
  isServer,
  methodsOf,
  pathIn,
  routeReturns,
  type Auth,
  type RouteOptions,
} from './connect.js';

export type { Auth };

declare module 'vue-router' {
  interface RouteMeta {
    auth?: boolean | Needs;
  }
}

const AUTH: InjectionKey<Auth> = Symbol('keycloak-login');

function reactiveAuth(session: Handle, app?: App): Auth {
  const current = shallowRef(session.snapshot);
  const stop = session.subscribe((snapshot) => (current.value = snapshot));
  app?.onUnmount(stop);
  const fields = Object.keys(current.value).map(
    (name) =>
      [name, { enumerable: true, get: () => current.value[name as keyof typeof current.value] }] as const,
  );
  return reactive(
    Object.defineProperties(
      methodsOf(
        () => session,
        () => current.value,
      ),
      Object.fromEntries(fields),
    ),
  ) as Auth;
}

const needsOf = ({ matched }: RouteLocationNormalized): Needs[] =>
  matched.flatMap(({ meta: { auth } }) => (auth === true ? {} : auth || []));

function guardRoutes(session: Handle, router: Router, fallback: string): (() => void)[] {
  const nowhere = router.currentRoute.value;
  const isNowhere = (): boolean => !router.currentRoute.value.matched.length;
  /** Set while the router is on its way to the fallback. */
  let isRetreating = false;
  let isBlank = false;
  const retreat = async (): Promise<void> => {
    isRetreating = true;
    await router.replace({ ...router.resolve(fallback), force: true }).finally(() => (isRetreating = false));
    isBlank = needsOf(router.currentRoute.value).some((needs) => !session.permits(needs)) || isNowhere();
    // The fallback is guarded too, so no route renders.
    if (isBlank) router.currentRoute.value = nowhere;
  };
  const { base } = router.options.history;
  const routeAt = (path: string): string =>
    base.includes('#') ? (path.split('#')[1] ?? '/') : path.slice(base.length) || '/';
  let latest: RouteLocationNormalized;

  return [
    routeReturns(session, (path) => router.replace(routeAt(path))),
    router.beforeEach(async (to) => {
      latest = to;
      // A router that was made before this package loaded has read the URL with the callback in it.
      const { state } = to.query;
      if (
        isNowhere() &&
        typeof state === 'string' &&
        !isServer() &&
        !location.href.includes(state) &&
        state.startsWith(STATE_PREFIX)
      )
        return routeAt(pathIn(location.href));

      for (const needs of needsOf(to)) {
        if (isServer()) return false;
        if (
          isRetreating
            ? admitsAsIs(session, needs)
            : await admit(session, needs, new URL(router.resolve(to).href, location.href).href)
        )
          continue;
        // After a callback, the page that is showing is only where the server sent the user.
        if (!isRetreating && latest === to && (isNowhere() || !session.engine.gestures.count))
          setTimeout(() => void retreat());
        return false;
      }
      return true;
    }),
    session.subscribe(({ user }) => {
      const isLost = needsOf(router.currentRoute.value).some((needs) => !session.permits(needs));
      if (isLost || (isBlank && user && isNowhere())) void retreat();
    }),
  ];
}

/** As components, the tags need no `isCustomElement` in the compiler's settings. */
function asComponent(tag: string): FunctionalComponent {
  const component: FunctionalComponent = (_, { attrs, slots }) => h(tag, attrs, slots.default?.());
  return Object.assign(component, { inheritAttrs: false });
}

/** `app.use(keycloakLogin(settings, { router }))`. */
export function keycloakLogin(
  settings: SessionOptions,
  { router, fallback = '/' }: RouteOptions & { router?: Router } = {},
): Plugin {
  const base = router?.options.history.base ?? '';
  const session = connect(settings, base.includes('#') ? base.replace(/[?#].*/, '') || '/' : `${base}/`);
  // Here and not on install, so that the guard is in place whichever of the two is installed first.
  const stops = router ? guardRoutes(session, router, fallback) : [];
  return {
    install(app) {
      for (const tag of ['keycloak-login', 'keycloak-show', 'keycloak-claim'])
        app.component(tag, asComponent(tag));
      app.provide(AUTH, reactiveAuth(session, app));
      app.onUnmount(() => stops.forEach((stop) => stop()));
    },
  };
}

let pageAuth: { session: Handle; auth: Auth } | undefined;

/** The reactive state and the session's methods. With no plugin, as in a component's test, it is the page's one session. */
export function useAuth(): Auth {
  const provided = hasInjectionContext() ? inject(AUTH, undefined) : undefined;
  if (provided) return provided;
  const session = connect();
  if (pageAuth?.session !== session) pageAuth = { session, auth: reactiveAuth(session) };
  return pageAuth.auth;
}
