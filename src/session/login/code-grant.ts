import type { JsonObject } from '../../oidc/bytes.js';
import { validateAuthorizationResponse } from '../../oidc/authorization-response.js';
import type { AuthError } from '../../oidc/errors.js';
import { failure, jsonIn } from '../../oidc/http.js';
import type { Provider } from '../../oidc/metadata.js';
import { validateTokenResponse, authorizationCodeRequest } from '../../oidc/token.js';
import { validateUserInfoResponse } from '../../oidc/userinfo.js';
import { isBound, toTokenSet, type TokenSet } from '../core/token-set.js';
import type { Transaction } from './transaction.js';
import type { Marker } from '../logout/marker-format.js';
import { unconfirmedScope } from '../logout/marker.js';
import type { InitialUrl } from '../first-stage/initial-url.js';
import type { Deps } from '../deps.js';
import type { LogoutQueue } from '../logout/logout-queue.js';

import type { MetadataService } from '../core/metadata-service.js';
import type { TabSync } from '../tokens/tab-sync.js';
import { askUserInfo } from '../tokens/userinfo.js';
import { withTimeout } from '../../platform/timers.js';

const PROFILE_TIMEOUT_SECONDS = 3;

/** These parameters apply to one visit to the form, so a later silent login does not repeat them. */
const ONE_TIME_PARAMS = /^(prompt|max_age|acr_values|claims|kc_action|login_hint)$/;

export type CodeGrantDeps = Deps<
  | 'settings'
  | 'store'
  | 'tokenStore'
  | 'log'
  | 'logoutMarker'
  | 'lastLogin'
  | 'lifecycle'
  | 'proofSigner'
  | 'timeLimit'
  | 'network'
  | 'clock'
> & {
  metadata: MetadataService;

  tabSync: TabSync;

  logoutQueue: LogoutQueue;
};

/** The authorization response for a transaction. */
export interface Callback extends Pick<InitialUrl, 'redeemed'> {
  transaction: Transaction;
  query: URLSearchParams;
}

async function redeemCode(
  deps: CodeGrantDeps,
  provider: Provider,
  { transaction, query, redeemed }: Callback,
): Promise<TokenSet> {
  const { metadata, proofSigner, tokenStore, clock } = deps;
  const { clientId, nonce, acrValues, maxAge, startedAt, scope, dpop, redirectUri } = transaction;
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
  return toTokenSet(checked, { sentAt, now }, { scope, askedScope: scope, askedMaxAge, dpop, redirectUri });
}

/** Loads the profile from userinfo for a provider that leaves it out of the ID token. Keycloak includes it by default. */
async function missingProfile(
  deps: CodeGrantDeps,
  provider: Provider,
  tokenSet: TokenSet,
): Promise<JsonObject | undefined> {
  const { issuer, keycloak, userinfo_endpoint: url } = provider;
  if (keycloak || !url || tokenSet.user.name || !tokenSet.askedScope?.includes('profile')) return undefined;
  const expected = { issuer, clientId: deps.settings().clientId, sub: tokenSet.user.sub };
  let response = await askUserInfo(deps, provider, tokenSet);
  if (response.status === 401 && isBound(tokenSet)) response = await askUserInfo(deps, provider, tokenSet);
  return validateUserInfoResponse(url, response, expected);
}

function rememberLogin({ lastLogin, lifecycle }: CodeGrantDeps, transaction: Transaction): void {
  const { redirectUri, scope, scopeIsDefault, options, silent } = transaction;
  const params = Object.entries(options.params ?? {}).filter(([name]) => !ONE_TIME_PARAMS.test(name));
  lastLogin.write({
    redirectUri,
    scope: scopeIsDefault ? undefined : scope,
    idpHint: options.idpHint ?? undefined,
    params: Object.fromEntries(params),
  });
  if (!silent) lifecycle.emit('login');
}

/**
 * Validates a callback, redeems its code, stores the tokens and announces the login.
 * Resolves to the tokens, or to `undefined` if a logout began after `signal` was taken.
 */
export async function exchangeCode(
  deps: CodeGrantDeps,
  callback: Callback,
  signal: AbortSignal,
): Promise<TokenSet | undefined> {
  const { transaction, query } = callback;
  const { store, log, tokenStore, logoutMarker, clock, metadata, tabSync, timeLimit, logoutQueue } = deps;
  const cancels = (marker?: Marker): boolean =>
    !!unconfirmedScope(marker) && marker?.id !== transaction.pastLogout;
  // Checked now as well, because the logout may be complete and its marker gone when the response arrives.
  const wasCancelled = cancels(logoutMarker.peek());
  const provider = await metadata.provider();
  const tokenSet = await redeemCode(deps, provider, callback);
  const endSessionIfOver = (): void => {
    tabSync.followLogout();
    // A silent login is not user activity, so the time limit still applies.
    if (transaction.silent && timeLimit.isOverdue) timeLimit.signOut();
  };
  const isCancelled = (): boolean => wasCancelled || signal.aborted || cancels(logoutMarker.read());
  endSessionIfOver();
  if (!isCancelled()) {
    tokenSet.profile = await withTimeout(
      clock,
      PROFILE_TIMEOUT_SECONDS,
      missingProfile(deps, provider, tokenSet).catch(log.swallow('Loading the profile')),
    );
  }

  await tokenStore.update(() => {
    endSessionIfOver();
    return isCancelled() ? undefined : tokenSet;
  });
  endSessionIfOver();
  if (isCancelled()) return void logoutQueue.revokeTokenSet(tokenSet);

  logoutMarker.finish(transaction.pastLogout, 'unconfirmed');
  rememberLogin(deps, transaction);
  tabSync.announce(tokenSet.user.sub);
  const actionStatus = query.get('kc_action_status') ?? undefined;
  store.apply({
    type: 'tokens',
    tokenSet,
    reason: 'login',
    appState: transaction.options.appState,
    actionStatus,
  });
  return tokenSet;
}
