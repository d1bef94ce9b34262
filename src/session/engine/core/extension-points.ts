// What the core flows ask of the features. Only engine.ts knows which class answers.
import type { HttpRequest, HttpResponse, ResponseHead } from '../../../oidc/http.js';
import type { Stop } from '../../../platform/ports.js';
import type { TokenSet } from '../../shared/startup-cache.js';
import type { Settings } from './settings.js';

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

/** Tabs share one refresh token, and each may use tokens of its own that are narrowed to one organization. */
export interface TokenSelector {
  /** This tab's tokens, or those for `organization`, from the stored set. `null` is for no organization. */
  select(stored: TokenSet, organization?: string | null): TokenSet;
  /** Whether `select` would still choose the organization of this set. */
  isSelected(selected: TokenSet): boolean;
  /** What to store after a selected set has changed. */
  merge(stored: TokenSet | undefined, selected: TokenSet): TokenSet;
  /** The `scope` of the request that refreshes a selected set, if it needs one. */
  refreshScope(selected: TokenSet): string | undefined;
  /** Withholds refreshed tokens that do not name their organization. */
  verify(refreshed: TokenSet): TokenSet;
}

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
