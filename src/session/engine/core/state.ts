import type { AuthError } from '../../../oidc/errors.js';
import type { User } from '../../../oidc/id-token.js';
import { decodeJwt } from '../../../oidc/jwt.js';
import { notAMember } from '../../../oidc/organizations.js';
import { LOGOUT_HINTS } from '../../shared/marker.js';
import { freeze } from '../../shared/snapshot.js';
import type {
  SessionEvent,
  SignedOutDetail,
  SignedOutReason,
  Snapshot,
  Status,
  TokenDetail,
} from '../../shared/types.js';
import { HINTS, type EndCause } from './end-cause.js';
import {
  activeOrganizationOf,
  clientRolesOf,
  isAlive,
  isSameTokenSet,
  rolesOf,
  secondsLeft,
  type TokenSet,
} from './token-set.js';

export interface State {
  readonly phase: 'loading' | 'settled' | 'redirecting';
  readonly tokenSet?: TokenSet;
  /** The app's own copy of the claims, so that editing it changes nothing here. */
  readonly user: User | null;
  readonly tokens: TokenDetail | null;
  readonly error: AuthError | null;
  /** Why the last session ended, for an element that was disconnected then. */
  readonly lastEnd?: SignedOutDetail;
}

export const INITIAL: State = { phase: 'loading', user: null, tokens: null, error: null };

type TokenOrigin = Pick<TokenDetail, 'reason' | 'appState' | 'actionStatus'>;

export type Change =
  | ({ type: 'tokens'; tokenSet: TokenSet } & TokenOrigin)
  /** `announce` is for a session that ended before this page could show it. */
  | { type: 'ended'; reason: SignedOutReason; cause?: EndCause; announce?: boolean }
  | { type: 'failed'; error: AuthError }
  | { type: 'recovered' }
  /** The tokens no longer fit the page, which is `loading` again until startup has dealt with that. */
  | { type: 'withheld' }
  | { type: State['phase'] };

/** The one writer of a session's state. */
export interface StateWriter {
  readonly state: State;
  readonly snapshot: Snapshot;
  /** Rises whenever the token set is set or removed, so that a slow read can tell that it is out of date. */
  readonly revision: number;
  /** Aborts when the present user's session ends or another user's takes its place, in any tab. */
  readonly sessionSignal: AbortSignal;
  /** Aborts at the next logout, in any tab. A login has to outlast the session that it replaces. */
  readonly logoutSignal: AbortSignal;
  /** Resolves when the state is not `loading`. */
  readonly ready: Promise<void>;
  /** Called with nothing after each change, and then with each of its events. Returns false to cancel one. It must not throw. */
  readonly observers: Set<(event?: SessionEvent) => boolean | void>;
  /** Applies the changes atomically, and then emits their events. */
  apply(...changes: Change[]): void;
  /** Emits a cancelable event that belongs to no change. Returns false if a listener cancelled it. */
  offer(event: SessionEvent): boolean;
}

export const statusOf = ({ phase, tokenSet }: State): Status =>
  phase !== 'settled' ? phase : tokenSet ? 'signed-in' : 'signed-out';

export const snapshotOf = (state: State): Snapshot =>
  freeze({
    status: statusOf(state),
    user: state.user,
    roles: rolesOf(state.tokenSet?.isRefused ? undefined : state.tokenSet),
    clientRoles: clientRolesOf(state.tokenSet?.isRefused ? undefined : state.tokenSet),
    tokens: state.tokens,
    accessTokenClaims: decodeJwt(state.tokenSet?.access_token ?? '')?.claims ?? null,
    activeOrganization: state.tokenSet ? activeOrganizationOf(state.tokenSet) : null,
    error: state.error,
    ...(state.tokenSet?.isRefused && { isRefused: true }),
  });

const DEFAULT_HINTS: Record<SignedOutReason, string> = {
  ...LOGOUT_HINTS,
  'other-tab': LOGOUT_HINTS.logout,
  expired: HINTS.unknown,
};

/** `token` is emitted for a new token, but never for an expired one. */
function withTokenSet(
  state: State,
  tokenSet: TokenSet,
  origin: TokenOrigin,
  now: number,
): [State, SessionEvent?] {
  const isLogin = origin.reason === 'login';
  // A refresh does not call off a step-up that is under way.
  const phase = state.phase === 'redirecting' && !isLogin ? state.phase : 'settled';
  if (!isLogin && isSameTokenSet(state.tokenSet, tokenSet)) return [{ ...state, phase, tokenSet }];

  const user = JSON.parse(JSON.stringify({ ...tokenSet.profile, ...tokenSet.user })) as User;
  if (tokenSet.isRefused) {
    const error = notAMember(tokenSet.organization);
    const next = { ...state, phase, tokenSet, user, tokens: null } as const;
    return state.error?.hint === error.hint
      ? [next]
      : [
          { ...next, error },
          { type: 'auth-error', detail: error },
        ];
  }
  if (!tokenSet.access_token || (!isLogin && !isAlive(tokenSet, now)))
    return [{ ...state, phase, tokenSet, user, tokens: null }];

  const { access_token, id_token, token_type, scope } = tokenSet;
  const tokens = {
    access_token,
    id_token,
    token_type,
    scope,
    user,
    expires_in: Math.round(secondsLeft(tokenSet, now)),
    expires_at: Math.floor(tokenSet.expiresAt),
    ...origin,
  };
  return [
    { phase, tokenSet, user, tokens, error: null },
    { type: 'token', detail: tokens },
  ];
}

/** The state after a change, and the event to emit for it. */
export function transition(state: State, change: Change, now: number): [State, SessionEvent?] {
  switch (change.type) {
    case 'tokens': {
      const { type: _, tokenSet, ...origin } = change;
      return withTokenSet(state, tokenSet, origin, now);
    }
    case 'ended': {
      const { reason, cause, announce = !!state.tokenSet } = change;
      const detail = { reason, hint: DEFAULT_HINTS[reason], ...cause };
      // A login that is under way continues when the old session expires.
      const phase = state.phase === 'redirecting' && reason === 'expired' ? state.phase : 'settled';
      const next = { ...INITIAL, phase, lastEnd: detail, error: announce ? null : state.error } as const;
      return announce ? [next, { type: 'signed-out', detail }] : [next];
    }
    case 'failed':
      return [
        { ...state, error: change.error },
        { type: 'auth-error', detail: change.error },
      ];
    case 'withheld':
      return [INITIAL];
    case 'recovered':
      return [{ ...state, error: null }];
    default:
      return [{ ...state, phase: change.type }];
  }
}
