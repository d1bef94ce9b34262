import type { AuthError } from '../../../oidc/errors.js';
import type { TokenSet } from '../../shared/token-sets.js';
import type { Context } from '../context.js';
import type { TokenCheck } from '../core/check-tokens.js';
import type { Settings } from '../core/settings.js';
import type { Change } from '../core/state.js';
import type { TabState } from '../core/tab-state.js';
import {
  authenticationOf,
  mayBeRefusedUnseen,
  mayBeSuperseded,
  tokenSetIn,
  type Stored,
} from '../core/token-set.js';
import { needsSecondLogin } from '../login/code-grant.js';
import type { AuthorizationResponse, CallbackResult } from './callback.js';
import { classifySession, type Facts } from './decide.js';

/** What startup has found out so far. A step returns a new one, so nothing in it changes across an `await`. */
export type Progress = Readonly<{
  /** The tab's state as the previous page left it. */
  tabState: TabState;
  response?: AuthorizationResponse;
  callback: CallbackResult;
  /** The user pressed Back at the login form. */
  cameBack?: boolean;
  stored: Stored;
  /** The state's revision when `stored` was read. */
  revision: number;
  /** Aborts at a logout, which ends startup. */
  signal: AbortSignal;
  server: Facts['server'];
  /** After this time the user regards the page as loaded, so it may not navigate. */
  lateAfter: number;
  /** The count of user gestures when this run began. */
  gestures: number;
  hasTriedFrame?: boolean;
  /** Why the session that the first stage showed has ended, unless it can be recovered. */
  loss?: Change;
  /** Set once the refresh on load has been tried, or was left to another tab. */
  refreshed?: { error?: AuthError };
  /** What the recheck on arrival has found. `passed` includes no answer. */
  recheck?: 'passed' | 'refused';
  /** Set once the server has been asked whether the user may have the selection. */
  confirmed?: { isDenied: boolean };
}>;

/** Whether a logout, a login or other tokens have made the progress obsolete. */
export const isSuperseded = ({ store }: Context, { signal, revision }: Progress): boolean =>
  signal.aborted || store.revision !== revision || store.state.phase === 'redirecting';

/** Whether this page, or the callback page before it, has finished a login. */
export const hasSignedIn = ({ callback, tabState }: Progress): boolean =>
  !!callback.tokenSet || tabState.returning?.failed === false;

/** Identifies what an `upgrade` asks for, so that a tab asks for the same thing only once. */
export const upgradeKey = ({ scope, dpop, organization }: Settings): string =>
  `${scope} ${dpop} ${organization ?? ''}`.trim();

function sessionOf(
  { store, issuedLogoutUrl, admissions }: Context,
  progress: Progress,
  check?: TokenCheck,
): Facts['session'] {
  const { stored, callback, refreshed, confirmed, recheck } = progress;
  const tokenSet = tokenSetIn(stored);
  // A silent login would not bring back a session that has ended in another app.
  if (!tokenSet || !check) return stored === 'empty' || recheck === 'refused' ? 'none' : 'lost';
  return classifySession({
    obstacle: check.obstacle,
    error: check.error?.code,
    isNew: !!callback.tokenSet,
    hasToken: !!tokenSet.access_token,
    isShowing: !!store.state.tokenSet,
    isRefused: !!tokenSet.isRefused,
    needsLogin: !!tokenSet.needsLogin,
    isConfirmed: !!confirmed,
    isRefusalFinal: !!confirmed?.isDenied || admissions.isOwnLogin(authenticationOf(tokenSet)),
    mayBeOutdated: !!tokenSet.inDoubt || issuedLogoutUrl.exists || mayBeSuperseded(tokenSet),
    isRefreshed: !!refreshed,
    mayBeRefusedUnseen: mayBeRefusedUnseen(tokenSet, refreshed?.error),
  });
}

export function factsOf(context: Context, progress: Progress, check?: TokenCheck): Facts {
  const { settings, logoutMarker, tabState, page, clock, idleTimeout, gate, monitor } = context;
  const { outcome, tokenSet, returnTo } = progress.callback;
  const transaction = progress.response?.transaction;
  const { checkedSilently, askedToUpgrade, restarted } = tabState.read();
  return {
    callback: outcome,
    purpose: transaction && (transaction.silent ? 'silent' : transaction.signedIn ? 'step-up' : 'sign-in'),
    session: sessionOf(context, progress, check),
    mode: gate.leadingPolicy.mode,
    idle: !tokenSet && idleTimeout.isOverdue,
    fromServer: !!progress.cameBack || (!!progress.tabState.returning && !!tokenSetIn(progress.stored)),
    needsMore: check?.obstacle === 'requirement' && hasSignedIn(progress),
    needsSecondLogin:
      !!tokenSet && !!transaction && needsSecondLogin(tokenSetIn(progress.stored), transaction),
    isForOtherPage:
      !!tokenSet &&
      !!(transaction?.pinnedTo ?? transaction?.pinsIfNarrowed) &&
      !settings.organization &&
      check?.obstacle === 'requirement' &&
      !!returnTo &&
      !progress.response?.hasReturned,
    needsRecheck:
      !!check && !check.obstacle && !progress.recheck && monitor.holdsBack(progress.stored as TokenSet),
    logoutOpen: !!logoutMarker.during('unconfirmed'),
    server: page.isOnline() ? progress.server : 'down',
    late: clock.now() > progress.lateAfter,
    frame: !!settings.silentRedirectUri && !progress.hasTriedFrame && outcome === 'none',
    checkedSilently: !!checkedSilently,
    askedToUpgrade: askedToUpgrade === upgradeKey(settings),
    restarted: !!restarted,
  };
}
