import { NEEDS, openDraft, testGuardedContent } from '../support/guarded-content.mjs';
import { angularApp, container } from '../support/framework-apps.mjs';
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { Component, DestroyRef, inject } from '@angular/core';
import {
  ActivatedRoute,
  BaseRouteReuseStrategy,
  provideRouter,
  Router,
  RouteReuseStrategy,
  RouterOutlet,
} from '@angular/router';

/** Keeps every view by its path, as apps with tabs do. */
class KeepAll extends BaseRouteReuseStrategy {
  #handles = new Map();
  #keyOf = ({ pathFromRoot }) => pathFromRoot.map(({ routeConfig }) => routeConfig?.path).join('/');
  shouldDetach = () => true;
  shouldAttach = (route) => !!this.retrieve(route);
  retrieve = (route) => this.#handles.get(this.#keyOf(route)) ?? null;
  store = (route, handle) => this.#handles.set(this.#keyOf(route), handle);
  shouldReuseRoute = (future, current) => this.#keyOf(future) === this.#keyOf(current);
}

let components = 0;
function component(template, type = class {}) {
  components++;
  return Component({ selector: `app-${components}`, imports: [RouterOutlet], template })(type);
}

const angular =
  ({ place = 'canActivate', strategy, welcome, before = [], hasLayout } = {}) =>
  async (load, probe) => {
    const { authGuard, provideKeycloakLogin } = await load('keycloak-login/angular');
    class Draft {
      number = probe.mount();
      rows = inject(ActivatedRoute).snapshot.data.rows;
      mayLeave = probe.mayLeave;
      stop = inject(DestroyRef).onDestroy(() => probe.live.delete(this.number));
    }
    const draft = {
      component: component('Draft {{ number }}: {{ rows }}', Draft),
      resolve: { rows: probe.loadRows },
      canDeactivate: [(instance) => instance.mayLeave()],
    };
    const guard = { path: 'draft', [place]: [...before.map((each) => each(probe)), authGuard(NEEDS)] };
    const layout = {
      component: component('<router-outlet />'),
      loadChildren: async () => [{ path: '', ...draft }],
    };
    const routes = [
      { path: '', pathMatch: 'full', component: component('Home') },
      { path: 'welcome', component: component('Welcome'), ...welcome },
      {
        ...guard,
        ...(hasLayout ? layout : draft),
        runGuardsAndResolvers: before.length ? 'always' : undefined,
      },
    ];
    const app = await angularApp([
      provideRouter(routes),
      provideKeycloakLogin({}, { fallback: '/welcome' }),
      strategy ? { provide: RouteReuseStrategy, useFactory: () => new strategy() } : [],
    ]);
    app.bootstrap(component('<router-outlet />'), container());
    return { go: (path) => app.injector.get(Router).navigateByUrl(path) };
  };

describe('Angular', () => testGuardedContent(angular()));

describe('Angular with canActivateChild', () =>
  testGuardedContent(angular({ place: 'canActivateChild', hasLayout: true })));

describe('Angular with a RouteReuseStrategy', () =>
  testGuardedContent(angular({ strategy: KeepAll }), { keepsViews: true }));

describe('Angular with a RouteReuseStrategy, and canMatch on a layout', () =>
  testGuardedContent(angular({ strategy: KeepAll, place: 'canMatch', hasLayout: true }), {
    keepsViews: true,
  }));

test("the draft's canDeactivate still holds its user, also after a switch", async () => {
  const { probe, session, follow, shows } = await openDraft(angular());
  probe.isDirty = true;
  await session.switchOrganization('beta');
  await shows('Draft 2: ann at beta', { live: [2] });
  await follow('/');
  await shows('Draft 2: ann at beta', { live: [2], prompts: 1 });
});

for (const [what, answer] of [
  ['refuses', () => false],
  ['never answers', () => new Promise(() => {})],
]) {
  test(`a logout removes the draft though the fallback's guard ${what}, and the user can leave later`, async () => {
    const { probe, set, shows, follow } = await openDraft(angular({ welcome: { canActivate: [answer] } }));
    probe.isDirty = true;
    set({ user: null });
    await shows('');
    await follow('/');
    await shows('Home', { path: '/' });
  });
}

test('a switch in a guard ends on the route that asked for it, as a new history entry', async () => {
  const switches =
    ({ session }) =>
    ({ queryParams }) =>
      session.switchOrganization(queryParams.at ?? 'acme').then(() => true);
  const { follow, shows } = await openDraft(angular({ before: [switches] }));
  const entries = history.length;
  await follow('/draft?at=beta');
  await shows('Draft 2: ann at beta', { path: '/draft?at=beta', live: [2] });
  assert.equal(history.length, entries + 1);
});
