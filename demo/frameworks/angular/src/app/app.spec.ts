import { HttpClient, provideHttpClient, withInterceptors } from '@angular/common/http';
import { HttpTestingController, provideHttpClientTesting } from '@angular/common/http/testing';
import { Component } from '@angular/core';
import { TestBed } from '@angular/core/testing';
import { provideRouter, Router } from '@angular/router';
import { authGuard, authInterceptor } from 'keycloak-login/angular';
import { mockSession } from 'keycloak-login/testing';
import { firstValueFrom } from 'rxjs';
import { beforeEach, expect, test, vi } from 'vitest';
import { App } from './app';

@Component({ template: 'Secret' })
class Secret {}

beforeEach(() => {
  const routes = [{ path: '**', component: Secret, canActivate: [authGuard()] }];
  TestBed.configureTestingModule({
    providers: [
      provideRouter(routes),
      provideHttpClient(withInterceptors([authInterceptor])),
      provideHttpClientTesting(),
    ],
  });
});

test.each(['Ann', 'Bob'])(
  'greets %s, and renders no route once they are signed out, though the fallback is guarded',
  async (name) => {
    const mock = mockSession({ user: { name } });
    const { nativeElement } = TestBed.createComponent(App);
    await TestBed.inject(Router).navigateByUrl('/orders');
    await expect.poll(() => nativeElement.textContent).toContain(`Welcome, ${name}Secret`);
    mock.set({});
    await expect.poll(() => nativeElement.textContent).not.toMatch(/Welcome|Secret/);
    expect(mock.calls).toEqual([]);
    mock.set({ user: { name } });
    await expect.poll(() => nativeElement.textContent).toContain('Secret');
  },
);

test('the interceptor retries once after a 401, and leaves other origins and visitors alone', async () => {
  const mock = mockSession({ user: {} });
  const [http, server] = [TestBed.inject(HttpClient), TestBed.inject(HttpTestingController)];
  const answer = async (url: string, status: number) => {
    const call = await vi.waitFor(() => server.expectOne(url));
    call.flush('', { status, statusText: 'Answer' });
    return call.request.headers.get('Authorization');
  };
  const statusOf = (url: string) =>
    firstValueFrom(http.get(url, { observe: 'response' }))
      .catch((error) => error)
      .then(({ status }) => status);

  const refused = statusOf('/api');
  const [first, second] = [await answer('/api', 401), await answer('/api', 401)];
  expect([await refused, first === second, second]).toEqual([401, false, `Bearer ${await mock.getToken()}`]);

  void statusOf('https://other.example/');
  expect(await answer('https://other.example/', 200)).toBeNull();
  mock.set({});
  void statusOf('/api');
  expect(await answer('/api', 200)).toBeNull();
});
