import { NEEDS, openDraft, testGuardedContent } from '../support/guarded-content.mjs';
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { createApp, h, KeepAlive, onUnmounted } from 'vue';
import { createRouter, createWebHistory, onBeforeRouteLeave, RouterView } from 'vue-router';

/** `keep` gives the props of a `<KeepAlive>`, and `change` may change the draft's route or the router. */
const vueApp =
  ({ keep, isKeyed, change } = {}) =>
  async (load, probe) => {
    const { keycloakLogin } = await load('keycloak-login/vue');
    const Draft = {
      name: 'Draft',
      data: () => ({ rows: '', isDraft: true }),
      setup() {
        const number = probe.mount();
        onUnmounted(() => probe.live.delete(number));
        onBeforeRouteLeave(probe.mayLeave);
        return { number };
      },
      async beforeRouteEnter(to, from, next) {
        const rows = await probe.loadRows();
        next((vm) => {
          vm.rows = rows;
        });
      },
      beforeRouteLeave(to, from, next) {
        next(this.isDraft && probe.mayLeave());
      },
      render: ({ number, rows }) => h('p', `Draft ${number}: ${rows}`),
    };
    const draft = { path: '/draft', component: async () => Draft, meta: { auth: NEEDS } };
    const page = (path, text) => ({ path, component: { render: () => text } });
    const router = createRouter({
      history: createWebHistory(),
      routes: [page('/', 'Home'), page('/welcome', 'Welcome')],
    });
    router.addRoute(change?.({ draft, router, probe }) ?? draft);
    const kept = ({ Component, route }) =>
      h(KeepAlive, keep, [Component && h(Component, isKeyed && { key: route.path })]);
    createApp({ render: () => h(RouterView, null, keep && kept) })
      .use(keycloakLogin({}, { router, fallback: '/welcome' }))
      .use(router)
      .mount(document.body.appendChild(document.createElement('div')));
    return { go: (path) => router.push(path), router };
  };

describe('Vue', () => testGuardedContent(vueApp()));

describe('Vue with KeepAlive by name', () =>
  testGuardedContent(vueApp({ keep: { include: 'Draft' } }), { keepsViews: true }));

describe('Vue with KeepAlive by key, and the guard on a parent with no component', () => {
  const change = ({ draft: { meta, component } }) => ({
    path: '/draft',
    meta,
    children: [{ path: '', component }],
  });
  testGuardedContent(vueApp({ keep: {}, isKeyed: true, change }), { keepsViews: true });
});

test("the draft's own leave guards still hold its user", async () => {
  const { probe, follow, shows } = await openDraft(vueApp());
  probe.isDirty = true;
  await follow('/');
  await shows('Draft 1: ann at acme', { live: [1], prompts: 1 });
});

for (const [what, answer] of [
  ['refuses', () => false],
  ['never answers', () => new Promise(() => {})],
]) {
  test(`a logout removes the draft though a global guard ${what}, and the user can leave later`, async () => {
    const { app, probe, set, shows, follow } = await openDraft(vueApp());
    probe.isDirty = true;
    const stop = app.router.beforeEach(answer);
    set({ user: null });
    await shows('');
    stop();
    await follow('/');
    await shows('Home', { path: '/' });
  });
}

test('a switch in a navigation guard ends on the route that asked for it', async () => {
  const change = ({ router, probe }) => {
    router.beforeEach(({ query }) => probe.session.switchOrganization(query.at ?? 'acme'));
  };
  const { probe, follow, shows } = await openDraft(vueApp({ change }));
  const release = probe.hold();
  await follow('/draft?at=beta');
  await shows('');
  release();
  await shows('Draft 2: ann at beta', { path: '/draft?at=beta', live: [2] });
});

test("a role that a child route loses leaves its layout's state alone", async () => {
  let layouts = 0;
  const component = {
    setup() {
      layouts++;
      return () => h(RouterView);
    },
  };
  const welcome = { path: '/welcome', component: { render: () => 'Welcome' } };
  const change = ({ draft, router }) => {
    router.clearRoutes();
    return { path: '/', component, meta: { auth: true }, children: [draft, welcome] };
  };
  const { set, shows } = await openDraft(vueApp({ change }));
  set({ roles: [] });
  await shows('Welcome', { path: '/welcome' });
  assert.equal(layouts, 1);
});
