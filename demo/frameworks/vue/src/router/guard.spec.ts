import { mockSession } from 'keycloak-login/testing';
import { keycloakLogin } from 'keycloak-login/vue';
import { expect, test, vi } from 'vitest';
import { createSSRApp, h } from 'vue';
import { createMemoryHistory, createRouter, RouterView } from 'vue-router';
import { renderToString } from 'vue/server-renderer';

function routerAt(path: string, options = {}) {
  const page = (text: string) => ({ render: () => h('h1', text) });
  const history = createMemoryHistory('/');
  history.replace(path);
  const router = createRouter({
    history,
    routes: [
      { path: '/', component: page('Home') },
      { path: '/no-access', component: page('No access') },
      { path: '/admin', component: page('Admin'), meta: { auth: { roles: 'admin' } } },
      { path: '/pay', component: page('Pay'), meta: { auth: { maxAge: '5m' } } },
    ],
  });
  const app = createSSRApp(() => h('main', h(RouterView))).use(keycloakLogin({}, { router, ...options }));
  return { router, app: app.use(router) };
}

test.each([
  [{}, '/'],
  [{ forbidden: '/no-access' }, '/no-access'],
  [{ fallback: '/admin' }, '/admin'],
])('isReady() resolves for a bookmark of a route whose role is lacking, with %j', async (options, path) => {
  mockSession({ user: {} });
  const { router, app } = routerAt('/admin', options);
  await router.isReady();
  expect(router.currentRoute.value.path).toBe(path);
  expect(await renderToString(app)).not.toContain('Admin');
});

test('maxAge is asked on entering a route, and not for a change of its query', async () => {
  const mock = mockSession({ user: {} });
  const { router } = routerAt('/pay');
  await router.isReady();
  mock.set({ user: { auth_time: 1 } });
  await router.replace({ query: { step: '2' } });
  expect([router.currentRoute.value.fullPath, mock.calls]).toEqual(['/pay?step=2', []]);
});

test('a server renders the shell in place of a guarded route', async () => {
  vi.stubGlobal('document', undefined);
  const { router, app } = routerAt('/admin');
  await router.isReady();
  const html = await renderToString(app).finally(vi.unstubAllGlobals);
  expect([html.includes('<main>'), html.includes('Admin'), router.currentRoute.value.path]).toEqual([
    true,
    false,
    '/admin',
  ]);
});

test.each([1, 2, 3])('a guarded route records one login and settles, in run %i', async () => {
  const mock = mockSession();
  const { router } = routerAt('/');
  await router.isReady();
  await router.push('/pay');
  expect([mock.calls.length, router.currentRoute.value.path]).toEqual([1, '/']);
});
