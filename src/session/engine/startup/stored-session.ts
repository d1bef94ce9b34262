// The steps of startup that read or change the stored session.
import { withTimeout } from '../../../platform/timers.js';
import { HINTS } from '../core/end-cause.js';
import { isAlive, tokenSetIn, type Stored, type TokenSet } from '../core/token-set.js';
import { refresh, refreshLock } from '../tokens/refresh.js';
import { isSuperseded, type Progress, type StartupDeps } from './progress.js';

/** How long a valid token is held back while the page finds out whether its last refresh was lost. */
const IN_DOUBT_TIMEOUT_SECONDS = 2;

export async function readStore(deps: StartupDeps, before: Progress): Promise<Progress> {
  const { name, store, tokenStore, tabSync, locks, clock } = deps;
  const { revision } = store;
  const stored = await tokenStore.read();
  const progress = { ...before, stored, revision };
  const tokenSet = tokenSetIn(stored);
  // A refresh that another tab is still waiting for is not lost.
  if (
    tokenSet?.inDoubt &&
    isAlive(tokenSet, clock.now()) &&
    !deps.issuedLogoutUrl.exists &&
    (await locks.isHeld(refreshLock(name)))
  )
    return { ...progress, refreshed: {} };

  tabSync.followLogout();
  if (tokenSet || !store.state.tokenSet || isSuperseded(deps, progress)) return progress;
  // The startup cache has shown a session that the database does not have.
  store.apply(...tabSync.changesToShow(stored));
  return { ...progress, revision: store.revision };
}

/** Removes the record of a lost session, so that only one page tries to recover it. */
export async function forgetLostSession({ tokenStore }: StartupDeps, stored: Stored): Promise<Stored> {
  if (stored === 'empty' || tokenSetIn(stored)) return stored;
  return tokenStore.update((current) => (tokenSetIn(current) ? undefined : 'empty'));
}

export async function refreshOnLoad(deps: StartupDeps, progress: Progress): Promise<Progress> {
  const { store, tokenStore, clock, tabSync } = deps;
  const tokenSet = progress.stored as TokenSet;
  const refreshing = refresh(deps, tokenSet, store.sessionSignal);
  const result = await (isAlive(tokenSet, clock.now()) && !deps.issuedLogoutUrl.exists
    ? withTimeout(clock, IN_DOUBT_TIMEOUT_SECONDS, refreshing)
    : refreshing);
  if (!result) void refreshing.then(() => tabSync.reloadFromStore());
  const { stored = tokenSet, failure } = result ?? {};
  if (!failure) return { ...progress, stored, refreshed: {} };

  const kept = tokenSetIn(stored);
  // The refresh token's stated expiry holds even while the server is down.
  if (kept && (kept.refreshExpiresAt ?? Infinity) < clock.now()) {
    const ended = await tokenStore.update(
      (current) => (tokenSetIn(current)?.receivedAt === kept.receivedAt ? 'ended' : undefined),
      { endCause: { hint: HINTS.refreshTokenExpired } },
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
    stored: failure.kind === 'configuration' ? await forgetLostSession(deps, stored) : stored,
    refreshed: { error: failure.error },
    // A client or a realm that is refused here would get an error page at the form too.
    server: kept ? progress.server : 'down',
  };
}
