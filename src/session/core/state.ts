import type { AuthError } from '../../oidc/errors.js';
import type { User } from '../../oidc/id-token.js';
import { isAlive, isSameTokenSet, rolesOf, secondsLeft, type TokenSet } from './token-set.js';
import type { SessionEvent, SignedOutReason, Snapshot, Status, TokenDetail } from './types.js';

export interface State {
  readonly phase: 'loading' | 'settled' | 'redirecting';
  readonly tokenSet?: TokenSet;
  /** The app's own copy of the claims, so that editing it changes nothing here. */
  readonly user: User | null;
  readonly tokens: TokenDetail | null;
  readonly error: AuthError | null;
  /** Why the last session ended, for an element that was away then. */
  readonly endedBy?: SignedOutReason;
}

export const INITIAL: State = { phase: 'loading', user: null, tokens: null, error: null };

type Occasion = Pick<TokenDetail, 'reason' | 'appState' | 'actionStatus'>;

export type Change =
  | ({ type: 'tokens'; tokenSet: TokenSet } & Occasion)
  /** `announce` is for a session that ended before this page could show it. */
  | { type: 'ended'; reason: SignedOutReason; announce?: boolean }
  | { type: 'failed'; error: AuthError }
  | { type: 'recovered' }
  | { type: State['phase'] };

/** The one writer of a session's state. */
export interface StateWriter {
  readonly state: State;
  /** Rises whenever the token set is set or removed, so that a slow read can tell that it is out of date. */
  readonly revision: number;
  /** Aborts when the present user's session ends or another user's takes its place, in any tab. */
  readonly sessionSignal: AbortSignal;
  /** Aborts at the next logout, in any tab. A login has to outlast the session that it replaces. */
  readonly logoutSignal: AbortSignal;
  readonly ready: Promise<void>;
  /** Makes the changes as one, and then sends their events. */
  apply(...changes: Change[]): void;
  /** Sends an event that no change goes with. False if a listener cancelled it. */
  offer(event: SessionEvent): boolean;
}

export const statusOf = ({ phase, tokenSet }: State): Status =>
  phase !== 'settled' ? phase : tokenSet ? 'signed-in' : 'signed-out';

export const snapshotOf = (state: State): Snapshot =>
  Object.freeze({
    status: statusOf(state),
    user: state.user,
    roles: Object.freeze(rolesOf(state.tokenSet)),
    tokens: state.tokens,
    error: state.error,
  });

/** A token is announced if it is new, and never if it is dead. */
function withTokenSet(
  state: State,
  tokenSet: TokenSet,
  occasion: Occasion,
  now: number,
): [State, SessionEvent?] {
  const isLogin = occasion.reason === 'login';
  // A refresh does not call off a step-up that is under way.
  const phase = state.phase === 'redirecting' && !isLogin ? state.phase : 'settled';
  if (!isLogin && isSameTokenSet(state.tokenSet, tokenSet)) return [{ ...state, phase, tokenSet }];

  const user = JSON.parse(JSON.stringify({ ...tokenSet.profile, ...tokenSet.user })) as User;
  if (!isLogin && !isAlive(tokenSet, now)) return [{ ...state, phase, tokenSet, user, tokens: null }];

  const { access_token, id_token, token_type, scope } = tokenSet;
  const tokens = {
    ...{ access_token, id_token, token_type, scope, user },
    expires_in: Math.round(secondsLeft(tokenSet, now)),
    expires_at: Math.floor(tokenSet.expiresAt),
    ...occasion,
  };
  return [
    { phase, tokenSet, user, tokens, error: null },
    { type: 'token', detail: tokens },
  ];
}

/** The state after a change, and the event that tells of it. */
export function transition(state: State, change: Change, now: number): [State, SessionEvent?] {
  switch (change.type) {
    case 'tokens': {
      const { type: _, tokenSet, ...occasion } = change;
      return withTokenSet(state, tokenSet, occasion, now);
    }
    case 'ended': {
      const { reason, announce = !!state.tokenSet } = change;
      // Someone who is on the way to a login form goes on when the old session runs out.
      const phase = state.phase === 'redirecting' && reason === 'expired' ? state.phase : 'settled';
      const next = { ...INITIAL, phase, endedBy: reason, error: announce ? null : state.error } as const;
      return announce ? [next, { type: 'signed-out', detail: { reason } }] : [next];
    }
    case 'failed':
      return [
        { ...state, error: change.error },
        { type: 'auth-error', detail: change.error },
      ];
    case 'recovered':
      return [{ ...state, error: null }];
    default:
      return [{ ...state, phase: change.type }];
  }
}
