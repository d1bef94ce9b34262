import { AuthError } from '../../../oidc/errors.js';
import { failureKindOf, retryAfter, type FailureKind } from '../../../oidc/failure-kind.js';
import { failure, jsonIn, type HttpResponse } from '../../../oidc/http.js';
import type { Provider } from '../../../oidc/metadata.js';
import { notAMember } from '../../../oidc/organizations.js';
import { refreshTokenRequest, validateTokenResponse } from '../../../oidc/token.js';
import { isText } from '../../../oidc/values.js';
import { LOCK_TRUST_SECONDS } from '../../../platform/ports.js';
import type { TokenSet } from '../../shared/startup-cache.js';
import type { EndCause } from '../../shared/types.js';
import { HINTS, refusalCause } from '../core/end-cause.js';
import type { MetadataService } from '../core/metadata-service.js';
import {
  activeOrganizationOf,
  isAlive,
  isFresh,
  isRefreshable,
  isSameTokenSet,
  tokenSetIn,
  toTokenSet,
  usesDpop,
  type Stored,
} from '../core/token-set.js';
import type { Deps } from '../deps.js';
import { storageUnavailable } from '../login/transactions.js';
import type { LogoutQueue } from '../logout/logout-queue.js';
import type { TabSync } from './tab-sync.js';
import type { TokenGate } from './token-gate.js';

/** The store's content after a refresh, and the failure if there was one. */
export interface Refreshed {
  stored: Stored;
  failure?: Failure;
  /** Nothing was sent, because this tab may have been frozen and lost the lock. */
  isStale?: boolean;
}

export interface Failure {
  error: AuthError;
  kind: FailureKind;
  /** The server is busy, and asks for no request before then. */
  pausedUntil?: number;
}

interface Attempt {
  /** What to store: the new tokens, or the old ones with updated flags. */
  next: TokenSet;
  failure?: Failure;
}

export type RefreshDeps = Deps<
  'name' | 'settings' | 'tokenStore' | 'tokenSelector' | 'proofSigner' | 'locks' | 'clock' | 'page'
> & {
  metadata: MetadataService;
  gate: TokenGate;
  tabSync: TabSync;
  logoutQueue: LogoutQueue;
};

export const refreshLock = (name: string): string => `refresh ${name}`;

const tooLate = (): AuthError => new AuthError('timeout', 'The refresh waited too long for its turn.');

/** Sends one refresh request. Rejects if there is no readable response. */
async function attempt(
  { settings, clock, proofSigner, tokenSelector }: RefreshDeps,
  provider: Provider,
  tokenSet: TokenSet,
  maySend: () => boolean,
): Promise<Attempt> {
  const { clientId } = settings();
  const { issuer, keycloak } = provider;
  const request = refreshTokenRequest(
    provider,
    clientId,
    tokenSet.refresh_token ?? '',
    tokenSelector.refreshScope(tokenSet),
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
  try {
    const checked = validateTokenResponse(
      body,
      { issuer, keycloak, clientId, sub: tokenSet.user.sub },
      usesDpop(tokenSet),
    );
    return { next: tokenSelector.verify(toTokenSet(checked, { sentAt, now }, tokenSet)) };
  } catch (error) {
    // Even a bad response may have rotated the token, and then the old one is spent.
    const refresh_token = isText(body.refresh_token) ? body.refresh_token : tokenSet.refresh_token;
    return {
      next: { ...tokenSet, refresh_token },
      failure: { error: error as AuthError, kind: 'transient' },
    };
  }
}

/**
 * Keycloak sends some refusals without CORS headers, so they look like an outage. A failure counts as a refusal if an
 * invalid token gets a readable response between two attempts that do not. This is tested only after the access token expires, unless
 * the tokens are for an organization: leaving that is the usual cause.
 */
async function attemptAndClassify(
  deps: RefreshDeps,
  provider: Provider,
  tokenSet: TokenSet,
  maySend: () => boolean,
): Promise<Attempt> {
  const { metadata, clock, page } = deps;
  const unanswered = (error: AuthError): Attempt => ({
    next: tokenSet,
    failure: { error, kind: 'transient' },
  });
  const isUnread = ({ failure }: Attempt): boolean => failure?.error.code === 'network_error';

  const first = await attempt(deps, provider, tokenSet, maySend).catch(unanswered);
  const alias = activeOrganizationOf(tokenSet)?.alias ?? tokenSet.organization;
  const isSuspect =
    isUnread(first) && provider.keycloak && page.isOnline() && (alias || !isAlive(tokenSet, clock.now()));
  if (!isSuspect || !(await metadata.canReadErrors(provider))) return first;
  if (!maySend()) return first;

  const second = await attempt(deps, provider, tokenSet, maySend).catch(unanswered);
  if (!second.failure || !isUnread(second) || !(await metadata.canReadErrors(provider))) return second;
  return {
    next: tokenSet,
    failure: { error: alias ? notAMember(alias) : second.failure.error, kind: 'terminal' },
  };
}

/**
 * Refreshes `seen`, unless another tab already has. With rotation on, a refresh token that is sent twice ends
 * the session, so the token is always read from the store under the lock. It never rejects.
 */
export async function refresh(deps: RefreshDeps, seen: TokenSet, signal: AbortSignal): Promise<Refreshed> {
  const first = await refreshUnderLock(deps, seen, signal);
  // A lost lock is not a server failure, so take the lock once more before reporting an error.
  return first.isStale ? refreshUnderLock(deps, seen, signal) : first;
}

function refreshUnderLock(deps: RefreshDeps, seen: TokenSet, signal: AbortSignal): Promise<Refreshed> {
  const { name, tokenStore, locks, clock, metadata, gate, tabSync, logoutQueue } = deps;
  const askedAt = clock.now();
  const trustsLock = (): boolean => clock.now() - askedAt <= LOCK_TRUST_SECONDS;

  return locks.run(refreshLock(name), async (): Promise<Refreshed> => {
    // The page's own organization may change before the response arrives.
    const { organization = null } = seen;
    let stored = await tokenStore.read(organization);
    while (tokenStore.isBusy && trustsLock()) stored = await tokenStore.read(organization);
    const tokenSet = tokenSetIn(stored);
    if (!tokenSet || tokenSet.isRefused || signal.aborted || tokenSet.user.sub !== seen.user.sub)
      return { stored };
    if (!isSameTokenSet(seen, tokenSet) && isFresh(tokenSet, clock.now()) && !tokenSet.inDoubt)
      return { stored };

    const waitFor = (error: AuthError, pausedUntil?: number): Refreshed => ({
      stored,
      failure: { error, kind: 'transient', pausedUntil },
    });
    // Another tab's new refresh token may be waiting to be written.
    if (tokenStore.isBusy) return { ...waitFor(storageUnavailable('IndexedDB')), isStale: true };
    // A login or a logout in the meantime wins over this refresh.
    // So does a refresh for another organization, which changes only the refresh token of this set.
    const isUnchanged = (current?: TokenSet): boolean =>
      isSameTokenSet(current, tokenSet) && current?.refresh_token === tokenSet.refresh_token;
    const replace = (next: Stored, cause?: EndCause): Promise<Stored> =>
      tokenStore.update((current) => (isUnchanged(tokenSetIn(current)) ? next : undefined), {
        endCause: cause,
        organization,
      });
    const replaceAndTell = async (next: Stored, cause?: EndCause): Promise<Stored> => {
      const result = await replace(next, cause);
      if (result === next && tokenStore.isShared) tabSync.announce(tokenSet.user.sub);
      return result;
    };

    if (!tokenSet.refresh_token) {
      if (!isAlive(tokenSet, clock.now()))
        return { stored: await replaceAndTell('ended', { hint: HINTS.noRefreshToken }) };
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

    const { next, failure } = await attemptAndClassify(
      deps,
      provider,
      doubted,
      () => gate.allows(signal) && trustsLock(),
    );
    if (failure?.kind === 'terminal') {
      const ended = await replaceAndTell('ended', refusalCause(failure.error));
      // The user is told of a removal from their organization, but an expired session is no error.
      return failure.error.code === 'not_a_member' ? { stored: ended, failure } : { stored: ended };
    }
    if (failure?.kind === 'configuration' && !isAlive(tokenSet, clock.now())) {
      return { stored: await replaceAndTell('ended', refusalCause(failure.error)), failure };
    }
    if (failure)
      return {
        stored: next === doubted ? await tokenStore.read(organization) : await replace(next),
        failure,
      };

    const result = await replaceAndTell(next);
    if (result === 'empty') logoutQueue.revokeTokenSet(next);
    return { stored: result };
  });
}
