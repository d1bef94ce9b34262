import { validateAuthorizationResponse } from '../../../oidc/authorization-response.js';
import type { AuthError } from '../../../oidc/errors.js';
import { failure, jsonIn } from '../../../oidc/http.js';
import type { Provider } from '../../../oidc/metadata.js';
import { authorizationCodeRequest, validateTokenResponse } from '../../../oidc/token.js';
import { validateUserInfoResponse } from '../../../oidc/userinfo.js';
import type { JsonObject } from '../../../oidc/values.js';
import { withTimeout } from '../../../platform/timers.js';
import type { InitialUrl } from '../../shared/engine.js';
import { cancelsLogin } from '../../shared/logout-marker.js';
import type { TokenSet } from '../../shared/token-sets.js';
import type { Transaction } from '../../shared/transaction.js';
import type { Context } from '../context.js';
import { grantsOf, isAlive, isBound, isSameSession, tokenSetIn, toTokenSet } from '../core/token-set.js';
import { refresh } from '../tokens/refresh.js';
import { askUserInfo } from '../tokens/userinfo.js';

const PROFILE_TIMEOUT_SECONDS = 3;

/** These parameters apply to one visit to the form, so a later silent login does not repeat them. */
const ONE_TIME_PARAMS = /^(prompt|max_age|acr_values|claims|kc_action|login_hint)$/;

/** The authorization response for a transaction. */
export interface Callback extends Pick<InitialUrl, 'redeemed' | 'readAt'> {
  transaction: Transaction;
  query: URLSearchParams;
}

async function redeemCode(
  context: Context,
  provider: Provider,
  { transaction, query, redeemed, readAt }: Callback,
): Promise<TokenSet> {
  const { metadata, proofSigner, tokenStore, clock } = context;
  const { clientId, nonce, acrValues, maxAge, startedAt, scope, dpop, inFrame } = transaction;
  const redirectUri = inFrame ? undefined : transaction.redirectUri;
  const { issuer, keycloak } = provider;
  const request = authorizationCodeRequest(
    provider,
    transaction,
    validateAuthorizationResponse(query, transaction.state, issuer, provider),
  );

  const sentAt = redeemed?.sentAt ?? clock.now();
  // Never retried: Keycloak revokes the tokens of a code that is used twice.
  const answered = proofSigner.sendTokenRequest({ ...request, sent: redeemed?.sent }, dpop);
  // The first read of the store is slow, so it is done while the request is on its way.
  void tokenStore.read();
  const response = await answered.catch((error: AuthError) => metadata.explain(error, scope));
  const body = jsonIn(response);
  if (!body) throw failure(request, response, keycloak);

  const now = clock.now();
  const askedMaxAge = maxAge ? Number(maxAge) : undefined;
  // max_age counts from the request, and the user may have spent a while on the form since.
  const age = askedMaxAge === undefined ? undefined : askedMaxAge + Math.max(0, now - startedAt / 1000);
  const checked = validateTokenResponse(
    body,
    { issuer, keycloak, clientId, nonce, acrValues, maxAge: age },
    dpop,
  );
  return toTokenSet(
    checked,
    { sentAt, now },
    { scope, askedScope: scope, askedMaxAge, loggedInAt: readAt ?? sentAt, dpop, redirectUri },
  );
}

/** Loads the profile from userinfo for a provider that leaves it out of the ID token. Keycloak includes it by default. */
async function missingProfile(
  context: Context,
  provider: Provider,
  tokenSet: TokenSet,
): Promise<JsonObject | undefined> {
  const { issuer, keycloak, userinfo_endpoint: url } = provider;
  if (keycloak || !url || tokenSet.user.name || !tokenSet.askedScope?.includes('profile')) return undefined;
  const expected = { issuer, clientId: context.settings.clientId, sub: tokenSet.user.sub };
  let response = await askUserInfo(context, provider, tokenSet);
  if (response.status === 401 && isBound(tokenSet)) response = await askUserInfo(context, provider, tokenSet);
  return validateUserInfoResponse(url, response, expected);
}

function rememberLogin(
  { lastLogin, grantRules }: Context,
  transaction: Transaction,
  tokenSet: TokenSet,
): void {
  const { redirectUri, scopeIsDefault, options, inFrame } = transaction;
  if (inFrame) return;
  const params = Object.entries(options.params ?? {}).filter(([name]) => !ONE_TIME_PARAMS.test(name));
  lastLogin.write({
    redirectUri,
    scope: scopeIsDefault ? undefined : grantRules.repeatedScope(tokenSet, transaction),
    idpHint: options.idpHint ?? undefined,
    params: Object.fromEntries(params),
  });
}

/** The login gave no tokens for the page's selection, and one that is pinned to that will. */
export const needsSecondLogin = (selected: TokenSet | undefined, { pinnedTo }: Transaction): boolean =>
  !!selected?.needsLogin && !pinnedTo;

/** Whether another login has finished while this one's page waited, as for its engine. A time after `now` is from a clock that was set back since. */
const isOvertaken = (login: TokenSet, stored: TokenSet | undefined, now: number): boolean =>
  !!stored &&
  !isSameSession(stored, login) &&
  grantsOf(stored).some(({ loggedInAt = 0 }) => loggedInAt > (login.loggedInAt ?? now) && loggedInAt <= now);

/**
 * Validates a callback, redeems its code, stores the tokens and announces the login.
 * Resolves to the tokens, or to `undefined` if a logout began after `signal` was taken, or a later login is stored.
 */
export async function exchangeCode(
  context: Context,
  callback: Callback,
  signal: AbortSignal,
): Promise<TokenSet | undefined> {
  const { transaction, query } = callback;
  const {
    store,
    log,
    tokenStore,
    logoutMarker,
    lifecycle,
    clock,
    metadata,
    grantRules,
    gate,
    tabSync,
    idleTimeout,
    logoutQueue,
  } = context;

  // Checked now as well, because the logout may be complete and its marker gone when the response arrives.
  const wasCancelled = cancelsLogin(logoutMarker.read(), transaction);
  const provider = await metadata.provider();
  const redeemed = await redeemCode(context, provider, callback).catch((refusal: AuthError) => {
    throw grantRules.explainLogin(refusal, transaction);
  });
  const { tokenSet, error } = grantRules.judgeLogin(redeemed, transaction);
  const mayGoOn = (): boolean => {
    // A silent login is not user activity, so the time limit still applies.
    if (transaction.silent && gate.allows(signal) && idleTimeout.isOverdue) void idleTimeout.signOut();
    return gate.allows(signal) && !wasCancelled && !cancelsLogin(logoutMarker.read(), transaction);
  };
  if (mayGoOn()) {
    tokenSet.profile = await withTimeout(
      clock,
      PROFILE_TIMEOUT_SECONDS,
      missingProfile(context, provider, tokenSet).catch(log.swallow('Loading the profile')),
    );
  }

  let isOutdated = false;
  await tokenStore.update((stored) => {
    isOutdated = isOvertaken(tokenSet, tokenSetIn(stored), clock.now());
    if (isOutdated || !mayGoOn()) return undefined;
    // Before any tab can read the tokens, or it would judge them by the last user's activity.
    if (!transaction.silent) lifecycle.emit('login');
    return tokenSet;
  });
  if (isOutdated || !mayGoOn()) return void logoutQueue.revokeTokenSet(tokenSet);

  logoutMarker.finish(transaction.pastLogout, 'unconfirmed');
  rememberLogin(context, transaction, tokenSet);
  tabSync.announce(tokenSet);

  const origin = {
    reason: 'login',
    appState: transaction.options.appState,
    actionStatus: query.get('kc_action_status') ?? undefined,
  } as const;
  for (let stored = tokenStore.recall(); ; stored = await tokenStore.read()) {
    // The page's selection has no access token yet, or that has expired while the engine was loading.
    if (typeof stored === 'object' && !isAlive(stored, clock.now()))
      ({ stored } = await refresh(context, stored, signal));
    const selected = tokenSetIn(stored);
    if (!mayGoOn()) return undefined;
    // The refresh may have ended the session, and it tells only the other tabs.
    if (selected?.user.sub !== tokenSet.user.sub) return void tabSync.reloadFromStore();
    gate.noteOwnLogin(selected);
    // Or a guard would send a user who is not a member straight back to the form.
    if (selected.isRefused && context.settings.requiresMembership) context.failures.record();
    // The caller goes on to ask for what this login has not given.
    const mayAskAgain = store.state.phase === 'loading' || needsSecondLogin(selected, transaction);
    if (mayAskAgain && gate.check(selected).obstacle === 'requirement') return selected;
    const changes = gate.changesToShow(
      selected,
      origin,
      transaction.options.returnTo ? transaction.returnTo : undefined,
    );
    if (changes === 'outdated') continue;
    if (error) changes.push({ type: 'failed', error });
    store.apply(...changes);
    return selected;
  }
}
