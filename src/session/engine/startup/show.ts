import { sameDocument, withoutCallback } from '../../../oidc/url.js';
import type { Context } from '../context.js';
import { tokenSetIn } from '../core/token-set.js';
import { hasSignedIn, type Progress } from './progress.js';
import { returnToPage } from './return-to-page.js';

/** Tells the app who is signed in, and what went wrong on the way. */
export function show(context: Context, progress: Progress): Progress {
  const { store, gate, tabSync } = context;
  const { callback, response, stored, refreshed, loss } = progress;
  const tokenSet = tokenSetIn(stored);
  const found = tabSync.changesToShow(stored);
  const changes = found === 'outdated' ? [] : found;
  if (loss && !tokenSet) changes.push(loss);
  if (callback.outcome === 'declined' && !tokenSet && response?.transaction?.silent === 'recover')
    changes.push({ type: 'ended', reason: 'expired', cause: response.transaction.endCause, announce: true });

  const isHarmless = callback.isMinor && tokenSet && !response?.transaction?.signedIn;
  const unmet = tokenSet && gate.check(tokenSet).error;
  const error =
    (isHarmless ? undefined : callback.error) ??
    refreshed?.error ??
    (unmet?.code === store.state.error?.code ? undefined : unmet);
  if (error) changes.push({ type: 'failed', error });
  store.apply(...changes, { type: 'settled' });
  return { ...progress, revision: store.revision };
}

/** The last step: shows the session, and with `shouldReturn` goes back to where the login began. */
export function finish(context: Context, progress: Progress, shouldReturn: boolean): 'done' {
  const { store, tokenStore, lifecycle, tabState, page, login, failures, loopGuard, logout } = context;
  const { response, stored } = progress;
  const { outcome, returnTo, tokenSet } = progress.callback;
  if (!tokenSet || !store.state.tokenSet || store.state.phase === 'loading') show(context, progress);
  if (stored === 'empty' && tokenStore.isShared) {
    if (!response) lifecycle.emit('nothing-stored');
    if (outcome === 'declined') lifecycle.emit('no-server-session');
  }

  // A listener may have begun a login or a logout of its own.
  const isFree = store.state.phase !== 'redirecting' && !logout.isUnderWay;
  if (returnTo && response && outcome !== 'unknown' && isFree) {
    // A page load would lose the error, so the next login makes the return.
    if (!shouldReturn && !sameDocument(returnTo, withoutCallback(response.url)))
      login.retry = { from: page.url(), returnTo };
    else if (returnToPage(context, returnTo, response) === 'leaving') {
      tabState.add({ returning: { failed: !!failures.recent } });
      return 'done';
    }
  }
  if (hasSignedIn(progress) && store.state.tokenSet) loopGuard.succeeded();
  return 'done';
}
