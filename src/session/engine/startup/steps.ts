import { withTimeout } from '../../../platform/timers.js';
import type { TokenSet } from '../../shared/startup-cache.js';
import type { SilentReason, Transaction } from '../../shared/transaction.js';
import type { LoginOptions } from '../../shared/types.js';
import { tokenSetIn } from '../core/token-set.js';
import type { Callback } from '../login/code-grant.js';
import type { LoginTrigger } from '../login/login.js';
import { narrowerScope, withoutFormOptions } from '../login/transactions.js';
import { finishLogin } from './callback.js';
import type { Step } from './decide.js';
import { upgradeKey, type Progress, type StartupDeps } from './progress.js';
import { finish, show } from './show.js';
import { forgetLostSession, readStore, refreshOnLoad } from './stored-session.js';

const PROBE_TIMEOUT_SECONDS = 4;
const CONFIRM_TIMEOUT_SECONDS = 6;

/** Startup goes on with this progress, or is over. */
type StepResult = Progress | 'done';

async function leave(
  deps: StartupDeps,
  progress: Progress,
  options: LoginOptions,
  trigger?: LoginTrigger,
): Promise<StepResult> {
  const { log, clock, gate, login } = deps;
  const stored = await forgetLostSession(deps, progress.stored);
  const hasOtherTabSignedIn = !tokenSetIn(progress.stored) && tokenSetIn(stored);
  if (!gate.allows(progress.signal) || hasOtherTabSignedIn || clock.now() > progress.lateAfter)
    return { ...progress, stored };
  await login.start(options, { ...trigger, onLoad: true }).catch(log.swallow('The login on load'));
  return 'done';
}

/** The options of the last login, for one with `prompt=none`. */
function silentOptions(
  { settings, lastLogin, onLoadPolicy }: StartupDeps,
  progress: Progress,
  silent: SilentReason,
): LoginOptions {
  return {
    ...(silent === 'check' && onLoadPolicy().mode === 'check-sso' && onLoadPolicy().options),
    ...lastLogin.options(settings()),
    ...progress.callback.options,
    returnTo: progress.callback.returnTo,
  };
}

const loginSilently = (deps: StartupDeps, progress: Progress, silent: SilentReason): Promise<StepResult> =>
  leave(deps, progress, silentOptions(deps, progress, silent), {
    silent,
    endCause: deps.tokenStore.endCause,
  });

const repeatedOptions = ({ onLoadPolicy }: StartupDeps, { response, callback }: Progress): LoginOptions => ({
  ...(response?.transaction?.options ?? onLoadPolicy().options),
  returnTo: callback.returnTo,
});

/** On a callback page the present URL may be a deep link, which is no redirect URI. */
const registeredUri = ({ response, callback }: Progress): LoginOptions['redirectUri'] =>
  response?.transaction?.redirectUri ?? callback.options?.redirectUri;

/** What each step of `decide()` does. */
export const STEPS: Record<
  Step,
  (deps: StartupDeps, progress: Progress) => StepResult | Promise<StepResult>
> = {
  async exchange(deps, progress) {
    const { store, login } = deps;
    const response = progress.response as Callback;
    const callback = await finishLogin(deps, response, progress.signal);
    if (callback.error && !response.transaction.silent) login.failures.record();
    if (!callback.tokenSet) return readStore(deps, { ...progress, callback });
    return { ...progress, callback, stored: callback.tokenSet, revision: store.revision };
  },

  refresh: refreshOnLoad,

  async confirm({ confirmSelection, clock }, progress) {
    const answer = confirmSelection(progress.stored as TokenSet);
    const { stored = progress.stored, isDenied = false } =
      (await withTimeout(clock, CONFIRM_TIMEOUT_SECONDS, answer)) ?? {};
    return { ...progress, stored, confirmed: { isDenied }, refreshed: undefined };
  },

  async 'sign-out-idle'({ timeLimit, onLoadPolicy, login, log, page, clock }, progress): Promise<StepResult> {
    const lateAfter = Math.min(progress.lateAfter, clock.now() + PROBE_TIMEOUT_SECONDS);
    await timeLimit.signOut();
    const { mode, options } = onLoadPolicy();
    if (mode === 'login-required' && page.isOnline() && clock.now() < lateAfter)
      await login.start(options, { onLoad: true }).catch(log.swallow('The login on load'));
    return 'done';
  },

  async 'ask-in-frame'(deps, before) {
    const { store, tabState, settings, frameLogin, tokenStore } = deps;
    const progress = { ...before, hasTriedFrame: true };
    const result = await frameLogin(silentOptions(deps, progress, 'check'), progress.signal);
    if (result === 'unavailable') return progress;
    if (result !== 'declined')
      return {
        ...progress,
        callback: { outcome: 'accepted', tokenSet: result },
        stored: result,
        revision: store.revision,
      };
    tabState.add({
      checkedSilently: true,
      askedToUpgrade: tokenSetIn(progress.stored) && upgradeKey(settings()),
    });
    if (progress.stored === 'ended' && progress.refreshed)
      store.apply({ type: 'ended', reason: 'expired', cause: tokenStore.endCause, announce: true });
    const stored = await forgetLostSession(deps, progress.stored);
    return { ...progress, callback: { outcome: 'declined' }, stored, revision: store.revision };
  },

  async probe({ metadata, gestures }, progress) {
    const isUp = await metadata.isUp(PROBE_TIMEOUT_SECONDS);
    // Once the user has begun to use the page, it stays.
    return { ...progress, server: isUp && gestures.count === progress.gestures ? 'up' : 'down' };
  },

  'narrow-scope'(deps, progress) {
    const transaction = progress.response?.transaction as Transaction;
    const trigger = {
      silent: transaction.silent,
      narrowedScope: narrowerScope(transaction, 'invalid_scope'),
    };
    return leave(deps, progress, repeatedOptions(deps, progress), trigger);
  },

  'second-login': (deps, progress) =>
    leave(deps, progress, {
      ...withoutFormOptions(repeatedOptions(deps, progress)),
      redirectUri: registeredUri(progress),
    }),

  restart(deps, progress) {
    const { outcome, isMinor } = progress.callback;
    const shown =
      outcome === 'unknown' || (outcome === 'stale' && !isMinor) ? show(deps, progress) : progress;
    deps.tabState.add({ restarted: true });
    const options = repeatedOptions(deps, progress);
    // The user may have registered in another tab, and Keycloak's registration form ignores a session.
    return leave(deps, shown, { ...options, prompt: options.prompt === 'create' ? null : options.prompt });
  },

  'go-to-form': (deps, progress) =>
    leave(deps, progress, {
      redirectUri: registeredUri(progress),
      ...deps.onLoadPolicy().options,
      returnTo: progress.callback.returnTo,
    }),

  upgrade(deps, progress) {
    deps.tabState.add({ askedToUpgrade: upgradeKey(deps.settings()) });
    return loginSilently(deps, progress, 'upgrade');
  },

  // Only a session that this page has seen end is announced as ended if the recovery fails.
  recover: (deps, progress) => loginSilently(deps, progress, progress.refreshed ? 'recover' : 'check'),
  check: (deps, progress) => loginSilently(deps, progress, 'check'),
  show: (deps, progress) => finish(deps, progress, false),
  'show-and-return': (deps, progress) => finish(deps, progress, true),
};
