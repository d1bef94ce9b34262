import { angularApp } from '../support/framework-apps.mjs';
import assert from 'node:assert/strict';
import { test } from 'node:test';
import {
  HttpBackend,
  HttpClient,
  HttpContext,
  HttpErrorResponse,
  HttpResponse,
  provideHttpClient,
  withInterceptors,
} from '@angular/common/http';
import { provideRouter } from '@angular/router';
import { defer, firstValueFrom, Subject } from 'rxjs';
import { openApp, SETTINGS } from '../support/simulated-page.mjs';

/** An app whose API answers with these statuses in turn, and then with 200. `sent` has each request's Authorization. */
async function open({ statuses = [], settings, respond, ...options }) {
  const sent = [];
  const handle = ({ headers }) =>
    defer(async () => {
      sent.push(headers.get('Authorization'));
      const status = statuses.shift() ?? 200;
      if (status !== 200) throw new HttpErrorResponse({ status });
      return new HttpResponse({ status, body: 'orders' });
    });
  const scene = await openApp(async (load) => {
    const { authInterceptor, provideKeycloakLogin, SKIP_AUTH } = await load('keycloak-login/angular');
    const { injector } = await angularApp([
      provideRouter([]),
      provideKeycloakLogin({ ...SETTINGS, ...settings }),
      provideHttpClient(withInterceptors([authInterceptor])),
      { provide: HttpBackend, useValue: { handle: respond ?? handle } },
    ]);
    const session = (await load('keycloak-login/session')).getSession();
    return { http: injector.get(HttpClient), session, SKIP_AUTH };
  }, options);
  const { http, session } = scene.app;
  return Object.assign(scene, {
    sent,
    bearer: () => `Bearer ${session.tokens.access_token}`,
    get: (url, init) => scene.result(firstValueFrom(http.get(url, init))),
  });
}

test("a request to the app's origin has the token", async () => {
  const { get, sent, bearer } = await open({ user: 'ann' });
  assert.deepEqual({ result: await get('/api'), sent }, { result: 'orders', sent: [bearer()] });
});

test('an expired token is refreshed first', async () => {
  const { world, get, sent, bearer } = await open({ user: 'ann' });
  const expired = bearer();
  world.sleep(120);
  await get('/api');
  assert.deepEqual({ sent, isNew: bearer() !== expired }, { sent: [bearer()], isNew: true });
});

test('after a 401 the request is repeated with a new token', async () => {
  const { get, sent, bearer } = await open({ user: 'ann', statuses: [401] });
  const first = bearer();
  assert.deepEqual(
    { result: await get('/api'), sent, isNew: bearer() !== first },
    { result: 'orders', sent: [first, bearer()], isNew: true },
  );
});

for (const [what, statuses] of Object.entries({ 'a second 401': [401, 401], 'a 403': [403] })) {
  test(`${what} reaches the app, and is not repeated`, async () => {
    const { get, sent } = await open({ user: 'ann', statuses: [...statuses] });
    assert.deepEqual(
      { ...(await get('/api')), requests: sent.length },
      { rejected: statuses[0], requests: statuses.length },
    );
  });
}

test("a visitor's request goes without a token, and its 401 starts no login", async () => {
  const { get, sent, server } = await open({ statuses: [401] });
  assert.deepEqual(
    { ...(await get('/api')), sent, logins: server.visits },
    { rejected: 401, sent: [null], logins: [] },
  );
});

test('another origin gets the token only if apiOrigins lists it', async () => {
  const { get, sent, bearer } = await open({
    user: 'ann',
    settings: { apiOrigins: ['https://api.example.com'] },
  });
  await get('https://api.example.com/orders');
  await get('https://other.example.com/orders');
  const [listed, unlisted] = sent;
  assert.deepEqual({ listed, unlisted }, { listed: bearer(), unlisted: null });
});

test('SKIP_AUTH leaves a request alone', async () => {
  const { app, get, sent } = await open({ user: 'ann' });
  const context = new HttpContext().set(app.SKIP_AUTH, true);
  assert.deepEqual({ result: await get('/api', { context }), sent }, { result: 'orders', sent: [null] });
});

test('a request that is unsubscribed while it waits for a refresh is never sent', async () => {
  const { world, app, settle, sent } = await open({ user: 'ann' });
  world.sleep(120);
  const subscription = app.http.get('/api').subscribe();
  await world.check();
  subscription.unsubscribe();
  await settle();
  assert.deepEqual(sent, []);
});

test("a response is not given to the next user's page, and its request is not aborted", async () => {
  const responses = new Subject();
  const { get, signInElsewhere, settle } = await open({ user: 'ann', respond: () => responses });
  const outcome = get('/api');
  await settle();
  await signInElsewhere('bob');
  const isOpen = responses.observed;
  responses.next(new HttpResponse({ status: 200, body: "ann's orders" }));
  assert.deepEqual({ ...(await outcome), isOpen }, { rejected: 'session_expired', isOpen: true });
});

test('a request that the app calls off is aborted', async () => {
  const responses = new Subject();
  const { app, settle } = await open({ user: 'ann', respond: () => responses });
  const subscription = app.http.get('/api').subscribe();
  await settle();
  const wasOpen = responses.observed;
  subscription.unsubscribe();
  assert.deepEqual({ wasOpen, isOpen: responses.observed }, { wasOpen: true, isOpen: false });
});
