import { countRedirect } from '../../rules/logins.js';
import type { Context } from '../context.js';

const ADVICE =
  'Call login() only when nobody is signed in and session.error is not set, and give every page the same settings.';

/** Stops a loop of logins without a click, whether this package, a route guard or the app causes it. */
export class LoopGuard {
  readonly #context: Context;

  constructor(context: Context) {
    this.#context = context;
  }

  /** Throws for a login too many. The app's own count even if they succeed, because it may not need them. */
  count(isByApp: boolean): void {
    const { tabState, clock } = this.#context;
    const { redirects = [], appRedirects = [] } = tabState.read();
    // The stored times are in milliseconds.
    const withThis = (times: number[]): number[] =>
      countRedirect(
        times.map((time) => time / 1000),
        clock.now(),
        ADVICE,
      ).map((time) => time * 1000);
    tabState.add({
      redirects: withThis(redirects),
      ...(isByApp && { appRedirects: withThis(appRedirects) }),
    });
  }

  /** A page that the user stays on is signed in. */
  succeeded(): void {
    this.#context.tabState.add({ redirects: undefined });
  }

  /** The user has clicked, or has left the form, so earlier logins were no loop. */
  reset(): void {
    this.#context.tabState.add({ redirects: undefined, appRedirects: undefined });
  }
}
