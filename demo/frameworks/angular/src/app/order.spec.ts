import { HttpClient, HttpContext, provideHttpClient, withInterceptors } from '@angular/common/http';
import { HttpTestingController, provideHttpClientTesting } from '@angular/common/http/testing';
import { TestBed } from '@angular/core/testing';
import { provideRouter, Router } from '@angular/router';
import { authGuard, authInterceptor, provideKeycloakLogin, SKIP_AUTH } from 'keycloak-login/angular';
import { mockSession } from 'keycloak-login/testing';
import { getSession } from 'keycloak-login/session';
import { expect, test } from 'vitest';

const routes = [
  { path: '', children: [] },
  { path: 'no-access', children: [] },
  { path: 'admin', children: [], canActivate: [authGuard({ roles: 'admin' })] },
];

function setUp(options = {}) {
  TestBed.configureTestingModule({
    providers: [
      provideRouter(routes),
      provideKeycloakLogin({}, options),
      provideHttpClient(withInterceptors([authInterceptor])),
      provideHttpClientTesting(),
    ],
  });
  return TestBed.inject(Router);
}

test('a request with SKIP_AUTH does not wait for the session', () => {
  mockSession({ status: 'loading' });
  setUp();
  TestBed.inject(HttpClient)
    .get('/config.json', { context: new HttpContext().set(SKIP_AUTH, true) })
    .subscribe();
  expect(TestBed.inject(HttpTestingController).expectOne('/config.json').request.headers.keys()).toEqual([]);
});

test('the return from a login does not start the router before bootstrap does', async () => {
  mockSession({ user: {}, roles: ['admin'] });
  const router = setUp();
  getSession().dispatchEvent(new CustomEvent('auth-return', { detail: { url: `${location.origin}/admin` } }));
  expect(router.currentNavigation()).toBeNull();
  router.initialNavigation();
  await expect.poll(() => router.url).toBe('/admin');
});

test.each([
  [{ forbidden: '/no-access' }, '/no-access', 'no-access'],
  [{ fallback: '/admin' }, '/admin', '**'],
])('a navigation ends for a user who lacks a role, with %j', async (options, url, path) => {
  mockSession({ user: {} });
  const router = setUp(options);
  expect(await router.navigateByUrl('/admin')).toBe(true);
  expect([
    router.url,
    router.routerState.snapshot.root.firstChild?.routeConfig?.path,
    router.config.length,
  ]).toEqual([url, path, 3]);
});
