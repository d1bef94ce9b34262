import { withoutFragment } from '../oidc/url.js';
import { isRestriction, nearName, NEED_NAMES } from '../session/shared/names.js';
import type { Needs } from '../session/shared/types.js';
import type { HasEnded, RouteGuard } from './route-guard.js';

/** Removes the routes whose content has ended, and resolves when the router has run their loaders again. */
export type Rebuild = (hasEnded: HasEnded, isLost: boolean) => Promise<unknown>;

/** An app may pass on all of a loader's argument, whose own fields are no needs. Both routers put `params` there. */
export const needsAmong = (given: Needs): Needs =>
  'params' in given
    ? Object.fromEntries(
        Object.entries(given).filter(
          ([name]) => NEED_NAMES.includes(name) || isRestriction(nearName(name)?.name),
        ),
      )
    : given;

const keyOf = (needs: Needs): string => JSON.stringify({ ...needs, returnTo: undefined });

/** Applies the route guard to data loaders. A loader is not told when its route is left, so any end of content starts a rebuild. */
export class LoaderGuard {
  readonly #guard: RouteGuard;
  /** The needs with which loaders have let the user in. */
  readonly #met = new Map<string, Needs>();
  #rebuilds = 0;

  constructor(guard: RouteGuard, rebuild: Rebuild) {
    this.#guard = guard;
    const onEnd = async (hasEnded: HasEnded, isLost: boolean): Promise<void> => {
      const lost = [...this.#met].filter(([, needs]) => !guard.permits([needs])).map(([key]) => key);
      // The others stay, so that a second switch is noticed while the loaders are still running for the first.
      for (const key of lost) this.#met.delete(key);
      // Loaders ask later, when another login may have met their needs again.
      const hadEnded: HasEnded = (needs) =>
        hasEnded(needs) || needs.some((each) => lost.includes(keyOf(each)));
      // For any route, because the router may also run the loaders of a fetcher or of a pending navigation.
      if (isLost) guard.divert();
      this.#rebuilds++;
      await guard.reenter(guard.current, () => rebuild(hadEnded, isLost));
      this.#rebuilds--;
      guard.arrived(withoutFragment(guard.current));
    };
    guard.watch(
      () => ({ needs: [...this.#met.values()], isShown: true }),
      (hasEnded, isLost) => void onEnd(hasEnded, isLost),
    );
  }

  /** Resolves to `blank` if the route that refuses the user is the fallback. */
  async decide(needs: Needs, target: string, fallback: string): Promise<'enter' | 'fallback' | 'blank'> {
    const guard = this.#guard;
    const route = withoutFragment(target);
    // Routers keep the fragment from loaders. On a page load it is still in the address bar.
    const returnTo =
      needs.returnTo ??
      guard.routes.urlOf(withoutFragment(guard.current) === target ? guard.current : target);
    const { action } = await guard.decide([{ ...needs, returnTo }], route);
    if (action === 'enter') return this.enter(needs);
    if (route === fallback || action === 'mocked') return 'blank';
    guard.divert(this.#rebuilds ? undefined : fallback);
    return 'fallback';
  }

  enter(needs: Needs): 'enter' {
    this.#met.set(keyOf(needs), needs);
    return 'enter';
  }
}
