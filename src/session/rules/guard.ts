import type { AuthError } from '../../oidc/errors.js';
import { parseUrl } from '../../oidc/url.js';
import type { Page } from '../../platform/ports.js';
import type { Call, EngineGuard } from '../shared/engine.js';
import { contentSnapshot, hasRoles, type View } from '../shared/snapshot.js';
import type { LoginOptions, Needs, Verdict } from '../shared/types.js';
import type { Log } from './log.js';
import { parseNeeds, type ParsedNeeds } from './method-inputs.js';
import type { AuthenticationStrength } from './policies.js';

/** What a guard needs of an engine. */
export interface GuardDeps {
  page: Page;
  log: Log;
  view: () => View;
  /** Resolves once it is known who is signed in. */
  settled: () => Promise<void>;
  /** Whether the login of the page's user is this strong. */
  meets: (strength: AuthenticationStrength) => boolean;
  /** Whether no login could help now. */
  isBarred: () => boolean;
  report: (error: AuthError) => void;
  failures: LoginFailures;
  startLogin: (options: LoginOptions, trigger: { replace: boolean; byGuard: true }) => Promise<unknown>;
}

/** Remembers the last login that failed or was abandoned. */
export class LoginFailures {
  /** With the count of user gestures at that moment. */
  last?: { gestures: number };
  readonly #gestures: { readonly count: number };

  constructor(gestures: { readonly count: number }) {
    this.#gestures = gestures;
  }

  /** Whether a login has failed, and the user has not clicked or typed since. */
  get isRecent(): boolean {
    return this.last?.gestures === this.#gestures.count;
  }

  record(): void {
    this.last = { gestures: this.#gestures.count };
  }
}

/** The session's `guard()`, which every route guard calls. */
export class Guard implements EngineGuard {
  /** By user, the level that a route last needed. A new login has to reach it for that route to stay. */
  readonly levels = new Map<string, string>();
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

  async run(call: Call, given: unknown, own: LoginOptions): Promise<Verdict> {
    const { log, page, view, settled, isBarred, report, failures, startLogin } = this.#deps;
    // Guards that ask at the same time get the same verdict.
    const reportedFailure = this.#reportedFailure;
    await settled();
    call.signal.throwIfAborted();
    let needs: ParsedNeeds;
    try {
      needs = parseNeeds(given, page);
    } catch (thrown) {
      const error = thrown as AuthError;
      if (view().snapshot.error?.hint !== error.hint) report(error);
      return view().snapshot.user ? 'forbidden' : 'signed-out';
    }
    const known = this.#judge(needs);
    if (known) return known;
    if (isBarred()) return 'signed-out';

    if (!failures.isRecent || failures.last === reportedFailure) {
      const { maxAge = own.maxAge, returnTo } = needs;
      const acrValues = needs.acrValues || own.acrValues;
      // Replace the history entry of a guarded route, or Back would redirect to Keycloak again.
      const replace = returnTo ? parseUrl(returnTo, page.base())?.href === page.url() : !page.hasActivation();
      await startLogin({ ...own, acrValues, maxAge, returnTo }, { replace, byGuard: true }).catch(
        log.swallow("A guard's login"),
      );
    }
    this.#reportedFailure = failures.last;
    return this.#judge(needs) ?? 'signed-out';
  }

  /** The verdict, or `undefined` if a login is needed. */
  #judge({ roles, acrValues, maxAge }: ParsedNeeds): Verdict | undefined {
    const view = this.#deps.view();
    const content = contentSnapshot(view);
    if (content.user && !hasRoles(content, roles)) return 'forbidden';
    if (content.user && this.#deps.meets({ acrValues, maxAge })) {
      if (acrValues) this.levels.set(content.user.sub, acrValues);
      return 'allowed';
    }
    return view.snapshot.status === 'redirecting' ? 'redirecting' : undefined;
  }
}
