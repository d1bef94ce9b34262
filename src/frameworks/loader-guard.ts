import { withoutFragment } from '../oidc/url.js';
import type { Needs } from '../session/shared/types.js';
import type { RouteGuard } from './route-guard.js';

/** Applies the route guard to data loaders. A loader is not told when its route is left, so after any loss the router runs its loaders again. */
export class LoaderGuard {
  readonly #guard: RouteGuard;
  /** The needs with which loaders have let the user in. */
  readonly #met = new Map<string, Needs>();
  #enteredBy?: string;
  /** The route that has just been lost. Its components still have that user's state. */
  #lost?: { route: string; sub?: string };

  constructor(guard: RouteGuard, reload: () => unknown) {
    this.#guard = guard;
    const onLost = (): void => {
      this.#met.clear();
      this.#lost = { route: withoutFragment(guard.current), sub: this.#enteredBy };
      guard.divert(this.#lost.route);
      reload();
    };
    guard.watch(() => ({ needs: [...this.#met.values()], isShown: true }), onLost);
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
    const lost = this.#lost;
    const isAnothers = lost?.route === route && route !== fallback && lost.sub !== guard.session.user?.sub;
    this.#lost = undefined;
    if (action === 'enter' && !isAnothers) return this.enter(needs);
    if (route === fallback || action === 'mocked') return 'blank';
    guard.divert(fallback);
    return 'fallback';
  }

  enter(needs: Needs): 'enter' {
    this.#enteredBy = this.#guard.session.user?.sub;
    this.#met.set(JSON.stringify(needs), needs);
    return 'enter';
  }
}
