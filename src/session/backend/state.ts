import { AuthError } from '../../oidc/errors.js';
import type { User } from '../../oidc/id-token.js';
import { organizationsIn } from '../../oidc/organizations.js';
import { checkPolicies, type Policy, type PolicyCheck } from '../rules/policies.js';
import { stabilize } from '../rules/stable-snapshot.js';
import type { Authentication } from '../rules/strength.js';
import { UntilGesture } from '../rules/user-gestures.js';
import { identityOf, LOADING, type View } from '../shared/snapshot.js';
import type { SignedOutDetail } from '../shared/types.js';
import type { BackendContext } from './context.js';
import type { Principal } from './contracts.js';

interface State {
  phase: 'loading' | 'settled' | 'redirecting';
  /** Whom the backend has named. The page shows them only if they meet its requirements. */
  principal?: Principal;
  error: AuthError | null;
  /** A setting that a backend cannot honour. It shows for as long as it is there. */
  settingsError?: AuthError;
  lastEnd?: SignedOutDetail;
}

/** A backend that drops a parameter or a claim makes every login look too weak. */
export const withAdvice = (error?: AuthError): AuthError | undefined =>
  error?.code === 'step_up_failed'
    ? new AuthError(
        error.code,
        `${error.hint} The backend has to forward acr_values and max_age, and to report acr and auth_time.`,
      )
    : error;

/** The one writer of the state, which also decides whether the page may show the backend's user. */
export class BackendState {
  view: View;
  /** The server's clock minus the device's. */
  skew = 0;
  readonly #context: BackendContext;
  #state: State;
  #shown?: Principal;
  #unmet?: AuthError;
  /** The URL at which the session ended. */
  readonly #endedAt: UntilGesture<string>;

  constructor(context: BackendContext, first: View) {
    this.#context = context;
    this.#endedAt = new UntilGesture(context.gestures);
    this.view = first;
    this.#state = { phase: first.lastEnd ? 'settled' : 'loading', error: null, lastEnd: first.lastEnd };
  }

  get current(): Readonly<State> {
    return this.#state;
  }

  /** Whether the session ended on this page, and the user has not moved on since. */
  get hasJustEnded(): boolean {
    return this.#endedAt.value === this.#context.page.url();
  }

  /** The policy that the backend's user does not meet. */
  get unmetPolicy(): Policy | undefined {
    return this.#judge().policy;
  }

  get serverTime(): number {
    return this.#context.clock.now() + this.skew;
  }

  authenticationOf(user: User): Authentication {
    return { id: [user.sub, user.auth_time, user.acr].join(), user, skew: this.skew };
  }

  /** Applies the changes, and judges the user by the page's present requirements. */
  set(changes: Partial<State> = {}): void {
    this.#state = { ...this.#state, ...changes };
    const { principal, phase, lastEnd, settingsError, error: failure } = this.#state;
    const unmet = this.#judge().error;
    // The same object is not reported again.
    if (unmet?.code !== this.#unmet?.code) this.#unmet = withAdvice(unmet);
    const shown = principal && !unmet && phase !== 'loading' ? this.#admit(principal) : undefined;
    const status = phase !== 'settled' ? phase : shown ? 'signed-in' : 'signed-out';
    const error = phase === 'settled' ? (failure ?? settingsError ?? this.#unmet ?? null) : null;

    const before = this.view.snapshot;
    const isSame = shown === this.#shown && status === before.status && error === before.error;
    const [only = null, other] = organizationsIn(shown?.user.organization);
    const activeOrganization = other ? null : only;
    const identity = shown ? identityOf(shown.user, activeOrganization?.alias) : null;
    const snapshot = isSame
      ? before
      : stabilize(before, { ...LOADING, ...shown, identity, activeOrganization, status, error });
    this.view = { snapshot, lastEnd };
    if (this.#shown && !principal) this.#endedAt.set(this.#context.page.url());
    this.#shown = shown;
    this.#context.engine.observer?.();
  }

  /** Reports a failure, unless it is the one that shows already. */
  fail(error: AuthError, changes?: Partial<State>): void {
    const known = this.#state.error;
    this.set({ ...changes, error: known?.hint === error.hint ? known : error });
  }

  /** Returns nothing for a second user, who gets a new document. */
  #admit(principal: Principal): Principal | undefined {
    const { documentUser, tabUsers } = this.#context;
    const { user } = principal;
    tabUsers.note(user.sub);
    if (documentUser.admits(user)) return principal;
    documentUser.reloadFor(this.authenticationOf(user), {
      isCurrent: () => this.#state.principal?.user.sub === user.sub,
    });
    return undefined;
  }

  #judge(): Partial<PolicyCheck> {
    const { policies, admissions, clock } = this.#context;
    const user = this.#state.principal?.user;
    return user
      ? checkPolicies(this.authenticationOf(user), policies.all, clock.now(), admissions.enters)
      : {};
  }
}
