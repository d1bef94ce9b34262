import { AuthError, storageUnavailable } from '../../../oidc/errors.js';
import { failureKindOf, retryAfter, type FailureKind } from '../../../oidc/failure-kind.js';
import { failure, jsonIn, type HttpResponse } from '../../../oidc/http.js';
import { decodeJwt } from '../../../oidc/jwt.js';
import { isOffline } from '../../../oidc/logout.js';
import type { Provider } from '../../../oidc/metadata.js';
import { refreshTokenRequest, validateTokenResponse } from '../../../oidc/token.js';
import { isText } from '../../../oidc/values.js';
import { LOCK_TRUST_SECONDS } from '../../../platform/ports.js';
import type { TokenSet } from '../../shared/token-sets.js';
import type { Context } from '../context.js';
import { HINTS, refusalCause } from '../core/end-cause.js';
import {
  grantsOf,
  isAlive,
  isBeyondRefresh,
  isFresh,
  isRefreshable,
  isSameTokenSet,
  mayBeSuperseded,
  tokenSetIn,
  toTokenSet,
  usesDpop,
  type Stored,
} from '../core/token-set.js';
import type { UpdateOptions } from './token-store.js';

export interface RefreshFailure {
  error: AuthError;
  kind: FailureKind;
  /** The user is told of it even though it ends the session. */
  isReported?: boolean;
  /** The server is busy, and asks for no request before then. */
  pausedUntil?: number;
}

export interface RefreshOutcome {
  /** What to store: the new tokens, or the old ones with updated flags. */
  next: TokenSet;
  /** That grant is to be removed, and the session's others stay. */
  endsGrant?: boolean;
  failure?: RefreshFailure;
}

/** The store's content after a refresh, and the failure if there was one. */
export interface Refreshed {
  stored: Stored;
  failure?: RefreshFailure;
  /** Nothing was sent, because this tab may have been frozen and lost the lock. */
  isStale?: boolean;
}

export const refreshLock = (name: string): string => `refresh ${name}`;

const tooLate = (): AuthError => new AuthError('timeout', 'The refresh waited too long for its turn.');

/** False if both tokens name a user or an issuer, and not the same. An access token's `sub` need not be the ID token's, so each is compared with its own kind. */
function hasSameSubject(token: unknown, earlier: string): boolean {
  const [now, before] = [token, earlier].map((each) => (isText(each) ? decodeJwt(each)?.claims : undefined));
  return ['iss', 'sub'].every((name) => !now?.[name] || !before?.[name] || now[name] === before[name]);
}

/** Sends one refresh request. Rejects if there is no readable response. */
async function attempt(
  { settings, clock, proofSigner, grantRules }: Context,
  provider: Provider,
  tokenSet: TokenSet,
  maySend: () => boolean,
): Promise<RefreshOutcome> {
  const { clientId } = settings;
  const { issuer, keycloak } = provider;
  const request = refreshTokenRequest(
    provider,
    clientId,
    tokenSet.refresh_token ?? '',
    grantRules.refreshScope(tokenSet),
  );
  const sentAt = clock.now();
  const response: HttpResponse = await proofSigner.sendTokenRequest(
    request,
    usesDpop(tokenSet),
    tokenSet.skew,
    () => {
      if (!maySend()) throw tooLate();
    },
  );
  const now = clock.now();
  const body = jsonIn(response);

  if (!body) {
    const error = failure(request, response, keycloak);
    const kind = failureKindOf(response);
    const seconds = retryAfter(response, now + tokenSet.skew);
    const paused = seconds ? { until: now + seconds, hint: error.hint } : undefined;
    // A gateway may report a failure for a request that got through.
    const inDoubt = kind === 'transient' && response.status !== 429;
    const pausedUntil = paused?.until ?? (response.status === 429 ? now : undefined);
    return { next: { ...tokenSet, inDoubt, paused }, failure: { error, kind, pausedUntil } };
  }
  const isForeign =
    !hasSameSubject(body.id_token, tokenSet.id_token) ||
    !hasSameSubject(body.access_token, tokenSet.access_token);
  try {
    const checked = validateTokenResponse(
      body,
      { issuer, keycloak, clientId, sub: tokenSet.user.sub },
      usesDpop(tokenSet),
    );
    if (isForeign)
      throw new AuthError('invalid_response', 'The refreshed access token is for another user or issuer.');
    return { next: toTokenSet(checked, { sentAt, now }, tokenSet) };
  } catch (error) {
    // Even a bad response may have rotated the token, and then the old one is spent. Another user's would give that user's tokens next.
    const refresh_token =
      isText(body.refresh_token) && !isForeign ? body.refresh_token : tokenSet.refresh_token;
    return {
      next: { ...tokenSet, refresh_token },
      failure: { error: error as AuthError, kind: 'transient' },
    };
  }
}

/**
 * Keycloak refuses an offline token whose user has lost that role without CORS headers, which looks like an outage, and such a
 * token has no expiry to end the retries. So once the access token has expired, a failure counts as a refusal if an invalid token
 * gets a readable response after each of two attempts that do not. `GrantRules` has the other such refusal.
 */
async function attemptAndClassify(
  context: Context,
  provider: Provider,
  tokenSet: TokenSet,
  maySend: () => boolean,
): Promise<RefreshOutcome> {
  const { metadata, clock, page } = context;
  const unanswered = (error: AuthError): RefreshOutcome => ({
    next: tokenSet,
    failure: { error, kind: 'transient' },
  });
  const isUnread = ({ failure }: RefreshOutcome): boolean => failure?.error.code === 'network_error';

  const first = await attempt(context, provider, tokenSet, maySend).catch(unanswered);
  const isSuspect =
    isUnread(first) && isOffline(tokenSet) && page.isOnline() && !isAlive(tokenSet, clock.now());
  if (!isSuspect || !(await metadata.canReadErrors(provider))) return first;
  if (!maySend()) return first;

  const second = await attempt(context, provider, tokenSet, maySend).catch(unanswered);
  if (!second.failure || !isUnread(second) || !(await metadata.canReadErrors(provider))) return second;
  return {
    next: tokenSet,
    failure: { error: second.failure.error, kind: 'terminal' },
  };
}

/**
 * Refreshes `seen`, unless another tab already has. With rotation on, a refresh token that is sent twice ends
 * the session, so the token is always read from the store under the lock. It never rejects.
 */
export async function refresh(
  context: Context,
  seen: TokenSet,
  signal: AbortSignal,
  follows401?: boolean,
): Promise<Refreshed> {
  const first = await refreshUnderLock(context, seen, signal, follows401);
  // A lost lock is not a server failure, so take the lock once more before reporting an error.
  const result = first.isStale ? await refreshUnderLock(context, seen, signal, follows401) : first;
  // This grant was of no use, and another has taken its place.
  const next = tokenSetIn(result.stored);
  const isOtherGrant = next && next.pinnedTo !== seen.pinnedTo && !result.failure;
  return isOtherGrant && (!isFresh(next, context.clock.now()) || mayBeSuperseded(next))
    ? refresh(context, next, signal, follows401)
    : result;
}

function refreshUnderLock(
  context: Context,
  seen: TokenSet,
  signal: AbortSignal,
  follows401?: boolean,
): Promise<Refreshed> {
  const { name, tokenStore, locks, clock, metadata, grantRules, gate, tabSync, logoutQueue } = context;
  const askedAt = clock.now();
  const trustsLock = (): boolean => clock.now() - askedAt <= LOCK_TRUST_SECONDS;

  return locks.run(refreshLock(name), async (): Promise<Refreshed> => {
    // The selection is that of `seen` throughout, because the page's own may change before the response arrives.
    let stored = await tokenStore.read(seen);
    while (tokenStore.isBusy && trustsLock()) stored = await tokenStore.read(seen);
    const tokenSet = tokenSetIn(stored);
    if (!tokenSet || isBeyondRefresh(tokenSet) || signal.aborted || tokenSet.user.sub !== seen.user.sub)
      return { stored };
    if (!isSameTokenSet(seen, tokenSet) && isFresh(tokenSet, clock.now()) && !tokenSet.inDoubt)
      return { stored };

    const waitFor = (error: AuthError, pausedUntil?: number): Refreshed => ({
      stored,
      failure: { error, kind: 'transient', pausedUntil },
    });
    // Another tab's new refresh token may be waiting to be written.
    if (tokenStore.isBusy) return { ...waitFor(storageUnavailable('IndexedDB')), isStale: true };
    // A login or a logout in the meantime wins over this refresh, unless it has only added another grant.
    const isUnchanged = (current?: TokenSet): boolean =>
      !!current &&
      (current.pinnedTo !== tokenSet.pinnedTo || isSameTokenSet(current, tokenSet)) &&
      grantsOf(current).some(
        ({ pinnedTo, refresh_token }) =>
          pinnedTo === tokenSet.pinnedTo && refresh_token === tokenSet.refresh_token,
      );
    const replace = (next: Stored, how?: UpdateOptions): Promise<Stored> =>
      tokenStore.update((current) => (isUnchanged(tokenSetIn(current)) ? next : undefined), {
        ...how,
        selection: seen,
      });
    const replaceAndTell = async (next: Stored, how?: UpdateOptions): Promise<Stored> => {
      const result = await replace(next, how);
      if (result === next && tokenStore.isShared) tabSync.announce(tokenSet);
      return result;
    };

    if (!tokenSet.refresh_token) {
      if (!isAlive(tokenSet, clock.now()))
        return { stored: await replaceAndTell('ended', { endCause: { hint: HINTS.noRefreshToken } }) };
      return isRefreshable(tokenSet) ? waitFor(storageUnavailable('IndexedDB')) : { stored };
    }
    const { paused } = tokenSet;
    if (paused && paused.until > clock.now())
      return waitFor(new AuthError('server_error', paused.hint), paused.until);
    const provider = await metadata.provider().catch((error: AuthError) => error);
    if (provider instanceof AuthError) return waitFor(provider);

    // If this page closes before the response arrives, the flag tells the next page that the refresh token may be spent.
    const doubted = { ...tokenSet, inDoubt: true };
    const marked = await replace(doubted);
    if (!gate.allows(signal) || marked !== doubted) return { stored: marked };
    if (!trustsLock())
      return {
        ...waitFor(tooLate()),
        isStale: true,
      };

    const maySend = (): boolean => gate.allows(signal) && trustsLock();
    const outcome = await attemptAndClassify(context, provider, doubted, maySend);
    const { next, failure, endsGrant } = await grantRules.judgeRefresh(doubted, outcome);
    if (failure?.kind === 'terminal') {
      const ended = await replaceAndTell('ended', { endCause: refusalCause(failure.error) });
      return failure.isReported ? { stored: ended, failure } : { stored: ended };
    }
    if (failure?.kind === 'configuration' && !isAlive(tokenSet, clock.now())) {
      return { stored: await replaceAndTell('ended', { endCause: refusalCause(failure.error) }), failure };
    }
    if (failure)
      return {
        stored: next === doubted ? await tokenStore.read(seen) : await replace(next),
        failure,
      };

    const renewed = { ...next, follows401 };
    const result = await replaceAndTell(renewed, { endsGrant });
    if (result === 'empty') logoutQueue.revokeTokenSet(renewed);
    return { stored: result === renewed ? tokenStore.recall(seen) : result };
  });
}
