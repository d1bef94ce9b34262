import * as Vue from 'vue';
import type { Router } from 'vue-router';
import type { Session } from '../session/first-stage/session.js';
import { LOADING } from '../session/shared/snapshot.js';
import type { Snapshot } from '../session/shared/types.js';
import { connect, isServer, methodsOf, requireVersion, type Auth, type Settings } from './connect.js';
import { appRoot, baseIn } from './routes.js';
import { guardRoutes, type Rendering, type VueRouteOptions } from './vue-router.js';

export type { Auth, Settings };

requireVersion('Vue', Vue.version, '3.5');

export interface PluginOptions extends VueRouteOptions, Rendering {
  router?: Router;
  /** The base path of an app with no router. Default: that of `<base>`, or Vite's `base`. */
  base?: string;
}

const AUTH: Vue.InjectionKey<Auth> = Symbol.for('keycloak-login auth');

function reactiveAuth(session: Session, app?: Vue.App, hydrated?: Promise<unknown>): Auth {
  const current = Vue.shallowRef(LOADING);
  let stop: (() => void) | undefined;
  const follow = (): void => {
    stop = session.subscribe((snapshot) => {
      current.value = snapshot;
    });
  };
  if (hydrated) void hydrated.then(follow);
  else follow();
  app?.onUnmount(() => stop?.());
  const fields = Object.keys(LOADING).map(
    (name) => [name, { enumerable: true, get: () => current.value[name as keyof Snapshot] }] as const,
  );
  const methods = methodsOf(
    () => session,
    () => current.value,
  );
  return Vue.reactive(Object.defineProperties(methods, Object.fromEntries(fields))) as Auth;
}

/** As components, the tags need no `isCustomElement` in the compiler's settings. */
function asComponent(tag: string): Vue.FunctionalComponent {
  const component: Vue.FunctionalComponent = (_, { attrs, slots }) => Vue.h(tag, attrs, slots.default?.());
  return Object.assign(component, { inheritAttrs: false });
}

/**
 * The Vue plugin. With `router` it guards the routes that have `meta.auth`.
 * @example
 * createApp(App).use(keycloakLogin({ url, realm, clientId }, { router })).use(router).mount('#app');
 */
export function keycloakLogin(
  settings: Settings,
  { router, base, hydrated, ...options }: PluginOptions = {},
): Vue.Plugin {
  const session = connect(settings);
  session.setRouting({
    root: baseIn(base) ?? appRoot(),
    isClientRouted: !isServer() && !!router && !hydrated && !options.started,
  });
  // Here and not on install, so that the guard is in place whichever of the two is installed first.
  const stops = router ? guardRoutes(session, router, { ...options, hydrated }) : [];
  return {
    install(app) {
      for (const tag of ['keycloak-login', 'keycloak-show', 'keycloak-claim'])
        app.component(tag, asComponent(tag));
      app.provide(AUTH, reactiveAuth(session, app, hydrated));
      app.onUnmount(() => stops.forEach((stop) => stop()));
    },
  };
}

let pageAuth: { session: Session; auth: Auth } | undefined;

/**
 * The reactive state and the session's methods. With no plugin, as in a component's test, it is the page's one session.
 * @example
 * const auth = useAuth(); // <p v-if="auth.user">{{ auth.user.name }}</p>
 */
export function useAuth(): Auth {
  const provided = Vue.hasInjectionContext() ? Vue.inject(AUTH, undefined) : undefined;
  if (provided) return provided;
  const session = connect();
  if (pageAuth?.session !== session) pageAuth = { session, auth: reactiveAuth(session) };
  return pageAuth.auth;
}
