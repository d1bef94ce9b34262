// The steps of startup that read or change the stored session.
import { isOffline } from '../../../oidc/logout.js';
import { withTimeout } from '../../../platform/timers.js';
import type { TokenSet } from '../../shared/token-sets.js';
import type { Context } from '../context.js';
import { HINTS } from '../core/end-cause.js';
import {
  grantsOf,
  hasLapsed,
  isAlive,
  mayBeRefusedUnseen,
  tokenSetIn,
  type Stored,
} from '../core/token-set.js';
import { refresh, refreshLock } from '../tokens/refresh.js';
import { hasSignedIn, isSuperseded, type Progress } from './progress.js';

/** How long a valid token is held back while the page finds out whether its last refresh was lost. */
const IN_DOUBT_TIMEOUT_SECONDS = 2;

export async function readStore(context: Context, before: Progress): Promise<Progress> {
  const { name, store, tokenStore, gate, cache, tabSync, locks, clock } = context;
  const { revision } = store;
  const stored = await tokenStore.read();
  const progress = { ...before, stored, revision };
  const tokenSet = tokenSetIn(stored);
  if (tokenSet && hasSignedIn(progress)) gate.noteOwnLogin(tokenSet);
  // A refresh that another tab is still waiting for is not lost.
  if (
    tokenSet?.inDoubt &&
    isAlive(tokenSet, clock.now()) &&
    !context.issuedLogoutUrl.exists &&
    (await locks.isHeld(refreshLock(name)))
  )
    return { ...progress, refreshed: {} };

  gate.enforce();
  if (typeof stored === 'object' || isSuperseded(context, progress)) return progress;
  // The database has lost what the startup cache still has, as after a test tool has restored web storage alone.
  const isLost = stored === 'empty' && tokenStore.isShared && cache.exists && !context.logoutMarker.read();
  const found = { ...progress, stored: isLost ? 'unreadable' : stored } as const;
  if (!store.state.tokenSet) return found;
  // The first stage has shown this session. It has not ended while a silent login may still get it back.
  const loss = tabSync.endOf(stored);
  store.apply(found.stored === 'unreadable' ? { type: 'withheld' } : loss);
  return { ...found, loss: found.stored === 'unreadable' ? loss : undefined, revision: store.revision };
}

/** Removes the record of a lost session, so that only one page tries to recover it. */
export async function forgetLostSession({ tokenStore }: Context, stored: Stored): Promise<Stored> {
  if (stored === 'empty' || tokenSetIn(stored)) return stored;
  return tokenStore.update((current) => (tokenSetIn(current) ? undefined : 'empty'));
}

/** Holds the session back until Keycloak has said whether it lives. A refusal alone does not end it, but a refused refresh does. */
export async function recheckOnArrival(context: Context, progress: Progress): Promise<Progress> {
  const { monitor, tokenStore } = context;
  if (!(await monitor.isRefusedOnArrival(progress.stored as TokenSet)))
    return { ...progress, recheck: 'passed' };
  const next = await refreshOnLoad(context, { ...progress, recheck: 'refused' });
  if (next.stored !== 'ended') return next;
  return { ...next, loss: { type: 'ended', reason: 'expired', cause: tokenStore.endCause, announce: true } };
}

export async function refreshOnLoad(context: Context, progress: Progress): Promise<Progress> {
  const { store, tokenStore, clock, tabSync } = context;
  const tokenSet = progress.stored as TokenSet;
  const refreshing = refresh(context, tokenSet, store.sessionSignal);
  const mayBeOver = context.issuedLogoutUrl.exists || progress.recheck === 'refused';
  const result = await (isAlive(tokenSet, clock.now()) && !mayBeOver
    ? withTimeout(clock, IN_DOUBT_TIMEOUT_SECONDS, refreshing)
    : refreshing);
  if (!result) void refreshing.then(() => tabSync.reloadFromStore());
  const { stored = tokenSet, failure } = result ?? {};
  if (!failure) return { ...progress, stored, refreshed: {} };

  const kept = tokenSetIn(stored);
  // The refresh token's stated expiry holds even while the server is down.
  const hasExpired = kept && grantsOf(kept).every((grant) => hasLapsed(grant, clock.now()));
  // The server is up, and will neither refresh these tokens nor sign the user in silently.
  const isRefused =
    kept &&
    progress.callback.outcome === 'declined' &&
    mayBeRefusedUnseen(kept, failure.error) &&
    !isOffline(kept) &&
    !isAlive(kept, clock.now());
  if (hasExpired || isRefused) {
    const ended = await tokenStore.update(
      (current) => (tokenSetIn(current)?.receivedAt === kept.receivedAt ? 'ended' : undefined),
      { endCause: { hint: hasExpired ? HINTS.refreshTokenExpired : HINTS.hiddenRefusal } },
    );
    return {
      ...progress,
      stored: ended,
      refreshed: {},
      server: tokenSetIn(ended) ? progress.server : 'down',
    };
  }
  return {
    ...progress,
    stored: failure.kind === 'configuration' ? await forgetLostSession(context, stored) : stored,
    refreshed: { error: failure.error },
    // A client or a realm that is refused here would get an error page at the form too.
    server: kept ? progress.server : 'down',
  };
}
