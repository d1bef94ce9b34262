import { isText } from '../../oidc/bytes.js';
import { AuthError } from '../../oidc/errors.js';
import { failure, jsonIn, type Reply } from '../../oidc/http.js';
import { outlookOf, retryAfter, type Outlook } from '../../oidc/failure-kind.js';
import type { Provider } from '../../oidc/metadata.js';
import { checkTokenAnswer, refreshCall } from '../../oidc/token.js';
import {
  grantIn,
  isAlive,
  isFresh,
  isRenewable,
  isSameGrant,
  toGrant,
  usesDpop,
  type Grant,
  type Stored,
} from '../core/token-set.js';
import { LOCK_TRUST_SECONDS } from '../../platform/ports.js';
import { storageUnavailable } from '../login/transaction-store.js';
import type { Uses } from '../deps.js';
import type { Payment } from '../logout/logout-queue.js';
import type { Prover } from '../features/dpop/dpop-handle.js';
import type { Server } from '../core/metadata-service.js';
import type { Tabs } from './tab-sync.js';

/** What is stored afterwards, and why that is not a new token. */
export interface Refreshed {
  stored: Stored;
  failure?: Failure;
  /** Nothing was sent, because the lock could no longer be trusted. */
  isStale?: boolean;
}

export interface Failure {
  error: AuthError;
  outlook: Outlook;
  /** The server is busy, and asks for no request before then. */
  pausedUntil?: number;
}

interface Attempt {
  /** What to store: the new grant, or the old one with what was learnt. */
  next: Grant;
  failure?: Failure;
}

export type RefreshUses = Uses<'name' | 'settings' | 'vault' | 'locks' | 'clock' | 'page'> & {
  server: Server;
  prover: Prover;
  tabs: Tabs;
  payment: Payment;
};

export const refreshLock = (name: string): string => `refresh ${name}`;

/** Rejects where there is no answer to read. */
async function attempt(
  { settings, clock, prover }: RefreshUses,
  provider: Provider,
  grant: Grant,
): Promise<Attempt> {
  const { clientId } = settings();
  const { issuer, keycloak } = provider;
  const call = refreshCall(provider, clientId, grant.refresh_token ?? '');
  const sentAt = clock.now();
  const reply: Reply = await prover.atTokenEndpoint(call, usesDpop(grant), grant.skew);
  const now = clock.now();
  const body = jsonIn(reply);

  if (!body) {
    const error = failure(call, reply, keycloak);
    const outlook = outlookOf(reply);
    const seconds = retryAfter(reply, now + grant.skew);
    const paused = seconds ? { until: now + seconds, hint: error.hint } : undefined;
    // A gateway may report a failure for a request that got through.
    const inDoubt = outlook === 'wait' && reply.status !== 429;
    const pausedUntil = paused?.until ?? (reply.status === 429 ? now : undefined);
    return { next: { ...grant, inDoubt, paused }, failure: { error, outlook, pausedUntil } };
  }
  try {
    const checked = checkTokenAnswer(
      body,
      { issuer, keycloak, clientId, sub: grant.user.sub },
      usesDpop(grant),
    );
    return { next: toGrant(checked, { sentAt, now }, grant) };
  } catch (error) {
    // Even a bad answer may have rotated the token, and then the old one is spent.
    const refresh_token = isText(body.refresh_token) ? body.refresh_token : grant.refresh_token;
    return { next: { ...grant, refresh_token }, failure: { error: error as AuthError, outlook: 'wait' } };
  }
}

/**
 * Keycloak sends some refusals with no CORS headers, so that they look like an outage. It is a refusal if a
 * made-up token gets an answer between two tries that get none. That is asked only once the access token is dead.
 */
async function attemptAndSort(
  uses: RefreshUses,
  provider: Provider,
  grant: Grant,
  maySend: () => boolean,
): Promise<Attempt> {
  const { server, clock, page, tabs } = uses;
  const unanswered = (error: AuthError): Attempt => ({ next: grant, failure: { error, outlook: 'wait' } });
  const isUnread = ({ failure }: Attempt): boolean => failure?.error.code === 'network_error';

  const first = await attempt(uses, provider, grant).catch(unanswered);
  const isSuspect = isUnread(first) && provider.keycloak && page.isOnline() && !isAlive(grant, clock.now());
  if (!isSuspect || !(await server.refusesReadably(provider))) return first;
  tabs.noticeLogout();
  if (!maySend()) return first;

  const second = await attempt(uses, provider, grant).catch(unanswered);
  if (!second.failure || !isUnread(second) || !(await server.refusesReadably(provider))) return second;
  return { next: grant, failure: { ...second.failure, outlook: 'over' } };
}

/**
 * Replaces `seen`, unless another tab was quicker. With rotation on, a refresh token sent twice ends
 * the session, so the one sent is always the stored one, read under the lock. It never rejects.
 */
export async function refresh(uses: RefreshUses, seen: Grant, signal: AbortSignal): Promise<Refreshed> {
  const first = await refreshUnderLock(uses, seen, signal);
  // The server is not at fault, so ask for the lock again before telling the caller that it is.
  return first.isStale ? refreshUnderLock(uses, seen, signal) : first;
}

function refreshUnderLock(uses: RefreshUses, seen: Grant, signal: AbortSignal): Promise<Refreshed> {
  const { name, vault, locks, clock, server, tabs, payment } = uses;
  const askedAt = clock.now();
  const trustsLock = (): boolean => clock.now() - askedAt <= LOCK_TRUST_SECONDS;

  return locks.run(refreshLock(name), async (): Promise<Refreshed> => {
    const stored = await vault.read();
    const grant = grantIn(stored);
    if (!grant || signal.aborted || grant.user.sub !== seen.user.sub) return { stored };
    if (!isSameGrant(seen, grant) && isFresh(grant, clock.now()) && !grant.inDoubt) return { stored };

    const waitFor = (error: AuthError, pausedUntil?: number): Refreshed => ({
      stored,
      failure: { error, outlook: 'wait', pausedUntil },
    });
    // A login or a logout in the meantime wins over this refresh.
    const replace = (next: Stored): Promise<Stored> =>
      vault.update((present) => (isSameGrant(grantIn(present), grant) ? next : undefined));
    const replaceAndTell = async (next: Stored): Promise<Stored> => {
      const result = await replace(next);
      if (result === next && vault.isShared) tabs.announce(grant.user.sub);
      return result;
    };

    if (!grant.refresh_token) {
      if (!isAlive(grant, clock.now())) return { stored: await replaceAndTell('ended') };
      return isRenewable(grant) ? waitFor(storageUnavailable('IndexedDB')) : { stored };
    }
    const { paused } = grant;
    if (paused && paused.until > clock.now())
      return waitFor(new AuthError('server_error', paused.hint), paused.until);
    const provider = await server.provider().catch((error: AuthError) => error);
    if (provider instanceof AuthError) return waitFor(provider);

    // If the page goes away before the answer, the next one knows not to trust the record.
    const doubted = { ...grant, inDoubt: true };
    const marked = await replace(doubted);
    tabs.noticeLogout();
    if (marked !== doubted || signal.aborted) return { stored: marked };
    if (!trustsLock())
      return {
        ...waitFor(new AuthError('timeout', 'The renewal waited too long for its turn.')),
        isStale: true,
      };

    const { next, failure } = await attemptAndSort(
      uses,
      provider,
      doubted,
      () => !signal.aborted && trustsLock(),
    );
    if (failure?.outlook === 'over') return { stored: await replaceAndTell('ended') };
    if (failure?.outlook === 'set-up-wrongly' && !isAlive(grant, clock.now())) {
      return { stored: await replaceAndTell('ended'), failure };
    }
    if (failure) return { stored: next === doubted ? await vault.read() : await replace(next), failure };

    const result = await replaceAndTell(next);
    if (result === 'empty') payment.revokeGrant(next);
    return { stored: result };
  });
}
