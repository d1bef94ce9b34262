import { validateAuthorizationResponse } from '../../../oidc/authorization-response.js';
import type { AuthError } from '../../../oidc/errors.js';
import { failure, jsonIn } from '../../../oidc/http.js';
import type { Provider } from '../../../oidc/metadata.js';
import { aliasIn, notAMember, withOrganizationScope } from '../../../oidc/organizations.js';
import { authorizationCodeRequest, validateTokenResponse } from '../../../oidc/token.js';
import { validateUserInfoResponse } from '../../../oidc/userinfo.js';
import { wordsIn, type JsonObject } from '../../../oidc/values.js';
import { withTimeout } from '../../../platform/timers.js';
import type { InitialUrl } from '../../shared/engine.js';
import type { TokenSet } from '../../shared/startup-cache.js';
import type { Transaction } from '../../shared/transaction.js';
import {
  activeOrganizationOf,
  isAlive,
  isBound,
  tokenSetIn,
  toTokenSet,
  type Stored,
} from '../core/token-set.js';
import type { Deps } from '../deps.js';
import { cancelsLogin } from '../logout/logout-phases.js';
import { refresh, type RefreshDeps } from '../tokens/refresh.js';
import { askUserInfo } from '../tokens/userinfo.js';

const PROFILE_TIMEOUT_SECONDS = 3;

/** These parameters apply to one visit to the form, so a later silent login does not repeat them. */
const ONE_TIME_PARAMS = /^(prompt|max_age|acr_values|claims|kc_action|login_hint)$/;

export type CodeGrantDeps = RefreshDeps &
  Deps<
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
  >;

/** The authorization response for a transaction. */
export interface Callback extends Pick<InitialUrl, 'redeemed' | 'readAt'> {
  transaction: Transaction;
  query: URLSearchParams;
}

async function redeemCode(
  deps: CodeGrantDeps,
  provider: Provider,
  { transaction, query, redeemed, readAt }: Callback,
): Promise<TokenSet> {
  const { metadata, proofSigner, tokenStore, clock } = deps;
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
  const tokenSet = toTokenSet(
    checked,
    { sentAt, now },
    { scope, askedScope: scope, askedMaxAge, loggedInAt: readAt ?? sentAt, dpop, redirectUri },
  );
  // Keycloak signs in a user who is not a member, and leaves out the claim.
  const alias = aliasIn(wordsIn(scope));
  if (alias && activeOrganizationOf(tokenSet)?.alias !== alias) throw notAMember(alias);
  return tokenSet;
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

function rememberLogin({ lastLogin }: CodeGrantDeps, transaction: Transaction, tokenSet: TokenSet): void {
  const { redirectUri, scopeIsDefault, options, inFrame } = transaction;
  if (inFrame) return;
  const params = Object.entries(options.params ?? {}).filter(([name]) => !ONE_TIME_PARAMS.test(name));
  // A silent login cannot show the picker, so it has to name the organization that the user picked.
  const scopes = wordsIn(transaction.scope);
  const picked = scopes.includes('organization') && activeOrganizationOf(tokenSet)?.alias;
  const scope = picked ? withOrganizationScope(scopes, `organization:${picked}`) : transaction.scope;
  lastLogin.write({
    redirectUri,
    scope: scopeIsDefault ? undefined : scope,
    idpHint: options.idpHint ?? undefined,
    params: Object.fromEntries(params),
  });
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
  const {
    store,
    log,
    tokenStore,
    logoutMarker,
    lifecycle,
    clock,
    metadata,
    gate,
    tabSync,
    timeLimit,
    logoutQueue,
  } = deps;

  // Checked now as well, because the logout may be complete and its marker gone when the response arrives.
  const wasCancelled = cancelsLogin(logoutMarker.read(), transaction);
  const provider = await metadata.provider();
  const tokenSet = await redeemCode(deps, provider, callback);
  const mayGoOn = (): boolean => {
    // A silent login is not user activity, so the time limit still applies.
    if (transaction.silent && gate.allows(signal) && timeLimit.isOverdue) void timeLimit.signOut();
    return gate.allows(signal) && !wasCancelled && !cancelsLogin(logoutMarker.read(), transaction);
  };
  if (mayGoOn()) {
    tokenSet.profile = await withTimeout(
      clock,
      PROFILE_TIMEOUT_SECONDS,
      missingProfile(deps, provider, tokenSet).catch(log.swallow('Loading the profile')),
    );
  }

  await tokenStore.update(() => {
    if (!mayGoOn()) return undefined;
    // Before any tab can read the tokens, or it would judge them by the last user's activity.
    if (!transaction.silent) lifecycle.emit('login');
    return tokenSet;
  });
  if (!mayGoOn()) return void logoutQueue.revokeTokenSet(tokenSet);

  logoutMarker.finish(transaction.pastLogout, 'unconfirmed');
  rememberLogin(deps, transaction, tokenSet);
  tabSync.announce(tokenSet.user.sub);

  const origin = {
    reason: 'login',
    appState: transaction.options.appState,
    actionStatus: query.get('kc_action_status') ?? undefined,
  } as const;
  for (let stored: Stored = deps.tokenSelector.select(tokenSet); ; stored = await tokenStore.read()) {
    // The tokens have yet to be narrowed to the page's organization, or have expired while the engine was loading.
    if (typeof stored === 'object' && !stored.isRefused && !isAlive(stored, clock.now()))
      ({ stored } = await refresh(deps, stored, signal));
    const selected = tokenSetIn(stored);
    if (!mayGoOn()) return undefined;
    // The refresh may have ended the session, and it tells only the other tabs.
    if (selected?.user.sub !== tokenSet.user.sub) return void tabSync.reloadFromStore();
    gate.noteOwnLogin(selected);
    // A page that is loading and needs more than this login gives goes on to ask for it.
    if (store.state.phase === 'loading' && gate.check(selected).obstacle === 'requirement') return selected;
    const changes = gate.changesToShow(selected, origin);
    if (changes === 'outdated') continue;
    store.apply(...changes);
    return selected;
  }
}
