// One small app in each framework, for simulated-page.mjs. Each shows the name of its route, and has `go(path)`.
import './simulated-page.mjs';
import '@angular/compiler';
import { APP_BASE_HREF, BrowserPlatformLocation, PlatformLocation } from '@angular/common';
import {
  Component,
  DOCUMENT,
  enableProdMode,
  provideZonelessChangeDetection,
  runInInjectionContext,
} from '@angular/core';
import { createApplication } from '@angular/platform-browser';
import { provideRouter, Router, RouterOutlet } from '@angular/router';
import { createElement, useSyncExternalStore } from 'react';
import { createRoot } from 'react-dom/client';
import { createBrowserRouter, RouterProvider } from 'react-router';
import { createApp, h } from 'vue';
import { createRouter, createWebHistory, RouterView } from 'vue-router';

const ROUTES = [
  { path: '/', name: 'Home' },
  { path: '/welcome', name: 'Welcome' },
  { path: '/denied', name: 'Denied' },
  { path: '/orders', name: 'Orders', needs: {} },
  { path: '/admin', name: 'Admin', needs: { roles: 'admin' } },
  { path: '/approvals', name: 'Approvals', needs: { anyRole: ['approver', 'admin'] } },
  { path: '/misspelled', name: 'Misspelled', needs: { rolse: 'admin' } },
];

const fallback = '/welcome';

const routeAt = (path) => ROUTES.find((route) => route.path === path);
export const container = (tag = 'div') => document.body.appendChild(document.createElement(tag));

/** For the stand-ins of routers, which follow `popstate`. */
function navigate(path, { replace } = {}) {
  history[replace ? 'replaceState' : 'pushState'](null, '', path);
  dispatchEvent(new PopStateEvent('popstate'));
}

function vueApp() {
  const routes = ROUTES.map(({ path, name, needs }) => ({
    path,
    meta: { auth: needs },
    component: { render: () => name },
  }));
  const router = createRouter({ history: createWebHistory(), routes });
  return { router, vue: createApp({ render: () => h(RouterView) }), go: (path) => router.push(path) };
}

async function vue(load, { settings, forbidden }) {
  const { keycloakLogin, useAuth } = await load('keycloak-login/vue');
  const app = vueApp();
  app.vue
    .use(keycloakLogin(settings, { router: app.router, fallback, forbidden }))
    .use(app.router)
    .mount(container());
  const auth = app.vue.runWithContext(useAuth);
  return { go: app.go, auth: () => auth };
}

async function nuxt(load, { settings, forbidden }) {
  globalThis.hostModules = { defineNuxtPlugin: (plugin) => plugin };
  const options = { plugins: [], build: { transpile: [] }, runtimeConfig: { public: {} } };
  (await load('keycloak-login/nuxt')).default({ ...settings, fallback, forbidden }, { options });
  const { default: plugin } = await load(options.plugins[0]);
  const { useAuth } = await load('keycloak-login/vue');
  const app = vueApp();
  const $config = { ...options.runtimeConfig, app: { baseURL: '/' } };
  const hook = (_, listener) => app.router.isReady().then(listener);
  plugin({ $config, $router: app.router, vueApp: app.vue, payload: {}, hook, runWithContext() {} });
  app.vue.use(app.router).mount(container());
  const auth = app.vue.runWithContext(useAuth);
  return { go: app.go, auth: () => auth };
}

enableProdMode();

const angularPages = new Map(
  ROUTES.map(({ name }) => [
    name,
    Component({ selector: `app-${name.toLowerCase()}`, template: name })(class {}),
  ]),
);
const AngularRoot = Component({
  selector: 'app-root',
  imports: [RouterOutlet],
  template: '<router-outlet />',
})(class {});

export const angularApp = (providers) =>
  createApplication({
    providers: [
      provideZonelessChangeDetection(),
      // Angular's platform would keep those of the first page.
      { provide: DOCUMENT, useValue: document },
      { provide: PlatformLocation, useFactory: () => new BrowserPlatformLocation() },
      { provide: APP_BASE_HREF, useValue: '/' },
      providers,
    ],
  });

async function angular(load, { settings, forbidden }) {
  const { authGuard, injectAuth, provideKeycloakLogin } = await load('keycloak-login/angular');
  const routes = ROUTES.map(({ path, name, needs }) => ({
    path: path.slice(1),
    component: angularPages.get(name),
    canActivate: needs ? [authGuard(needs)] : [],
  }));
  const app = await angularApp([
    provideRouter(routes),
    provideKeycloakLogin(settings, { fallback, forbidden }),
  ]);
  app.bootstrap(AngularRoot, container('app-root'));
  const signals = runInInjectionContext(app.injector, injectAuth);
  return {
    go: (path) => app.injector.get(Router).navigateByUrl(path),
    auth: () => ({ ...signals, status: signals.status(), user: signals.user(), error: signals.error() }),
  };
}

/** Renders a provider around the content. `auth()` is what `useAuth()` last returned in it. */
function renderReact({ AuthProvider, useAuth }, settings, content) {
  let auth;
  function Reader() {
    auth = useAuth();
  }
  createRoot(container()).render(
    createElement(AuthProvider, { settings, fallback }, createElement(Reader), content),
  );
  return () => auth;
}

const guarded = (Guard, { name, needs }, forbidden) =>
  needs
    ? createElement(
        Guard,
        { ...needs, 'data-testid': name, className: name, forbidden: forbidden && 'Denied' },
        name,
      )
    : name;

async function react(load, { settings, forbidden }) {
  const entry = await load('keycloak-login/react');
  const router = createBrowserRouter(
    ROUTES.map((route) => ({ path: route.path, element: guarded(entry.Guard, route, forbidden) })),
  );
  const auth = renderReact(entry, settings, createElement(RouterProvider, { router }));
  return { go: (path) => router.navigate(path), auth };
}

async function reactLoaders(load, { settings }) {
  const entry = await load('keycloak-login/react');
  (await load('keycloak-login/session')).getSession(settings);
  const router = createBrowserRouter(
    ROUTES.map(({ path, name, needs }) => ({
      path,
      element: name,
      hydrateFallbackElement: createElement('p'),
      loader: needs && ((event) => entry.requireAuth({ ...event, fallback, ...needs })),
    })),
  );
  const auth = renderReact(entry, undefined, createElement(RouterProvider, { router }));
  return { go: (path) => router.navigate(path), auth };
}

async function next(load, { settings, forbidden }) {
  const follow = (listener) => {
    addEventListener('popstate', listener);
    return () => removeEventListener('popstate', listener);
  };
  const usePathname = () => useSyncExternalStore(follow, () => location.pathname);
  const router = { replace: (path) => navigate(path, { replace: true }) };
  globalThis.hostModules = { usePathname, useRouter: () => router, useServerInsertedHTML() {} };
  const entry = await load('keycloak-login/next');
  const Page = () => guarded(entry.Guard, routeAt(usePathname()), forbidden);
  return { go: navigate, auth: renderReact(entry, settings, createElement(Page)) };
}

/** Subscribes as a component's `$auth` does, and returns the reader of the latest value. */
function latestOf(store) {
  let latest;
  store.subscribe((value) => {
    latest = value;
  });
  return () => latest;
}

async function svelte(load, { settings, forbidden }) {
  const { auth, guard, guardState, setupAuth } = await load('keycloak-login/svelte');
  const latest = latestOf(auth);
  setupAuth(settings, { fallback });
  const outlet = container();
  let unmount;
  function render() {
    const { name, needs } = routeAt(location.pathname);
    const show = (state) => {
      outlet.textContent = { true: name, allowed: name, forbidden: 'Denied' }[state] ?? '';
    };
    unmount?.();
    unmount = needs ? (forbidden ? guardState : guard)(needs).subscribe(show) : show(true);
  }
  addEventListener('popstate', render);
  render();
  return { go: navigate, auth: latest };
}

async function sveltekit(load, { settings }) {
  const [outlet, navigating] = [container(), {}];
  /** Runs the route's `load`, and follows its redirect. */
  async function goto(path, { replaceState } = {}) {
    const to = { url: new URL(path, location.href) };
    const { name, needs } = routeAt(to.url.pathname);
    navigating.to = to;
    const stop =
      needs &&
      (await entry
        .requireAuth({ url: to.url, params: {}, route: { id: path }, fetch, ...needs })
        .catch((thrown) => thrown));
    if (navigating.to !== to) return;
    if (stop?.location) return goto(stop.location, { replaceState });
    navigating.to = null;
    history[replaceState ? 'replaceState' : 'pushState'](null, '', to.url.href);
    outlet.textContent = stop ? `Error ${stop.status}` : name;
  }
  const invalidateAll = () => goto(location.href, { replaceState: true });
  const stopWith = (field) => (status, value) => {
    throw { status, [field]: value };
  };
  globalThis.hostModules = {
    goto,
    invalidateAll,
    navigating,
    page: { status: 200 },
    resolve: (path) => path,
    error: stopWith('message'),
    redirect: stopWith('location'),
    VERSION: '2.0.0',
  };
  const entry = await load('keycloak-login/sveltekit');
  entry.setupAuth(settings, { fallback });
  void invalidateAll();
  return { go: goto, auth: latestOf(entry.auth) };
}

/** `guards` says where an app's guards run: in the `router`, in a route's `component`, or in its `loader`. */
export const APPS = {
  Vue: { start: vue, guards: 'router' },
  Nuxt: { start: nuxt, guards: 'router', needsPlainSettings: true },
  Angular: { start: angular, guards: 'router' },
  React: { start: react, guards: 'component' },
  'Next.js': { start: next, guards: 'component' },
  Svelte: { start: svelte, guards: 'component' },
  'React Router loaders': { start: reactLoaders, guards: 'loader', needsPlainSettings: true },
  SvelteKit: { start: sveltekit, guards: 'loader' },
};
