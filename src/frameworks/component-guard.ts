import type { Stop } from '../platform/ports.js';
import type { Session } from '../session/first-stage/session.js';
import type { Needs } from '../session/shared/types.js';
import { destinationOf, RouteGuard } from './route-guard.js';
import { PageRoutes } from './routes.js';
import { byPopstate, replaceBy, type Navigate, type Replace } from './routing.js';

/** What a guarded component shows. `refused` is a user who is signed out, or has been sent elsewhere. */
export type GuardState = 'loading' | 'allowed' | 'forbidden' | 'refused';

export interface Routing {
  guard: RouteGuard<PageRoutes>;
  /** As the app gave it. */
  fallback: string;
  replace: Replace;
}

export function routingOf(
  session: Session,
  base?: string,
  fallback = '/',
  navigate: Navigate = byPopstate,
): Routing {
  const routes = new PageRoutes(base);
  return { guard: new RouteGuard(session, routes), fallback, replace: replaceBy(navigate, routes) };
}

const plainRoutings = new WeakMap<Session, Routing>();

/** For an app that has said nothing about its router. Its guards share one, so that none undoes what another has decided. */
export function plainRouting(session: Session, navigate?: Navigate): Routing {
  if (!plainRoutings.has(session))
    plainRoutings.set(session, routingOf(session, undefined, undefined, navigate));
  return plainRoutings.get(session) as Routing;
}

/**
 * Applies the route guard where a route's own component asks. With `showsForbidden`, a user who lacks a role stays.
 * Any other state between two of `allowed` means that the content has to be built anew, however quickly they follow.
 */
export function guardComponent(
  { guard, fallback: given, replace }: Routing,
  needs: Needs,
  showsForbidden: boolean,
  show: (state: GuardState) => void,
): Stop {
  const here = guard.current;
  const fallback = guard.routes.resolve(given);
  let state: GuardState | 'unmounted' = 'loading';
  const set = (next: GuardState): void => {
    state = next;
    show(next);
  };

  const refuse = (isForbidden: boolean | undefined, destination: string): void => {
    if (isForbidden && showsForbidden) return set('forbidden');
    set('refused');
    // The fallback may redirect to another guarded route, and that must not send a visitor to Keycloak either.
    guard.divert(guard.session.user ? destination : undefined);
    if (destination !== guard.current) replace(destination);
  };

  void guard.session.ready.then(async () => {
    const from = guard.lastClickedOn ?? here;
    if (state !== 'loading') return;
    const { action, isForbidden } = await guard.decide([needs], here);
    if (state !== 'loading') return;
    if (action === 'enter') set('allowed');
    else if (action === 'blank') refuse(isForbidden, here);
    // The router has entered the route already, so staying means going back.
    else if (action !== 'mocked')
      refuse(isForbidden, destinationOf({ action }, from !== here, { fallback }) ?? from);
  });

  const stops = [
    guard.watch(
      () => (state === 'loading' ? undefined : { needs: [needs], isShown: state === 'allowed' }),
      (_, isLost) => {
        if (isLost) return refuse(!!guard.session.user, fallback);
        set('loading');
        set('allowed');
      },
      () => set('allowed'),
    ),
    // The view for a missing role is for a signed-in user.
    guard.watch(
      () => (state === 'forbidden' ? { needs: [{}], isShown: true } : undefined),
      (_, isLost) => isLost && refuse(false, fallback),
    ),
  ];
  return () => {
    state = 'unmounted';
    for (const stop of stops) stop();
  };
}
