import { AuthError } from '../../../oidc/errors.js';
import { LOOP_SECONDS, MAX_REDIRECTS } from '../../rules/login-limits.js';
import type { Context } from '../context.js';

const WINDOW_MS = LOOP_SECONDS * 1000;

/** Stops a loop of logins without a click, whether this package, a route guard or the app causes it. */
export class LoopGuard {
  readonly #context: Context;

  constructor(context: Context) {
    this.#context = context;
  }

  /** Throws for a login too many. The app's own count even if they succeed, because it may not need them. */
  count(isByApp: boolean): void {
    const { tabState, clock } = this.#context;
    const now = clock.now() * 1000;
    const { redirects = [], appRedirects = [] } = tabState.read();
    const withThis = (times: number[]): number[] => {
      const recent = times.filter((time) => now - time < WINDOW_MS);
      if (recent.length < MAX_REDIRECTS) return [...recent, now];
      const hint =
        'Call login() only when nobody is signed in and session.error is not set, and give every page the same settings.';
      throw new AuthError('redirect_loop', hint);
    };
    tabState.add({
      redirects: withThis(redirects),
      ...(isByApp && { appRedirects: withThis(appRedirects) }),
    });
  }

  /** A page that the user stays on is signed in. */
  succeeded(): void {
    this.#context.tabState.add({ redirects: undefined });
  }

  /** The user has had a hand in it, by a click or by leaving the form. */
  reset(): void {
    this.#context.tabState.add({ redirects: undefined, appRedirects: undefined });
  }
}
