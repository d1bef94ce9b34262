import type { AuthError } from '../../../oidc/errors.js';
import type { Settings } from '../../shared/settings.js';
import type { LoginOptions } from '../../shared/types.js';
import type { OutsideArrival } from '../core/outside-arrival.js';
import { unmetPolicy } from '../core/requirements.js';
import type { TabState } from '../core/tab-state.js';
import { isAlive, tokenSetIn, type Stored, type TokenSet } from '../core/token-set.js';
import type { UserGestures } from '../core/user-gestures.js';
import type { Deps } from '../deps.js';
import type { Login } from '../login/login.js';
import type { IssuedLogoutUrl } from '../logout/issued-logout-url.js';
import type { Logout } from '../logout/logout.js';
import type { RefreshDeps } from '../tokens/refresh.js';
import type { AuthorizationResponse, CallbackDeps, CallbackResult } from './callback.js';
import type { Facts } from './decide.js';

/** Asks Keycloak with `prompt=none` in a hidden frame. `unavailable` means that only a redirect can tell. */
export type FrameLogin = (
  options: LoginOptions,
  signal: AbortSignal,
) => Promise<TokenSet | 'declined' | 'unavailable'>;

export type StartupDeps = CallbackDeps &
  Deps<'cookies' | 'onLoadPolicy'> &
  RefreshDeps & {
    login: Login;
    logout: Logout;
    gestures: UserGestures;
    visit: OutsideArrival;
    issuedLogoutUrl: IssuedLogoutUrl;
    frameLogin: FrameLogin;
  };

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
  /** Set once the refresh on load has been tried, or was left to another tab. */
  refreshed?: { error?: AuthError };
}>;

/** Whether a logout, a login or other tokens have made the progress obsolete. */
export const isSuperseded = ({ store }: StartupDeps, { signal, revision }: Progress): boolean =>
  signal.aborted || store.revision !== revision || store.state.phase === 'redirecting';

/** The error if the tokens are weaker than the page requires. */
export function unmetRequirement(
  { settings, onLoadPolicy, clock, login }: StartupDeps,
  { tabState: { returning } }: Pick<Progress, 'tabState'>,
  tokenSet: TokenSet,
): AuthError | undefined {
  const policy = onLoadPolicy();
  // A login that has just met max-age may be older than that by the time that it is back here.
  const hasJustMet = (returning && !returning.failed) || login.hasJustMet(tokenSet, policy.maxAge);
  return unmetPolicy(
    tokenSet,
    settings(),
    hasJustMet ? { ...policy, maxAge: undefined } : policy,
    clock.now(),
  );
}

/** Identifies what an `upgrade` asks for, so that a tab asks for the same thing only once. */
export const upgradeKey = ({ scope, dpop, organization }: Settings): string =>
  `${scope} ${dpop} ${organization ?? ''}`.trim();

function sessionFact(deps: StartupDeps, progress: Progress): Facts['session'] {
  const { stored, callback, refreshed } = progress;
  const tokenSet = tokenSetIn(stored);
  if (!tokenSet) return stored === 'empty' ? 'none' : 'lost';
  if (callback.tokenSet) return 'usable';
  const isDead = !isAlive(tokenSet, deps.clock.now()) && !tokenSet.isRefused;
  if (!refreshed && (tokenSet.inDoubt || isDead || deps.issuedLogoutUrl.exists)) return 'expired';
  const error = unmetRequirement(deps, progress, tokenSet);
  return !error ? 'usable' : error.code === 'step_up_failed' ? 'low' : 'weak';
}

export function factsOf(deps: StartupDeps, progress: Progress): Facts {
  const { settings, logoutMarker, tabState, page, clock, timeLimit, onLoadPolicy } = deps;
  const { outcome, tokenSet } = progress.callback;
  const transaction = progress.response?.transaction;
  const { checkedSilently, askedToUpgrade, restarted } = tabState.read();
  return {
    callback: outcome,
    purpose: transaction && (transaction.silent ? 'silent' : transaction.signedIn ? 'step-up' : 'sign-in'),
    session: sessionFact(deps, progress),
    mode: onLoadPolicy().mode,
    idle: !tokenSet && timeLimit.isOverdue,
    fromServer: !!progress.cameBack || (!!progress.tabState.returning && !!tokenSetIn(progress.stored)),
    logoutOpen: !!logoutMarker.during('unconfirmed'),
    server: page.isOnline() ? progress.server : 'down',
    late: clock.now() > progress.lateAfter,
    frame: !!settings().silentRedirectUri && !progress.hasTriedFrame && outcome === 'none',
    checkedSilently: !!checkedSilently,
    askedToUpgrade: askedToUpgrade === upgradeKey(settings()),
    restarted: !!restarted,
  };
}
