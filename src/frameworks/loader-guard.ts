import { withoutFragment } from '../oidc/url.js';
import type { Needs } from '../session/shared/types.js';
import type { RouteGuard } from './route-guard.js';

/** Applies the route guard to data loaders. A loader is not told when its route is left, so after any loss the router runs its loaders again. */
export class LoaderGuard {
  readonly #guard: RouteGuard;
  /** The needs with which loaders have let the user in. */
  readonly #met = new Map<string, Needs>();

  constructor(guard: RouteGuard, reload: () => unknown) {
    this.#guard = guard;
    const onLost = (): void => {
      this.#met.clear();
      guard.divert(withoutFragment(location.href));
      reload();
    };
    guard.watch(
      () => ({ needs: [...this.#met.values()], isShown: true }),
      onLost,
      () => {},
    );
  }

  /** `url` has no fragment, and `returnTo` may. Resolves to `blank` if the route that refuses the user is the fallback. */
  async decide(needs: Needs, url: string, fallbackUrl: string): Promise<'enter' | 'fallback' | 'blank'> {
    // Routers keep the fragment from loaders. On a page load it is still in the address bar.
    const returnTo = needs.returnTo ?? (withoutFragment(location.href) === url ? location.href : url);
    const { action } = await this.#guard.decide([{ ...needs, returnTo }], url);
    if (action === 'enter') return this.enter(needs);
    if (url === fallbackUrl) return 'blank';
    this.#guard.divert(fallbackUrl);
    return 'fallback';
  }

  enter(needs: Needs): 'enter' {
    this.#met.set(JSON.stringify(needs), needs);
    return 'enter';
  }
}
