import type { Handle } from '../session/handle.js';
import type { Stop } from '../platform/ports.js';
import type { Needs } from '../session/core/types.js';
import { pathIn } from './connect.js';

/** Whether a route may render. While the user is on the way to Keycloak there is no answer, unless they come back. */
export async function admit(session: Handle, needs: Needs, returnTo: string): Promise<boolean> {
  const verdict = await session.guard({ ...needs, returnTo: needs.returnTo ?? returnTo });
  if (verdict !== 'redirecting') return verdict === 'allowed';
  await new Promise<void>((resolve) => {
    const stop = session.subscribe(({ status }) => {
      if (status === 'redirecting') return;
      queueMicrotask(() => stop());
      resolve();
    });
  });
  return false;
}

/** What a guard at the fallback asks, which must send nobody to Keycloak. It cannot vouch for a login's age. */
export const admitsAsIs = (session: Handle, needs: Needs): boolean =>
  needs.maxAge === undefined && session.permits(needs);

/** Where a guard last sent someone, and how often they had pressed anything by then. */
const refuges = new WeakMap<object, { url: string; gestures: number }>();

export interface Exits {
  fallback: string;
  /** Replaces the present history entry. */
  navigate: (path: string) => unknown;
}

/** A guard for frameworks in which a route's own component asks. Calls `show` with whether it may render. */
export function gate(
  session: Handle,
  needs: Needs,
  { fallback, navigate }: Exits,
  show: (allowed: boolean) => void,
): Stop {
  const here = location.href;
  let state: 'asking' | 'shown' | 'refused' | 'gone' = 'asking';

  const refuse = (destination: string): void => {
    const { engine } = session;
    const url = new URL(destination, document.baseURI).href;
    state = 'refused';
    show(false);
    refuges.set(engine, { url, gestures: engine.gestures.count });
    if (url !== location.href) navigate(pathIn(url));
  };
  const allow = (): void => {
    state = 'shown';
    show(true);
  };

  void session.ready.then(async () => {
    const { engine } = session;
    const { count, lastUrl = here } = engine.gestures;
    const refuge = refuges.get(engine);
    const isRefuge = refuge?.url === here && refuge.gestures === count;
    if (state === 'gone') return;
    const isAllowed = isRefuge ? admitsAsIs(session, needs) : await admit(session, needs, here);
    if (state !== 'asking') return;
    if (isAllowed) allow();
    else refuse(isRefuge || lastUrl === here ? fallback : lastUrl);
  });

  const stop = session.subscribe(() => {
    if (state === 'shown' && !session.permits(needs)) refuse(fallback);
    else if (state === 'refused' && admitsAsIs(session, needs)) allow();
  });
  return () => {
    state = 'gone';
    stop();
  };
}
