import { AuthError, mismatch } from '../../oidc/errors.js';
import { meetsLevel, type User } from '../../oidc/id-token.js';
import { organizationsIn } from '../../oidc/organizations.js';
import { RETURN_SECONDS } from '../rules/login-limits.js';
import type { AuthenticationStrength, Policy } from '../rules/policies.js';
import { freeze, identityOf, LOADING, type View } from '../shared/snapshot.js';
import type { SignedOutDetail } from '../shared/types.js';
import type { BackendDeps } from './context.js';
import type { Principal } from './contracts.js';

const DAY_SECONDS = 86_400;

interface State {
  phase: 'loading' | 'settled' | 'redirecting';
  /** Whom the backend has named. The page shows them only if they meet its requirements. */
  principal?: Principal;
  error: AuthError | null;
  /** A setting that a backend cannot honour. It shows for as long as it is there. */
  settingsError?: AuthError;
  lastEnd?: SignedOutDetail;
}

/** The error if the login does not meet `acrValues` or `maxAge` at this time of the server's. */
export function unmetStrength(
  user: User,
  { acrValues, maxAge }: AuthenticationStrength,
  time: number,
): AuthError | undefined {
  const failed = (claim: 'acr' | 'auth_time', parameter: string, wanted: string): AuthError =>
    new AuthError(
      'step_up_failed',
      `${mismatch(claim, wanted, user[claim])} The backend has to forward ${parameter}, and to report ${claim}.`,
    );
  if (acrValues && !meetsLevel(user.acr, acrValues)) return failed('acr', 'acr_values', acrValues);
  const earliest = Math.floor(time - Number(maxAge));
  // No login is that far ahead, and one in milliseconds would always count as recent.
  const { auth_time = NaN } = user;
  const isRecent = auth_time >= earliest && auth_time < time + DAY_SECONDS;
  return maxAge && !isRecent ? failed('auth_time', 'max_age', `after ${earliest}`) : undefined;
}

/** The one writer of the state, which also decides whether the page may show the backend's user. */
export class BackendState {
  view: View;
  /** The server's clock minus the device's. */
  skew = 0;
  readonly #deps: BackendDeps;
  #state: State;
  #shown?: Principal;
  /** The login that has entered under each policy. `max-age` limits who may enter a page, and throws nobody out. */
  readonly #entered = new WeakMap<Policy, string>();
  #unmet?: AuthError;
  #ended?: { url: string; gestures: number };
  #ownLogin?: { maxAge: number; at: number; gestures: number };

  constructor(deps: BackendDeps, first: View) {
    this.#deps = deps;
    this.view = first;
    this.#state = { phase: first.lastEnd ? 'settled' : 'loading', error: null, lastEnd: first.lastEnd };
  }

  get current(): Readonly<State> {
    return this.#state;
  }

  /** Whether the session ended on this page, and the user has not moved on since. */
  get hasJustEnded(): boolean {
    const { page, gestures } = this.#deps;
    return this.#ended?.url === page.url() && this.#ended.gestures === gestures.count;
  }

  /** The policy that the backend's user does not meet. */
  get unmetPolicy(): Policy | undefined {
    return this.#judge().policy;
  }

  get serverTime(): number {
    return this.#deps.clock.now() + this.skew;
  }

  /** The backend's user comes from a login that this tab has just finished, and that has met this `maxAge`. */
  noteOwnLogin(maxAge?: string): void {
    const { clock, gestures } = this.#deps;
    this.#ownLogin = { maxAge: Number(maxAge ?? Infinity), at: clock.now(), gestures: gestures.count };
  }

  unmet(user: User, { acrValues, maxAge }: AuthenticationStrength): AuthError | undefined {
    const { clock, gestures } = this.#deps;
    const own = this.#ownLogin;
    const hasJustMet =
      own?.gestures === gestures.count &&
      own.maxAge <= Number(maxAge) &&
      clock.now() - own.at < RETURN_SECONDS;
    return unmetStrength(user, { acrValues, maxAge: hasJustMet ? undefined : maxAge }, this.serverTime);
  }

  /** Applies the changes, and judges the user by the page's present requirements. */
  set(changes: Partial<State> = {}): void {
    const {
      principal,
      phase,
      lastEnd,
      settingsError,
      error: failure,
    } = (this.#state = { ...this.#state, ...changes });
    const unmet = this.#judge().error;
    // The same object is not reported again.
    if (unmet?.code !== this.#unmet?.code) this.#unmet = unmet;
    const shown = unmet || phase === 'loading' ? undefined : principal;
    const status = phase !== 'settled' ? phase : shown ? 'signed-in' : 'signed-out';
    const error = phase === 'settled' ? (failure ?? settingsError ?? this.#unmet ?? null) : null;

    const before = this.view.snapshot;
    const isSame = shown === this.#shown && status === before.status && error === before.error;
    const [only = null, other] = organizationsIn(shown?.user.organization);
    const activeOrganization = other ? null : only;
    const identity = shown ? identityOf(shown.user, activeOrganization?.alias) : null;
    const snapshot = isSame
      ? before
      : freeze({ ...LOADING, ...shown, identity, activeOrganization, status, error });
    this.view = { snapshot, lastEnd };
    if (this.#shown && !principal)
      this.#ended = { url: this.#deps.page.url(), gestures: this.#deps.gestures.count };
    this.#shown = shown;
    this.#deps.tell();
  }

  /** Reports a failure, unless it is the one that shows already. */
  fail(error: AuthError, changes?: Partial<State>): void {
    const known = this.#state.error;
    this.set({ ...changes, error: known?.hint === error.hint ? known : error });
  }

  #judge(): { error?: AuthError; policy?: Policy } {
    const user = this.#state.principal?.user;
    if (!user) return {};
    const login = [user.sub, user.auth_time, user.acr].join();
    for (const policy of this.#deps.policies.all) {
      if (policy.isUnreadable) return { error: policy.error };
      if (policy.mode !== 'login-required' || this.#entered.get(policy) === login) continue;
      const error = this.unmet(user, policy);
      if (error) return { error, policy };
      this.#entered.set(policy, login);
    }
    return {};
  }
}
