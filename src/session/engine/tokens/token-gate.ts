import { sessionOver, type AuthError } from '../../../oidc/errors.js';
import type { Policy } from '../../rules/policies.js';
import { logoutDetail, type Marker } from '../../shared/logout-marker.js';
import type { TokenSet } from '../../shared/token-sets.js';
import type { Context } from '../context.js';
import { checkTokens, type TokenCheck } from '../core/check-tokens.js';
import { HINTS } from '../core/end-cause.js';
import type { Change, TokenOrigin } from '../core/state.js';
import { authenticationOf, identityIn, withLastClaims } from '../core/token-set.js';

export const endedBy = (marker?: Marker): Change => ({
  type: 'ended',
  reason: logoutDetail(marker?.reason ?? 'logout').reason,
});

/** Asks `checkTokens()` with the page's present circumstances, and acts on the result. Every use of a token passes here. */
export class TokenGate {
  /** The policy that the last token set did not meet. */
  #unmetPolicy?: Policy;
  readonly #context: Context;
  readonly #knownLogouts = new Set<string | undefined>();

  constructor(context: Context) {
    const { logoutMarker } = context;
    this.#context = context;
    this.#knownLogouts.add(logoutMarker.peek()?.id);
    logoutMarker.watchers.add((marker) => this.#follow(marker));
  }

  /** The policy that startup acts on. */
  get leadingPolicy(): Pick<Policy, 'mode' | 'options'> {
    return this.#context.policies.leading(this.#unmetPolicy);
  }

  check(tokenSet: TokenSet): TokenCheck {
    const { settings, policies, tokenSelector, idleTimeout, admissions, clock } = this.#context;
    const result = checkTokens(tokenSet, {
      now: clock.now(),
      hasLoggedOut: !!this.#newLogout(),
      idleDeadline: idleTimeout.deadlineFor(settings),
      selection: tokenSelector.check(tokenSet),
      settings: settings,
      policies: policies.all,
      enters: admissions.enters,
    });
    this.#unmetPolicy = result.policy;
    return result;
  }

  /** Ends or withholds the session at once if the page may no longer use its tokens. Returns the time until which it may. */
  enforce(): number {
    const { store } = this.#context;
    const { tokenSet, kept } = store.state;
    if (!tokenSet) {
      this.#end((kept && this.check(kept).obstacle === 'idle' && 'idle') || 'logout');
      return 0;
    }
    const { obstacle, error, until } = this.check(tokenSet);
    // The organization's last token has expired, and only a login gives another.
    if (error?.code === 'login_required' && store.keepsContent)
      store.apply({ type: 'ended', reason: 'expired', cause: { hint: error.hint } });
    else if (obstacle === 'requirement' || obstacle === 'other-selection') {
      store.apply({ type: 'withheld' });
      this.#context.startup.reconsider({ mayNavigate: false });
    } else this.#end(obstacle);
    return until;
  }

  /** `enforce()`, for work that the signal cancels. Returns whether it may go on. */
  allows(signal: AbortSignal): boolean {
    this.enforce();
    return !signal.aborted;
  }

  /** The token set that the page shows. Throws if the session of `signal` is over, or has passed to another user or organization. */
  require(signal: AbortSignal): TokenSet {
    const tokenSet = this.allows(signal) && this.#context.store.state.tokenSet;
    if (!tokenSet) throw sessionOver();
    return tokenSet;
  }

  /** The error for a set that no refresh can renew. */
  whyNoToken(tokenSet: TokenSet): AuthError {
    return this.#context.tokenSelector.check({ ...tokenSet, expiresAt: 0 }).error ?? sessionOver();
  }

  /**
   * The changes that show these tokens, or that say why not. `outdated` means that the store has to be read again.
   * `returnTo` is where this tab's login was asked to end.
   */
  changesToShow(stored: TokenSet, origin: TokenOrigin, returnTo?: string): Change[] | 'outdated' {
    const { store, documentUser, nextDocument, reauth } = this.#context;
    const { tokenSet: shown, error: known } = store.state;
    const { obstacle, error } = this.check(stored);
    if (obstacle === 'other-selection') return 'outdated';
    if (this.#end(obstacle)) return [];
    const { content } = store;
    const isSameIdentity = !!content && identityIn(content) === identityIn(stored);
    // The same object is not reported again.
    const report: Change[] = error
      ? [{ type: 'failed', error: known?.code === error.code ? known : error }]
      : [];
    if (obstacle === 'requirement' || (isSameIdentity && reauth.wouldLoseRoute(authenticationOf(stored))))
      return [...this.#changesToWithhold(stored, isSameIdentity), ...report];
    if (!documentUser.admits(stored.user)) {
      nextDocument.open(stored, { isOwnLogin: origin.reason === 'login', returnTo });
      return content ? [{ type: 'released' }] : [];
    }
    if (content && !isSameIdentity && !this.#release(stored)) return [];
    const tokenSet = isSameIdentity ? withLastClaims(stored, content) : stored;
    // The app has chosen the scope of its own login, and has heard of an earlier one's.
    const isSameLogin = shown && authenticationOf(shown).id === authenticationOf(tokenSet).id;
    const isReported = tokenSet.isRefused || (origin.reason !== 'login' && !isSameLogin);
    return [{ type: 'tokens', tokenSet, ...origin }, ...(isReported ? report : [])];
  }

  /** These tokens come from a login that this tab has just finished. */
  noteOwnLogin(tokenSet: TokenSet): void {
    const { loggedInAt, receivedAt, askedMaxAge } = tokenSet;
    this.#context.admissions.noteOwnLogin(authenticationOf(tokenSet), loggedInAt ?? receivedAt, askedMaxAge);
  }

  /** Drops this page's tokens. `id` is that of the logout, which then needs no following. */
  signOut(change: Change, id?: string): void {
    this.#knownLogouts.add(id);
    this.#context.tokenStore.forget();
    this.#context.store.apply(change);
  }

  /** Ignores a logout that began before this page loaded, even if only the cookie has its marker. */
  dismissLogout(id?: string): void {
    this.enforce();
    // The first stage shows no session past a marker, so this logout began later.
    if (!this.#context.store.state.tokenSet) this.#knownLogouts.add(id);
  }

  /** The stored session has become one that the page may not show. Under `reauth`, only its own identity keeps the content. */
  #changesToWithhold(stored: TokenSet, isSameIdentity: boolean): Change[] {
    const { state, keepsContent } = this.#context.store;
    const { tokenSet: shown, kept } = state;
    const mayKeep = isSameIdentity && !stored.isRefused;
    if (!shown) return kept && !mayKeep ? [{ type: 'released' }] : [];
    if (shown.user.sub !== stored.user.sub) return [{ type: 'released' }];
    if (stored.isRefused)
      return [{ type: 'ended', reason: 'expired', cause: { hint: HINTS.removed } }, { type: 'released' }];
    const reason = mayKeep && keepsContent ? 'expired' : 'other-tab';
    return [{ type: 'ended', reason, cause: { hint: HINTS.weaker } }];
  }

  /** Under `reauth`, listeners see a page with nobody before they see other tokens than its content is for. Returns false if one signed out. */
  #release(next: TokenSet): boolean {
    const { store, settings } = this.#context;
    const { logoutSignal, state } = store;
    const isSwitch = state.tokenSet?.user.sub === next.user.sub;
    if (settings.reauth && !isSwitch) store.apply({ type: 'released' });
    return !logoutSignal.aborted;
  }

  #newLogout(): Marker | undefined {
    const marker = this.#context.logoutMarker.peek();
    return marker && !this.#knownLogouts.has(marker.id) ? marker : undefined;
  }

  /** Returns whether the obstacle is one that ends the session. */
  #end(obstacle: TokenCheck['obstacle']): boolean {
    if (obstacle === 'logout') this.#follow(this.#newLogout());
    if (obstacle === 'idle') void this.#context.idleTimeout.signOut();
    return obstacle === 'logout' || obstacle === 'idle';
  }

  #follow(marker?: Marker): void {
    if (!marker || this.#knownLogouts.has(marker.id)) return;
    const { store, logoutQueue } = this.#context;
    const { kept } = store.state;
    // The tab that began it had no tokens to name Keycloak's session with.
    if (kept && marker.owed === 'session' && !marker.sid) logoutQueue.revokeTokenSet(kept);
    this.signOut(endedBy(marker), marker.id);
  }
}
