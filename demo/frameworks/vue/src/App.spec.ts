import { flushPromises, mount } from '@vue/test-utils';
import { getSession } from 'keycloak-login/session';
import { mockSession } from 'keycloak-login/testing';
import { keycloakLogin } from 'keycloak-login/vue';
import { expect, test } from 'vitest';
import { createMemoryHistory, createRouter } from 'vue-router';
import App from './App.vue';

// As an app's module would, before any mock.
const session = getSession({ url: 'https://id.example.com', realm: 'myapp', clientId: 'app' });

test.each(['Ann', 'Bob'])('greets %s, and leaves a guarded route when they are signed out', async (name) => {
  const mock = mockSession({ user: { name } });
  const page = (text: string) => ({ render: () => text });
  const routes = ['/', '/orders', '/admin'].map((path) => ({
    path,
    component: page(`At ${path}.`),
    meta: { auth: path !== '/' },
  }));
  const router = createRouter({ history: createMemoryHistory(), routes });
  const app = mount(App, { global: { plugins: [keycloakLogin({}, { router }), router] } });
  await router.push('/orders');
  await flushPromises();
  expect([session.user?.name, app.text()]).toEqual([
    name,
    expect.stringContaining(`Welcome, ${name}At /orders.`),
  ]);

  mock.set({});
  await flushPromises();
  expect([app.text(), mock.calls]).toEqual([expect.stringMatching(/Admin\s*At \/\.$/), []]);
  app.unmount();
});

test('renders no route, and starts no login, when the fallback is guarded too', async () => {
  const mock = mockSession({ user: {} });
  const routes = [{ path: '/:any(.*)', component: { render: () => 'Secret' }, meta: { auth: true } }];
  const router = createRouter({ history: createMemoryHistory(), routes });
  const app = mount(App, { global: { plugins: [keycloakLogin({}, { router }), router] } });
  await expect.poll(() => app.text()).toContain('Secret');
  mock.set({});
  await expect.poll(() => app.text()).not.toContain('Secret');
  expect(mock.calls).toEqual([]);
  mock.set({ user: {} });
  await expect.poll(() => app.text()).toContain('Secret');
});
