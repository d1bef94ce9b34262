import { authorizationUrl } from '../../../oidc/authorization-request.js';
import type { CheckedCode } from '../../../oidc/authorization-response.js';
import type { AuthError } from '../../../oidc/errors.js';
import type { Provider } from '../../../oidc/metadata.js';
import { authorizationCodeRequest } from '../../../oidc/token.js';
import { escapeUrl, sameDocument } from '../../../oidc/url.js';
import { TRANSACTION_SECONDS } from '../../../platform/ports.js';
import { loginParameters } from '../../rules/logins.js';
import { checkLoginOptions } from '../../rules/method-inputs.js';
import { mergeOptions } from '../../shared/options.js';
import { STATE_PREFIX, type Transaction } from '../../shared/transaction.js';
import type { LoginOptions } from '../../shared/types.js';
import type { Context } from '../context.js';
import { parseSettings, type Settings } from '../core/settings.js';
import type { Selection } from '../core/token-set.js';
import { DEFAULT_SCOPES, FRAME_PREFIX, narrowerScope, POPUP_PREFIX } from './transactions.js';

/** A login's options, parsed. */
export interface LoginRequest extends Pick<Transaction, 'endCause' | 'returnTo' | 'silent'> {
  options: LoginOptions;
  /** The page's, with the login's options. */
  settings: Settings;
  /** What the login is to give tokens for, if that is not what the page shows. */
  selection?: Selection;
  /** In place of the default scope, which the client has refused. */
  narrowedScope?: string;
  inPopup?: boolean;
  inFrame?: boolean;
}

/** Throws for an option that cannot be understood. */
export function resolveLoginOptions(
  { configuration, page }: Context,
  options: LoginOptions,
  defaultReturnTo: string,
): LoginRequest {
  const returnTo = checkLoginOptions(options, page) ?? defaultReturnTo;
  // `loginParameters()` adds a login's own parameters to the page's.
  const { params: _, ...overrides } = options;
  const settings = parseSettings(mergeOptions(configuration.options, overrides), page);
  return { options, settings, returnTo };
}

/** A DPoP proof needs the engine, so the first stage cannot send that request. */
function firstStageRequest(
  provider: Provider,
  transaction: Transaction,
  { credentials }: Settings,
): Transaction['tokenRequest'] {
  if (transaction.dpop) return undefined;
  const { url, form } = authorizationCodeRequest(provider, transaction, '' as CheckedCode);
  return {
    url,
    issuer: provider.issuer,
    form: form as Record<string, string>,
    until: transaction.startedAt / 1000 + TRANSACTION_SECONDS,
    init: { method: 'POST', credentials, redirect: 'error' },
  };
}

/** Creates a transaction and its authorization URL. */
export async function createTransaction(
  context: Context,
  loginRequest: LoginRequest,
): Promise<{ transaction: Transaction; url: string }> {
  const { name, store, logoutMarker, crypto, network, clock, page, metadata, proofSigner, grantRules } =
    context;
  const { options, settings, returnTo, silent, endCause, inPopup, inFrame } = loginRequest;
  const { clientId, dpop, par } = settings;
  const here = new URL(page.url());
  const asked = await grantRules.loginScope(
    settings.scope ?? loginRequest.narrowedScope ?? DEFAULT_SCOPES[0],
    loginRequest,
  );
  const openLogout = logoutMarker.read();

  const fields: Record<string, string | undefined> = {
    scope: asked.scope,
    ...loginParameters(settings, options),
  };
  // While a logout is pending, Keycloak's session may still exist. It must not sign in the next user without a password.
  if (openLogout?.owed && fields.prompt !== 'create') fields.prompt = 'login';
  else if (silent) fields.prompt = 'none';

  const transaction: Transaction = {
    clientId,
    dpop,
    silent,
    endCause,
    options,
    returnTo,
    session: name,
    redirectUri: escapeUrl(settings.redirectUri ?? here.origin + here.pathname),
    scope: fields.scope ?? asked.scope,
    inFrame,
    pinnedTo: asked.pinnedTo,
    pinsIfNarrowed: asked.pinsIfNarrowed,
    scopeIsDefault: asked.scopeIsDefault && fields.scope === asked.scope,
    signedIn: !!store.state.tokenSet,
    pastLogout: openLogout?.id,
    state: (inPopup ? POPUP_PREFIX : inFrame ? FRAME_PREFIX : STATE_PREFIX) + crypto.randomText(43),
    nonce: crypto.randomText(43),
    verifier: crypto.randomText(64),
    startedAt: clock.now() * 1000,
    acrValues: fields.acr_values,
    maxAge: fields.max_age,
  };

  const provider = await metadata.provider();
  if (context.configuration.isClientRouted || sameDocument(returnTo, transaction.redirectUri))
    transaction.resumeAt = returnTo;
  // Tokens for memory are fetched on the page that will keep them.
  if (context.tokenStore.isShared || transaction.resumeAt)
    transaction.tokenRequest = firstStageRequest(provider, transaction, settings);
  const request = { ...transaction, challenge: await crypto.challenge(transaction.verifier) };
  const dpop_jkt = dpop ? await proofSigner.thumbprint() : undefined;
  try {
    return {
      transaction,
      url: await authorizationUrl(network.send, provider, request, { ...fields, dpop_jkt }, par),
    };
  } catch (thrown) {
    const error = thrown as AuthError;
    const narrowedScope = narrowerScope(transaction, error.code);
    return narrowedScope
      ? createTransaction(context, { ...loginRequest, narrowedScope })
      : metadata.explain(grantRules.explainLogin(error, transaction), '');
  }
}
