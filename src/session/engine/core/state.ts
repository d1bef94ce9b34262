import type { AuthError } from '../../../oidc/errors.js';
import type { User } from '../../../oidc/id-token.js';
import { decodeJwt } from '../../../oidc/jwt.js';
import { logoutDetail } from '../../shared/logout-marker.js';
import { expiresIn, freeze, type View } from '../../shared/snapshot.js';
import type { TokenSet } from '../../shared/token-sets.js';
import type { EndCause, SignedOutReason, Snapshot, Status, TokenDetail } from '../../shared/types.js';
import { HINTS } from './end-cause.js';
import {
  activeOrganizationOf,
  identityIn,
  isAlive,
  isSameTokenSet,
  rolesOf,
  secondsLeft,
  sessionEndOf,
} from './token-set.js';

export interface State extends Omit<View, 'snapshot' | 'kept'> {
  readonly phase: 'loading' | 'settled' | 'redirecting';
  readonly tokenSet?: TokenSet;
  /** The last token set of a session that has expired, while the page keeps its content. Only a logout uses its tokens. */
  readonly kept?: TokenSet;
  /** The app's own copy of the claims, so that editing it changes nothing here. */
  readonly user: User | null;
  readonly tokens: TokenDetail | null;
  readonly error: AuthError | null;
}

export const INITIAL: State = { phase: 'loading', user: null, tokens: null, error: null };

export type TokenOrigin = Pick<TokenDetail, 'reason' | 'appState' | 'actionStatus'>;

export type Change =
  | ({ type: 'tokens'; tokenSet: TokenSet } & TokenOrigin)
  /** `announce` is for a session that ended before this page could show it. */
  | { type: 'ended'; reason: SignedOutReason; cause?: EndCause; announce?: boolean }
  /** The page gives up the content that it has for the last user. */
  | { type: 'released' }
  | { type: 'failed'; error: AuthError }
  | { type: 'recovered' }
  /** The page may not use the tokens, and is `loading` again until startup has dealt with that. */
  | { type: 'withheld' }
  | { type: State['phase'] };

/** The token set of the user whose content the page has, live or kept. */
export const contentOf = ({ tokenSet, kept }: State): TokenSet | undefined => tokenSet ?? kept;

export const statusOf = ({ phase, tokenSet }: State): Status =>
  phase !== 'settled' ? phase : tokenSet ? 'signed-in' : 'signed-out';

/** A member's organization shows while its first token is on the way. */
function shownOrganization(tokenSet: TokenSet): Snapshot['activeOrganization'] {
  const { organization: alias, access_token, isRefused } = tokenSet;
  return alias && !access_token && !isRefused ? { alias } : activeOrganizationOf(tokenSet);
}

export function snapshotOf(state: State): Snapshot {
  const content = contentOf(state);
  return freeze({
    status: statusOf(state),
    identity: content ? identityIn(content) : null,
    user: state.user,
    ...rolesOf(state.tokenSet?.isRefused ? undefined : state.tokenSet),
    tokens: state.tokens,
    accessTokenClaims: decodeJwt(state.tokenSet?.access_token ?? '')?.claims ?? null,
    activeOrganization: state.tokenSet ? shownOrganization(state.tokenSet) : null,
    sessionExpiresAt: state.tokenSet ? sessionEndOf(state.tokenSet) : null,
    error: state.error,
    ...(state.tokenSet?.isRefused && { isRefused: true }),
  });
}

export const keptSnapshotOf = (tokenSet: TokenSet): Snapshot =>
  snapshotOf({ ...INITIAL, phase: 'settled', tokenSet, user: tokenSet.user });

/** `tokens` is a new object for a new token, and `null` for an expired one. */
function withTokenSet(state: State, tokenSet: TokenSet, origin: TokenOrigin, now: number): State {
  const isLogin = origin.reason === 'login';
  // A refresh does not call off a step-up that is under way.
  const phase = state.phase === 'redirecting' && !isLogin ? state.phase : 'settled';
  if (!isLogin && isSameTokenSet(state.tokenSet, tokenSet))
    return { ...state, phase, tokenSet, tokens: secondsLeft(tokenSet, now) > 0 ? state.tokens : null };

  const user = JSON.parse(JSON.stringify({ ...tokenSet.profile, ...tokenSet.user })) as User;
  if (!isAlive(tokenSet, now)) return { phase, tokenSet, user, tokens: null, error: state.error };

  const { access_token, id_token, token_type, scope } = tokenSet;
  const tokens = {
    access_token,
    id_token,
    token_type,
    scope,
    user,
    expires_in: expiresIn(tokenSet.expiresAt, now),
    expires_at: Math.floor(tokenSet.expiresAt),
    ...origin,
  };
  return { phase, tokenSet, user, tokens, error: null };
}

/** With `keepsContent`, an expiry leaves the token set in `kept`. */
export function transition(state: State, change: Change, now: number, keepsContent = false): State {
  // A login that is under way goes on, unless there is a logout.
  const unlessRedirecting = (phase: State['phase']): State['phase'] =>
    state.phase === 'redirecting' ? state.phase : phase;
  switch (change.type) {
    case 'tokens': {
      const { type: _, tokenSet, ...origin } = change;
      return withTokenSet(state, tokenSet, origin, now);
    }
    case 'ended': {
      const { reason, cause, announce } = change;
      const isExpired = reason === 'expired';
      const hint = isExpired ? HINTS.unknown : logoutDetail(reason === 'idle' ? reason : 'logout').hint;
      return {
        ...INITIAL,
        phase: isExpired ? unlessRedirecting('settled') : 'settled',
        error: announce || state.tokenSet ? null : state.error,
        lastEnd: { reason, hint, ...cause },
        announcesEnd: announce,
        ...(isExpired && keepsContent && { kept: contentOf(state) }),
      };
    }
    case 'released':
      return {
        ...INITIAL,
        phase: unlessRedirecting('settled'),
        error: state.tokenSet ? null : state.error,
        lastEnd: state.tokenSet ? { reason: 'other-tab', hint: HINTS.replaced } : state.lastEnd,
      };
    case 'failed':
      return { ...state, error: change.error };
    case 'withheld':
      return { ...INITIAL, phase: unlessRedirecting('loading') };
    case 'recovered':
      return { ...state, error: null };
    default:
      return { ...state, phase: change.type };
  }
}
