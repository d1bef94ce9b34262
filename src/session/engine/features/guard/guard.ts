import type { AuthError } from '../../../../oidc/errors.js';
import { parseUrl } from '../../../../oidc/url.js';
import { hasRoles } from '../../../shared/snapshot.js';
import type { LoginOptions, Needs, Verdict } from '../../../shared/types.js';
import { unmetStrength } from '../../core/check-tokens.js';
import { parseNeeds, type ParsedNeeds } from '../../core/method-inputs.js';
import type { Deps } from '../../deps.js';
import type { Login, LoginTrigger } from '../../login/login.js';
import type { AccessTokens } from '../../tokens/access-tokens.js';
import type { TokenGate } from '../../tokens/token-gate.js';

type GuardDeps = Deps<'store' | 'policies' | 'log' | 'clock' | 'page'> & {
  accessTokens: AccessTokens;
  gate: TokenGate;
  login: Login;
  startLogin: (options: LoginOptions, trigger: LoginTrigger) => Promise<void>;
};

/** The session's `guard()`, which every route guard calls. */
export class Guard {
  readonly #deps: GuardDeps;
  /** The login failure that a guard has already returned `signed-out` for. The next call starts a new login. */
  #reportedFailure?: object;

  constructor(deps: GuardDeps) {
    this.#deps = deps;
  }

  /** Whether the user still meets the needs. `maxAge` is checked only on entering a route. */
  permits(needs: Needs): boolean {
    try {
      return this.#judge({ ...parseNeeds(needs, this.#deps.page), maxAge: undefined }) === 'allowed';
    } catch (error) {
      return !!this.#deps.log.swallow('Reading the needs')(error);
    }
  }

  async run(given: unknown, own: LoginOptions): Promise<Verdict> {
    const { store, log, page, policies, gate, accessTokens, login, startLogin } = this.#deps;
    // Guards that ask at the same time get the same verdict.
    const reportedFailure = this.#reportedFailure;
    await accessTokens.settled();
    let needs: ParsedNeeds;
    try {
      needs = parseNeeds(given, page);
    } catch (thrown) {
      const error = thrown as AuthError;
      if (store.state.error?.hint !== error.hint) store.apply({ type: 'failed', error });
      return store.state.tokenSet ? 'forbidden' : 'signed-out';
    }
    const known = this.#judge(needs);
    if (known) return known;
    // No login could meet a requirement of the page that cannot be read.
    if (policies().some(({ isUnreadable }) => isUnreadable)) return 'signed-out';

    if (!login.hasJustFailed || login.lastFailure === reportedFailure) {
      const { maxAge = own.maxAge, returnTo } = needs;
      const acrValues = needs.acrValues || own.acrValues;
      // Replace the history entry of a guarded route, or Back would redirect to Keycloak again.
      const replace = returnTo ? parseUrl(returnTo, page.base())?.href === page.url() : !page.hasActivation();
      await startLogin({ ...own, acrValues, maxAge, returnTo }, { replace, byGuard: true }).catch(
        log.swallow("A guard's login"),
      );
      gate.enforce();
    }
    this.#reportedFailure = login.lastFailure;
    return this.#judge(needs) ?? 'signed-out';
  }

  /** The verdict, or `undefined` if a login is needed. */
  #judge({ roles, acrValues, maxAge }: ParsedNeeds): Verdict | undefined {
    const { store, clock, gate } = this.#deps;
    const { tokenSet, phase } = store.state;
    if (tokenSet && !hasRoles(store.snapshot, roles)) return 'forbidden';
    const level = {
      acrValues,
      maxAge: tokenSet && gate.hasJustMet(tokenSet, maxAge) ? undefined : maxAge,
    };
    if (tokenSet && !unmetStrength(tokenSet, level, clock.now())) return 'allowed';
    return phase === 'redirecting' ? 'redirecting' : undefined;
  }
}
