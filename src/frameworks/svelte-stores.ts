import type { Readable } from 'svelte/store';
import { AuthError } from '../oidc/errors.js';
import { isTestDom } from '../platform/browser/first-stage-ports.js';
import type { Stop } from '../platform/ports.js';
import { unlessAborted } from '../platform/timers.js';
import type { Session } from '../session/first-stage/session.js';
import { registry } from '../session/page.js';
import type { SessionMethods } from '../session/shared/methods.js';
import { LOADING } from '../session/shared/snapshot.js';
import type { Needs, Snapshot } from '../session/shared/types.js';
import { guardComponent, plainRouting, routingOf, type GuardState, type Routing } from './component-guard.js';
import { connect, isServer, methodsOf, type Auth, type Settings } from './connect.js';
import { routeReturns, type Navigate } from './routing.js';

const SETUP_TIMEOUT_MS = 10_000;

/** Never set on a server, where requests would share it. */
let app: (Routing & { stop: Stop }) | undefined;

export function setUp(
  settings: Settings,
  base: string | undefined,
  fallback: string,
  navigate: Navigate,
): Routing {
  app?.stop();
  const routing = routingOf(connect(settings), base, fallback, navigate);
  app = { ...routing, stop: routeReturns(routing.guard, routing.replace) };
  registry.notify();
  return app;
}

/** Before `setupAuth()` it is the page's one session, as in a component's test, or nothing. */
function currentRouting(): Routing | undefined {
  if (app || !(isServer() || isTestDom() || registry.candidates().length)) return app;
  return plainRouting(connect());
}

export const routingOnceSetUp = (): Promise<Routing> =>
  new Promise((resolve, reject) => {
    const hint =
      'setupAuth() has not been called. For a load function to use the session, call it in hooks.client.ts.';
    const timer = setTimeout(() => reject(new AuthError('invalid_setting', hint)), SETUP_TIMEOUT_MS);
    registry.when(currentRouting, (routing) => {
      clearTimeout(timer);
      resolve(routing);
    });
  });

const snapshot = (): Snapshot => currentRouting()?.guard.session.snapshot ?? LOADING;
const session = (): Session | Promise<Session> =>
  currentRouting()?.guard.session ?? routingOnceSetUp().then((routing) => routing.guard.session);
const methods: SessionMethods = {
  ...methodsOf(session, snapshot),
  async fetch(input, init) {
    const target = session();
    if (!(target instanceof Promise)) return target.fetch(input, init);
    // The arguments count as they are now, and not when `setupAuth()` is called.
    const request = new Request(input, init);
    return (await unlessAborted(request.signal, target)).fetch(request);
  },
};

/**
 * `$auth` has the state, which is `loading` until `setupAuth()`. The methods are on both, and `$auth.hasRole()` is reactive.
 * @example
 * {#if $auth.user}<button onclick={() => auth.logout()}>Sign out</button>{/if}
 */
export const auth: Readable<Auth> & SessionMethods = {
  ...methods,
  subscribe: (run) => registry.subscribe(snapshot, (current) => run({ ...current, ...methods })),
};

/** Svelte renders only a store's last value in each task, so `allowed` waits until a removal has been rendered. */
function showEachRemoval(show: (state: GuardState) => void): (state: GuardState) => void {
  let latest: GuardState = 'loading';
  let isRemoving = false;
  return (state) => {
    if (latest === 'allowed' && state !== 'allowed' && !isRemoving) {
      isRemoving = true;
      setTimeout(() => {
        isRemoving = false;
        if (latest === 'allowed') show(latest);
      });
    }
    latest = state;
    if (!isRemoving || state !== 'allowed') show(state);
  };
}

function guardStore<T>(needs: Needs, showsForbidden: boolean, map: (state: GuardState) => T): Readable<T> {
  return {
    subscribe(run) {
      run(map('loading'));
      if (isServer()) return () => {};
      let isSubscribed = true;
      const show = showEachRemoval((state) => isSubscribed && run(map(state)));
      const stops: Stop[] = [];
      stops.push(
        registry.when(currentRouting, (routing) =>
          stops.push(guardComponent(routing, needs, showsForbidden, show)),
        ),
      );
      return () => {
        isSubscribed = false;
        stops.forEach((stop) => stop());
      };
    },
  };
}

/**
 * Whether a page or layout may render. It acts only once its component shows, so preloading sends nobody away.
 * @example
 * const allowed = guard({ roles: 'admin' }); // {#if $allowed}…{/if}
 */
export const guard = (needs: Needs = {}): Readable<boolean> =>
  guardStore(needs, false, (state) => state === 'allowed');

/**
 * As `guard()`, for a page that has a view for `loading` and for `forbidden`. A user who lacks a role stays on it.
 * @example
 * const state = guardState({ roles: 'admin' }); // {#if $state === 'forbidden'}Admins only{/if}
 */
export const guardState = (needs: Needs = {}): Readable<GuardState> =>
  guardStore(needs, true, (state) => state);
