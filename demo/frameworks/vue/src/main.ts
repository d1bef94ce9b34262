import { createApp, h } from 'vue';
import { createRouter, createWebHashHistory, createWebHistory } from 'vue-router';
import App from './App.vue';
import Orders from './Orders.vue';
import { session, settings } from './session';

// With no callback path, the app shows that hash routes work too.
const hashRoutes = settings.redirectUri === '/';

const router = createRouter({
  history: hashRoutes ? createWebHashHistory() : createWebHistory(),
  routes: [
    { path: '/home', component: { render: () => h('h1', 'Home') } },
    { path: '/orders', component: Orders, meta: { guarded: true } },
    { path: '/:other(.*)', redirect: '/home' },
  ],
});

router.beforeEach(async (to) => {
  if (!to.meta.guarded) return true;
  await session.ready;
  if (session.user) return true;
  if (session.error) return '/home';
  await session.login({ returnTo: router.resolve(to).href });
  return false;
});

if (!hashRoutes) {
  session.addEventListener('auth-return', (event) => {
    event.preventDefault();
    router.replace(event.detail.url.slice(location.origin.length));
  });
}

createApp(App).use(router).mount('#app');
