import assert from 'node:assert/strict';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { test } from 'node:test';
import { send } from '../../demo/lib/http.mjs';
import { root } from '../../demo/lib/project.mjs';
import { arrivesAt, submitForm } from '../support/page.mjs';
import { stage } from '../support/stage.mjs';

/** Runs an app with no build step. `code` gets `settings`, `Vue`, `VueRouter` and `routes`. */
async function vueStage(t, code, options) {
  const scene = await stage(t, options);
  const { app, settings } = scene;
  const imports = { '/dist/lib/index.js': '/dist/keycloak-login.js' };
  for (const name of ['vue', 'vue-router']) {
    const source = await readFile(join(root, 'node_modules', name, 'dist', `${name}.esm-browser.prod.js`));
    app.routes[(imports[name] = `/${name}.js`)] = (response) =>
      send(response, 200, 'text/javascript', source);
  }
  app.body = `<script type="importmap">${JSON.stringify({ imports })}</script><div id="app"></div>
    <script type="module">
      import * as Vue from 'vue';
      import * as VueRouter from 'vue-router';
      const settings = ${JSON.stringify({ url: settings.url, realm: settings.realm, clientId: settings['client-id'] })};
      const routes = [
        { path: '/orders', component: { template: '<h1>Orders</h1>' }, meta: { auth: true } },
        { path: '/:other(.*)', component: { template: '<h1>Home</h1>' } },
      ];
      ${code}
    </script>`;
  return scene;
}

test("an app that uses the tag's events and getSession(settings), with no framework entry, still works", async (t) => {
  const code = `import { getSession } from '/dist/keycloak-login.js';
    const session = getSession({ ...settings, redirectUri: '/callback' });
    const router = VueRouter.createRouter({ history: VueRouter.createWebHistory(), routes });
    router.beforeEach(async (to) => {
      await session.ready;
      if (!to.meta.auth || session.user) return true;
      if (!session.error) await session.login({ returnTo: to.fullPath });
      return false;
    });
    session.addEventListener('auth-return', (event) => {
      event.preventDefault();
      router.replace(event.detail.url.slice(location.origin.length));
    });
    const app = Vue.createApp({
      data: () => ({ settings, name: '' }),
      template: '<keycloak-login v-bind="settings" @token="name = $event.detail.user.name" /><p>Hi {{ name }}</p><RouterView />',
    });
    app.config.compilerOptions.isCustomElement = (tag) => tag === 'keycloak-login';
    app.use(router).mount('#app');`;
  const { open, page, user, app } = await vueStage(t, code, { attributes: { 'redirect-uri': '/callback' } });
  await open('/orders?id=7#top');
  await submitForm(page, user);
  await page.getByText('Orders').waitFor();
  await page.getByText('Hi Test User').waitFor();
  assert.deepEqual([page.url(), app.loads.length], [`${app.origin}/orders?id=7#top`, 2]);
});

test("with hash routes the deep link is restored, and the callback's parameters never come back", async (t) => {
  const code = `import { keycloakLogin } from '/dist/lib/frameworks/vue.js';
    const router = VueRouter.createRouter({ history: VueRouter.createWebHashHistory(), routes });
    Vue.createApp({ template: '<keycloak-login /><RouterLink to="/orders">All</RouterLink><RouterView />' })
      .use(keycloakLogin(settings, { router })).use(router).mount('#app');`;
  const { open, page, user, app } = await vueStage(t, code);
  await open('/#/orders?id=7');
  await submitForm(page, user);
  await page.getByText('Orders').waitFor();
  assert.equal(page.url(), `${app.origin}/#/orders?id=7`);
  await page.getByRole('link', { name: 'All' }).click();
  await arrivesAt(page, `${app.origin}/#/orders`);
});
