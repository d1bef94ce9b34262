import type { TokenSet } from '../../core/token-set.js';
import { unmetLevel } from '../../core/requirements.js';
import { hasRoles } from '../../first-stage/roles.js';

import type { LoginOptions, Needs, Verdict } from '../../core/types.js';
import type { AccessTokens } from '../../tokens/access-tokens.js';

import type { LoginTrigger, Login } from '../../login/login.js';
import type { Deps } from '../../deps.js';
import type { UserGestures } from '../../core/user-gestures.js';
import type { TabSync } from '../../tokens/tab-sync.js';

/** How long after a login it still satisfies the `maxAge` that it was made with, to allow for the return navigation. */
const RETURN_SECONDS = 10;

type GuardDeps = Deps<'store' | 'log' | 'clock' | 'page'> & {
  accessTokens: AccessTokens;
  tabSync: TabSync;

  login: Login;
  gestures: UserGestures;
  startLogin: (options: LoginOptions, trigger: LoginTrigger) => Promise<void>;
};

/** The one rule behind every route guard. */
export class Guard {
  readonly #deps: GuardDeps;
  /** The login failure that a guard has already returned `signed-out` for. The next call starts a new login. */
  #reportedFailure?: object;

  constructor(deps: GuardDeps) {
    this.#deps = deps;
  }

  /** Whether the user still meets the requirements. `maxAge` is checked only on entering a route. */
  permits({ roles, acrValues }: Needs): boolean {
    const { store, clock } = this.#deps;
    const { tokenSet } = store.state;
    return !!tokenSet && hasRoles(store.snapshot, roles) && !unmetLevel(tokenSet, { acrValues }, clock.now());
  }

  async run(needs: Needs, own: LoginOptions): Promise<Verdict> {
    const { store, log, page, tabSync, accessTokens, login, startLogin } = this.#deps;
    // Guards that ask at the same time get the same answer.
    const reportedFailure = this.#reportedFailure;
    await store.ready;
    await tabSync.catchingUp;
    accessTokens.endSessionIfOver();
    const known = this.#judge(needs);
    if (known) return known;

    if (!login.hasJustFailed || login.lastFailure === reportedFailure) {
      const { acrValues = own.acrValues, maxAge = own.maxAge, returnTo } = needs;
      // Replace the history entry of a guarded route, or Back would redirect to Keycloak again.
      const replace = returnTo ? this.#isHere(returnTo) : !page.hasActivation();
      await startLogin({ ...own, acrValues, maxAge, returnTo }, { replace }).catch(
        log.swallow("A guard's login"),
      );
      accessTokens.endSessionIfOver();
    }
    this.#reportedFailure = login.lastFailure;
    return this.#judge(needs, store.state.tokens?.reason === 'login') ?? 'signed-out';
  }

  /** The verdict, or `undefined` if a login is needed. */
  #judge(needs: Needs, mayBeNew = false): Verdict | undefined {
    const { store, clock } = this.#deps;
    const { tokenSet } = store.state;
    const maxAge =
      tokenSet && this.#hasJustMet(tokenSet, Number(needs.maxAge), mayBeNew) ? undefined : needs.maxAge;
    if (tokenSet && !hasRoles(store.snapshot, needs.roles)) return 'forbidden';
    if (tokenSet && !unmetLevel(tokenSet, { ...needs, maxAge }, clock.now())) return 'allowed';
    return store.state.phase === 'redirecting' ? 'redirecting' : undefined;
  }

  #hasJustMet({ askedMaxAge = Infinity, receivedAt }: TokenSet, maxAge: number, mayBeNew: boolean): boolean {
    const { clock, login, gestures } = this.#deps;
    const isNew = mayBeNew || (login.newTokenSet?.receivedAt === receivedAt && !gestures.count);
    return isNew && askedMaxAge <= maxAge && clock.now() - receivedAt < RETURN_SECONDS;
  }

  #isHere(url: string): boolean {
    const { page } = this.#deps;
    try {
      return new URL(url, page.base()).href === page.url();
    } catch {
      // `login()` reports the invalid URL.
      return false;
    }
  }
}
