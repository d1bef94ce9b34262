import type { AuthError } from '../../oidc/errors.js';
import { parseUrl } from '../../oidc/url.js';
import type { Call, EngineGuard } from '../shared/engine.js';
import { contentSnapshot, hasRoles } from '../shared/snapshot.js';
import type { LoginOptions, Needs, Verdict } from '../shared/types.js';
import type { RuleContext } from './context.js';
import { parseNeeds, type ParsedNeeds } from './method-inputs.js';

/** The session's `guard()`, which every route guard calls. */
export class Guard implements EngineGuard {
  /** The level that `run()` has last allowed. For an app with a router of its own, that is all that is known of its route. */
  lastLevel?: string;
  readonly #context: RuleContext;
  /** The login failure that a guard has already returned `signed-out` for. The next call starts a new login. */
  #reportedFailure?: object;

  constructor(context: RuleContext) {
    this.#context = context;
  }

  /** The `acrValues` of the guarded routes that show now. A route shows only if its needs could be read. */
  get shownLevels(): string[] {
    const { configuration, page } = this.#context;
    return (configuration.routeNeeds?.() ?? []).flatMap((needs) => parseNeeds(needs, page).acrValues || []);
  }

  /** Whether the user still meets the needs. `maxAge` is checked only on entering a route. */
  permits(needs: Needs): boolean {
    try {
      return this.#judge({ ...parseNeeds(needs, this.#context.page), maxAge: undefined }) === 'allowed';
    } catch (error) {
      return !!this.#context.log.swallow('Reading the needs')(error);
    }
  }

  async run(call: Call, given: unknown, own: LoginOptions): Promise<Verdict> {
    const { log, page, engine, failures } = this.#context;
    // Guards that ask at the same time get the same verdict.
    const reportedFailure = this.#reportedFailure;
    await engine.settled();
    call.signal.throwIfAborted();
    let needs: ParsedNeeds;
    try {
      needs = parseNeeds(given, page);
    } catch (thrown) {
      const error = thrown as AuthError;
      if (engine.view.snapshot.error?.hint !== error.hint) engine.report(error);
      return engine.view.snapshot.user ? 'forbidden' : 'signed-out';
    }
    const known = this.#enter(needs);
    if (known) return known;
    if (engine.isBarred) return 'signed-out';

    if (!failures.recent || failures.recent === reportedFailure) {
      const { maxAge = own.maxAge, returnTo } = needs;
      const acrValues = needs.acrValues || own.acrValues;
      // Replace the history entry of a guarded route, or Back would redirect to Keycloak again.
      const replace = returnTo ? parseUrl(returnTo, page.base())?.href === page.url() : !page.hasActivation();
      await engine
        .login({ ...own, acrValues, maxAge, returnTo }, { replace, byGuard: true })
        .catch(log.swallow("A guard's login"));
      engine.checkTokens();
    }
    this.#reportedFailure = failures.recent;
    return this.#enter(needs) ?? 'signed-out';
  }

  #enter(needs: ParsedNeeds): Verdict | undefined {
    const verdict = this.#judge(needs);
    if (verdict === 'allowed' && needs.acrValues) this.lastLevel = needs.acrValues;
    return verdict;
  }

  /** The verdict, or `undefined` if a login is needed. */
  #judge({ acrValues, maxAge, ...roles }: ParsedNeeds): Verdict | undefined {
    const { engine, admissions } = this.#context;
    const { view, authentication } = engine;
    const content = contentSnapshot(view);
    if (content.user && !hasRoles(content, roles)) return 'forbidden';
    if (content.user && authentication && admissions.meets(authentication, { acrValues, maxAge }))
      return 'allowed';
    return view.snapshot.status === 'redirecting' ? 'redirecting' : undefined;
  }
}
