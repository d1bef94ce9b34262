import { withTimeout } from '../../../platform/timers.js';
import type { TokenSet } from '../../shared/token-sets.js';
import type { SilentReason, Transaction } from '../../shared/transaction.js';
import type { LoginOptions } from '../../shared/types.js';
import type { Context } from '../context.js';
import { tokenSetIn } from '../core/token-set.js';
import type { Callback } from '../login/code-grant.js';
import type { LoginTrigger } from '../login/login.js';
import { narrowerScope, withoutFormOptions } from '../login/transactions.js';
import { finishLogin, type AuthorizationResponse } from './callback.js';
import type { Step } from './decide.js';
import { upgradeKey, type Progress } from './progress.js';
import { returnToPage } from './return-to-page.js';
import { finish, show } from './show.js';
import { forgetLostSession, readStore, recheckOnArrival, refreshOnLoad } from './stored-session.js';

const PROBE_TIMEOUT_SECONDS = 4;
const CONFIRM_TIMEOUT_SECONDS = 6;

/** Startup goes on with this progress, or is over. */
type StepResult = Progress | 'done';

async function leave(
  context: Context,
  progress: Progress,
  options: LoginOptions,
  trigger?: LoginTrigger,
): Promise<StepResult> {
  const { log, clock, gate, login } = context;
  const stored = await forgetLostSession(context, progress.stored);
  const hasOtherTabSignedIn = !tokenSetIn(progress.stored) && tokenSetIn(stored);
  if (!gate.allows(progress.signal) || hasOtherTabSignedIn || clock.now() > progress.lateAfter)
    return { ...progress, stored };
  await login.start(options, { ...trigger, onLoad: true }).catch(log.swallow('The login on load'));
  return 'done';
}

/** The options of the last login, for one with `prompt=none`. */
function silentOptions(
  { settings, lastLogin, gate }: Context,
  progress: Progress,
  silent: SilentReason,
): LoginOptions {
  return {
    ...(silent === 'check' && gate.leadingPolicy.mode === 'check-sso' && gate.leadingPolicy.options),
    ...lastLogin.options(settings),
    ...progress.callback.options,
    returnTo: progress.callback.returnTo,
  };
}

const loginSilently = (context: Context, progress: Progress, silent: SilentReason): Promise<StepResult> =>
  leave(context, progress, silentOptions(context, progress, silent), {
    silent,
    endCause: context.tokenStore.endCause,
  });

const repeatedOptions = ({ gate }: Context, { response, callback }: Progress): LoginOptions => ({
  ...(response?.transaction?.options ?? gate.leadingPolicy.options),
  returnTo: callback.returnTo,
});

/** On a callback page the present URL may be a deep link, which is no redirect URI. */
const registeredUri = ({ response, callback }: Progress): LoginOptions['redirectUri'] =>
  response?.transaction?.redirectUri ?? callback.options?.redirectUri;

/** What each step of `decide()` does. */
export const STEPS: Record<Step, (context: Context, progress: Progress) => StepResult | Promise<StepResult>> =
  {
    async exchange(context, progress) {
      const { store, failures } = context;
      const response = progress.response as Callback;
      const callback = await finishLogin(context, response, progress.signal);
      if (callback.error && !response.transaction.silent) failures.record();
      if (!callback.tokenSet) return readStore(context, { ...progress, callback });
      return { ...progress, callback, stored: callback.tokenSet, revision: store.revision };
    },

    refresh: refreshOnLoad,
    recheck: recheckOnArrival,

    'pass-on'(context, progress) {
      const response = progress.response as AuthorizationResponse;
      // If the app's router takes the URL, its page may have an organization by the next step.
      if (returnToPage(context, progress.callback.returnTo as string, response) === 'staying')
        return { ...progress, response: { ...response, hasReturned: true } };
      context.tabState.add({ returning: { failed: !!context.failures.recent } });
      context.startup.leave();
      return 'done';
    },

    async confirm({ organizations, clock }, progress) {
      const confirmation = organizations.confirm(progress.stored as TokenSet);
      const { stored = progress.stored, isDenied = false } =
        (await withTimeout(clock, CONFIRM_TIMEOUT_SECONDS, confirmation)) ?? {};
      return { ...progress, stored, confirmed: { isDenied }, refreshed: undefined };
    },

    async 'sign-out-idle'({ idleTimeout, gate, login, log, page, clock }, progress): Promise<StepResult> {
      const lateAfter = Math.min(progress.lateAfter, clock.now() + PROBE_TIMEOUT_SECONDS);
      await idleTimeout.signOut();
      const { mode, options } = gate.leadingPolicy;
      if (mode === 'login-required' && page.isOnline() && clock.now() < lateAfter)
        await login.start(options, { onLoad: true }).catch(log.swallow('The login on load'));
      return 'done';
    },

    async 'ask-in-frame'(context, before) {
      const { store, tabState, frameLogin, tokenStore } = context;
      const progress = { ...before, hasTriedFrame: true };
      const result = await frameLogin(silentOptions(context, progress, 'check'), progress.signal);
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
        askedToUpgrade: tokenSetIn(progress.stored) && upgradeKey(context.settings),
      });
      if (progress.stored === 'ended' && progress.refreshed)
        store.apply({ type: 'ended', reason: 'expired', cause: tokenStore.endCause, announce: true });
      const stored = await forgetLostSession(context, progress.stored);
      return { ...progress, callback: { outcome: 'declined' }, stored, revision: store.revision };
    },

    async probe({ metadata, gestures }, progress) {
      const isUp = await metadata.isUp(PROBE_TIMEOUT_SECONDS);
      // Once the user has begun to use the page, it stays.
      return { ...progress, server: isUp && gestures.count === progress.gestures ? 'up' : 'down' };
    },

    'narrow-scope'(context, progress) {
      const transaction = progress.response?.transaction as Transaction;
      const trigger = {
        silent: transaction.silent,
        narrowedScope: narrowerScope(transaction, 'invalid_scope'),
      };
      return leave(context, progress, repeatedOptions(context, progress), trigger);
    },

    'second-login': (context, progress) =>
      leave(context, progress, {
        ...withoutFormOptions(repeatedOptions(context, progress)),
        redirectUri: registeredUri(progress),
      }),

    restart(context, progress) {
      const { outcome, isMinor } = progress.callback;
      const shown =
        outcome === 'unknown' || (outcome === 'stale' && !isMinor) ? show(context, progress) : progress;
      context.tabState.add({ restarted: true });
      const options = repeatedOptions(context, progress);
      // The user may have registered in another tab, and Keycloak's registration form ignores a session.
      return leave(context, shown, {
        ...options,
        prompt: options.prompt === 'create' ? null : options.prompt,
      });
    },

    'go-to-form': (context, progress) =>
      leave(context, progress, {
        redirectUri: registeredUri(progress),
        ...context.gate.leadingPolicy.options,
        returnTo: progress.callback.returnTo,
      }),

    upgrade(context, progress) {
      context.tabState.add({ askedToUpgrade: upgradeKey(context.settings) });
      return loginSilently(context, progress, 'upgrade');
    },

    // Only a session that this page has seen end is announced as ended if the recovery fails.
    recover: (context, progress) =>
      loginSilently(context, progress, progress.refreshed ? 'recover' : 'check'),
    check: (context, progress) => loginSilently(context, progress, 'check'),
    show: (context, progress) => finish(context, progress, false),
    'show-and-return': (context, progress) => finish(context, progress, true),
  };
