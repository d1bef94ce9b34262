import { createRouter, createWebHistory } from 'vue-router';
import HomeView from '../views/HomeView.vue';

const orders = () => import('../views/OrdersView.vue');

export default createRouter({
  history: createWebHistory(),
  routes: [
    { path: '/', component: HomeView },
    { path: '/orders', component: orders, meta: { auth: true } },
    { path: '/admin', component: orders, meta: { auth: { roles: ['admin'] } } },
  ],
});
