// What the core flows ask of the features. Only engine.ts knows which class answers.
import type { AuthError } from '../../oidc/errors.js';
import type { FailureKind } from '../../oidc/failure-kind.js';
import type { HttpRequest, HttpResponse, ResponseHead } from '../../oidc/http.js';
import type { Stop } from '../../platform/ports.js';
import type { TokenSet } from '../shared/startup-cache.js';
import type { SilentReason, Transaction } from '../shared/transaction.js';
import type { LoginOptions } from '../shared/types.js';
import type { SelectionCheck } from '../engine/core/check-tokens.js';
import type { AuthenticationStrength } from './policies.js';
import type { Settings } from '../engine/core/settings.js';

/** Proves that this browser holds the key that the tokens are bound to. */
export interface ProofSigner {
  thumbprint(): Promise<string>;
  proof(request: { method: string; url: string }, skew: number, accessToken?: string): Promise<string>;
  /** Remembers the response's nonce, and returns whether it had one. */
  takeNonce(url: string, response: ResponseHead): boolean;
  /** Sends a token request, with a proof if `isBound`. Signing takes time, so `beforeSend` can cancel the request by throwing. */
  sendTokenRequest(
    request: HttpRequest,
    isBound: boolean,
    skew?: number,
    beforeSend?: () => void,
  ): Promise<HttpResponse>;
  forgetKey(): Promise<void>;
}

/** A limit on the session's length that the app sets, on top of the server's. */
export interface TimeLimit {
  readonly isOverdue: boolean;
  /** When the limit is reached under these settings, unless the user does something. */
  deadlineFor(settings: Settings): number;
  /** Signs out at once. Resolves when the server has been asked too, and never rejects. */
  signOut(): Promise<void>;
}

/** Names the tokens to pick from the stored ones. A selected set does. */
export type Selection = Pick<TokenSet, 'organization'>;

/** Tabs share the stored tokens, and each uses those for its own organization. */
export interface TokenSelector {
  /** This page's tokens, or those of `selection`. */
  select(stored: TokenSet, selection?: Selection): TokenSet;
  /** Whether a page with these settings uses the stored tokens as they are. */
  selectsStored(settings: Settings): boolean;
  /** What the selection has to say in `checkTokens()`. */
  check(selected: TokenSet): SelectionCheck;
  /** What to store after a login, or after a selected set has changed. */
  merge(stored: TokenSet | undefined, selected: TokenSet): TokenSet;
}

/** The part that organizations play in logins and refreshes. */
export interface GrantRules {
  /** What a login asks for, in place of `scope`. */
  loginScope(
    scope: string,
    request: ScopeRequest,
  ): Promise<Pick<Transaction, 'scope' | 'pinnedTo' | 'scopeIsDefault'>>;
  /** The error for a login that the server has refused. */
  explainLogin(error: AuthError, transaction: Transaction): AuthError;
  /** What to store for a login's tokens, and an error for the page. Throws if they are of no use. */
  judgeLogin(tokenSet: TokenSet, transaction: Transaction): { tokenSet: TokenSet; error?: AuthError };
  /** Whether a second login may have to follow this one. */
  mayNeedSecondLogin(transaction: Transaction): boolean;
  /** The `scope` with which a silent login repeats this one. */
  repeatedScope(tokenSet: TokenSet, transaction: Transaction): string;
  /** The `scope` of the request that refreshes a selected set, if it needs one. */
  refreshScope(selected: TokenSet): string | undefined;
  /** Withholds tokens that do not fit the selection, and keeps a refusal that concerns it alone from ending the session. */
  judgeRefresh(selected: TokenSet, outcome: RefreshOutcome): Promise<RefreshOutcome>;
}

export interface ScopeRequest {
  options: LoginOptions;
  /** The page's, with the login's options. */
  settings: Settings;
  silent?: SilentReason;
  /** What the login is to give tokens for, if that is not what the page shows. */
  selection?: Selection;
}

export interface RefreshFailure {
  error: AuthError;
  kind: FailureKind;
  /** The user is told of it even if it ends the session, which as such is no error. */
  isNews?: boolean;
  /** The server is busy, and asks for no request before then. */
  pausedUntil?: number;
}

export interface RefreshOutcome {
  /** What to store: the new tokens, or the old ones with updated flags. */
  next: TokenSet;
  failure?: RefreshFailure;
}

/** Asks the user for a stronger login than that of `refused`. Resolves to whether there is one now, and rejects if the signal aborts. */
export type StepUp = (
  strength: AuthenticationStrength,
  refused: TokenSet,
  signal?: AbortSignal | null,
) => Promise<boolean>;

/** A flow with a timer, which runs while an element or the app uses the session. */
export interface TimedFlow {
  start(): Stop;
  /** Sets the timer again, after a change of state or settings. */
  schedule(): void;
}

/**
 * The moments at which a feature writes or removes its own records.
 * - `login`: the user has signed in at the form. A silent login does not count.
 * - `logout`: this tab has begun a logout.
 * - `nothing-stored`: a page loaded and found no session.
 * - `no-server-session`: a silent login found that Keycloak has no session either.
 */
export type LifecycleEvent = 'login' | 'logout' | 'nothing-stored' | 'no-server-session';

export class Lifecycle {
  readonly #listeners: [LifecycleEvent[], () => void][] = [];

  on(events: LifecycleEvent[], listener: () => void): void {
    this.#listeners.push([events, listener]);
  }

  emit(event: LifecycleEvent): void {
    for (const [events, listener] of this.#listeners) if (events.includes(event)) listener();
  }
}
