import type { HttpResponse } from '../../../oidc/http.js';
import { requireEndpoint, type Provider } from '../../../oidc/metadata.js';
import type { Target } from '../../shared/api-request.js';
import type { TokenSet } from '../../shared/token-sets.js';
import type { Context } from '../context.js';
import { isBound, usesDpop } from '../core/token-set.js';

export interface TokenTarget extends Target {
  /** Where Keycloak binds only the refresh token, its userinfo still fails without a proof. An API wants none then. */
  isUserInfo?: boolean;
}

/** The `Authorization` header, with a DPoP proof where one is needed. */
export async function authorizationHeaders(
  { proofSigner }: Context,
  tokenSet: TokenSet,
  target: TokenTarget,
): Promise<Record<string, string>> {
  const { access_token, skew } = tokenSet;
  const Authorization = `${isBound(tokenSet) ? 'DPoP' : 'Bearer'} ${access_token}`;
  const needsProof = target.isUserInfo ? usesDpop(tokenSet) : isBound(tokenSet);
  return needsProof
    ? { Authorization, DPoP: await proofSigner.proof(target, skew, access_token) }
    : { Authorization };
}

/** Sends one userinfo request with these tokens, without refreshing them. `beforeSend` runs after a proof is signed, and may throw. */
export async function askUserInfo(
  context: Context,
  provider: Provider,
  tokenSet: TokenSet,
  beforeSend?: () => void,
): Promise<HttpResponse> {
  const { network, proofSigner } = context;
  const url = requireEndpoint(provider, 'userinfo_endpoint');
  // A form needs no preflight, but only Keycloak is known to take one.
  if (provider.keycloak && !usesDpop(tokenSet))
    return network.send({ url, form: { access_token: tokenSet.access_token } });
  const headers = await authorizationHeaders(context, tokenSet, { url, method: 'GET', isUserInfo: true });
  beforeSend?.();
  const response = await network.send({ url, headers });
  proofSigner.takeNonce(url, response);
  return response;
}
