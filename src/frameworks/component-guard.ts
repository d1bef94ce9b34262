import type { Stop } from '../platform/ports.js';
import type { Needs } from '../session/shared/types.js';
import { lastGestureUrl, type RouteGuard } from './route-guard.js';
import { pathIn, type Navigate } from './routing.js';

/** What a guarded component shows. `refused` is a user who is signed out, or has been sent elsewhere. */
export type GuardState = 'loading' | 'allowed' | 'forbidden' | 'refused';

export interface Routing {
  guard: RouteGuard;
  /** A path that includes the app's base. */
  fallback: string;
  navigate: Navigate;
}

/** Applies the route guard where a route's own component asks. With `showsForbidden`, a user who lacks a role stays. */
export function guardComponent(
  { guard, fallback, navigate }: Routing,
  needs: Needs,
  showsForbidden: boolean,
  show: (state: GuardState) => void,
): Stop {
  const here = location.href;
  let state: GuardState | 'unmounted' = 'loading';
  const set = (next: GuardState): void => show((state = next));

  const refuse = (isForbidden: boolean | undefined, destination?: string): void => {
    if (isForbidden && showsForbidden) return set('forbidden');
    set('refused');
    const url = new URL(destination ?? here, document.baseURI).href;
    guard.divert(url);
    if (url !== location.href) navigate(pathIn(url));
  };

  void guard.session.ready.then(async () => {
    const from = lastGestureUrl();
    if (state !== 'loading') return;
    const { action, isForbidden } = await guard.decide([needs], here);
    if (state !== 'loading') return;
    if (action === 'enter') set('allowed');
    else
      refuse(
        isForbidden,
        action === 'blank' ? undefined : action === 'stay' && from !== here ? from : fallback,
      );
  });

  const stops = [
    guard.watch(
      () => (state === 'loading' ? undefined : { needs: [needs], isShown: state === 'allowed' }),
      () => refuse(!!guard.session.user, fallback),
      () => set('allowed'),
    ),
    // The view for a missing role is for a signed-in user.
    guard.watch(
      () => (state === 'forbidden' ? { needs: [{}], isShown: true } : undefined),
      () => refuse(false, fallback),
      () => {},
    ),
  ];
  return () => {
    state = 'unmounted';
    for (const stop of stops) stop();
  };
}
