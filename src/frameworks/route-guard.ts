import { page } from '../platform/browser/page.js';
import type { Stop } from '../platform/ports.js';
import type { Session } from '../session/first-stage/session.js';
import { registry } from '../session/page.js';
import { UntilGesture, UserGestures } from '../session/rules/user-gestures.js';
import type { Needs, Verdict } from '../session/shared/types.js';
import { isServer } from './connect.js';
import { pathOf, shareRoot, type Routes } from './routes.js';

export interface RouteOptions {
  /** Where a user goes who is refused by a route and cannot stay where they were. Default: the app's root. */
  fallback?: string;
}

/**
 * - `enter`: the route may render.
 * - `stay`: the user followed a link, and stays on the page that has it.
 * - `fallback`: there is no such page, so they go to the fallback.
 * - `blank`: this is the fallback, so nothing renders.
 * - `mocked`: a real session would have left the page, and the test has to go on.
 */
export interface Decision {
  action: 'enter' | 'stay' | 'fallback' | 'blank' | 'mocked';
  /** The user is signed in, and lacks a role. */
  isForbidden?: boolean;
}

/** The route to send a refused user to, or nothing if they stay where they were. `hasPage` is false where that shows nothing. */
export function destinationOf(
  { action, isForbidden }: Decision,
  hasPage: boolean,
  { fallback = '/', forbidden }: RouteOptions & { forbidden?: string },
): string | undefined {
  if (isForbidden && forbidden) return forbidden;
  return action === 'stay' && hasPage ? undefined : fallback;
}

/** Whether content that had entered under these needs must go, after one change of the session. With no needs it is public. */
export type HasEnded = (needs: Needs[]) => boolean;

const gestures = isServer() ? undefined : new UserGestures({ page });

/** Holds a value until the user's next click or key press. */
export const untilGesture = <T>(): UntilGesture<T> => new UntilGesture<T>(gestures ?? { count: 0 });

/** The rules for the guarded routes of one router, in every framework. An adapter only tells its router what was decided. */
export class RouteGuard<Translation extends Routes = Routes> {
  readonly session: Session;
  readonly routes: Translation;
  /** Where the guard last sent the user. No login starts there until they click or type. With no route, that holds for any. */
  readonly #diversion = untilGesture<{ route?: string; owner: Session }>();
  /** The route whose content is being built anew. */
  #reentry?: { path: string };

  constructor(session: Session, routes: Translation) {
    this.session = session;
    this.routes = routes;
  }

  /** The route in the address bar. */
  get current(): string {
    return this.routes.routeOf(location.href);
  }

  /** The route at the user's last click or key press. */
  get lastClickedOn(): string | undefined {
    return gestures?.lastUrl && this.routes.routeOf(gestures.lastUrl);
  }

  /** Whether the user may stay on a route. `maxAge` counts only on entering. */
  permits(needs: Needs[]): boolean {
    return needs.every((each) => this.session.engine?.guard.permits(each));
  }

  /** Whether the user may enter with no login. Only a login can vouch for `maxAge`. */
  admits(needs: Needs[]): boolean {
    return needs.every(({ maxAge }) => maxAge == null) && this.permits(needs);
  }

  /** Decides on a navigation, and starts a login if that would help. While the page is leaving for Keycloak it stays pending. */
  async decide(needs: Needs[], route: string): Promise<Decision> {
    const { session } = this;
    await session.ready;
    const isReentry = this.#reentry?.path === pathOf(route);
    if (isReentry && this.permits(needs)) return { action: 'enter' };
    const diversion = this.#diversion.value;
    // A test's next mock starts afresh.
    if (diversion?.owner === session.owner && (diversion.route ?? route) === route) {
      const isForbidden =
        !!session.user && !this.permits(needs.map(({ roles, anyRole }) => ({ roles, anyRole })));
      return this.admits(needs) ? { action: 'enter' } : { action: 'blank', isForbidden };
    }
    if (isReentry) return { action: 'fallback', isForbidden: !!session.user };
    // A session that the app set up without this router has its own redirect URI.
    if (session.routing.root) shareRoot(session, this.routes);
    for (const each of needs) {
      const returnTo = each.returnTo ?? this.routes.urlOf(route);
      // A navigation does not go on for another user or organization, though the login that it began does.
      const verdict = await session
        .guard({ ...each, returnTo })
        .catch((): Verdict => (session.status === 'redirecting' ? 'redirecting' : 'signed-out'));
      if (verdict === 'allowed') continue;
      if (verdict === 'redirecting' && registry.mock) return { action: 'mocked' };
      if (verdict === 'redirecting')
        await new Promise((resolve) => registry.when(() => session.status !== 'redirecting', resolve));
      // With no gesture, the page that shows is only where a bookmark or Keycloak sent the user.
      return { action: gestures?.count ? 'stay' : 'fallback', isForbidden: verdict === 'forbidden' };
    }
    return { action: 'enter' };
  }

  /** Where a user goes who has lost the route that they were on. */
  destinationAfterLoss(options: Parameters<typeof destinationOf>[2]): string {
    return destinationOf({ action: 'fallback', isForbidden: !!this.session.user }, false, options) as string;
  }

  /** Call it when sending the user away from a route. Leave out where to while the router may still redirect. */
  divert(route?: string): void {
    this.#diversion.set({ route, owner: this.session.owner });
  }

  /** The router has finished a navigation. */
  arrived(route: string): void {
    const diversion = this.#diversion.value;
    if (diversion) diversion.route ??= route;
  }

  /** Runs a task that has the router enter the user's route again. Meanwhile that route starts no login, not even for its `maxAge`. */
  async reenter(route: string, task: () => Promise<unknown>): Promise<void> {
    const reentry = { path: pathOf(route) };
    this.#reentry = reentry;
    // The router reports its own errors.
    await Promise.allSettled([task()]);
    if (this.#reentry === reentry) this.#reentry = undefined;
  }

  /**
   * Calls the listener after each change of the session. This is the rule for all guarded content, shown or hidden:
   * it ends with the identity for which it entered, or when the user no longer meets its needs.
   */
  onChange(listener: (hasEnded: HasEnded, hasIdentityEnded: boolean) => void): Stop {
    let last = this.session.snapshot;
    return registry.onChange(() => {
      const { snapshot } = this.session;
      if (snapshot === last) return;
      const hasIdentityEnded = last.identity !== null && snapshot.identity !== last.identity;
      last = snapshot;
      listener((needs) => needs.length > 0 && (hasIdentityEnded || !this.permits(needs)), hasIdentityEnded);
    });
  }

  /**
   * Follows the current route. `onEnd` has to remove its content, and then leave the route if it `isLost`, or else build it
   * anew. `onGained` is called when the user meets the needs of a blank route.
   */
  watch(
    current: () => { needs: Needs[]; isShown: boolean } | undefined,
    onEnd: (hasEnded: HasEnded, isLost: boolean) => void,
    onGained?: () => void,
  ): Stop {
    const shownNeeds = (): Needs[] => {
      const route = current();
      return route?.isShown ? route.needs : [];
    };
    this.session.shownRoutes.add(shownNeeds);
    const stop = this.onChange((hasEnded) => {
      const route = current();
      if (route?.isShown && hasEnded(route.needs)) onEnd(hasEnded, !this.permits(route.needs));
      else if (route && !route.isShown && !this.#reentry && this.admits(route.needs)) onGained?.();
    });
    return () => {
      this.session.shownRoutes.delete(shownNeeds);
      stop();
    };
  }
}
