import type { Reply } from '../../oidc/http.js';
import { requireEndpoint, type Provider } from '../../oidc/metadata.js';
import { isBound, usesDpop, type Grant } from '../core/token-set.js';
import type { Uses } from '../deps.js';
import type { Prover } from '../features/dpop/dpop-handle.js';

export interface Target {
  /** Absolute. */
  url: string;
  method: string;
  /** Where Keycloak binds only the refresh token, its userinfo still fails without a proof. An API wants none then. */
  isUserInfo?: boolean;
  signal?: AbortSignal | null;
}

/** The headers that show an access token to a server. */
export async function credentials(
  prover: Prover,
  grant: Grant,
  target: Target,
): Promise<Record<string, string>> {
  const { access_token, skew } = grant;
  const Authorization = `${isBound(grant) ? 'DPoP' : 'Bearer'} ${access_token}`;
  const needsProof = target.isUserInfo ? usesDpop(grant) : isBound(grant);
  return needsProof
    ? { Authorization, DPoP: await prover.proof(target, skew, access_token) }
    : { Authorization };
}

/** One request to userinfo with this very grant, and no renewal. */
export async function askUserInfo(
  { network, prover }: Uses<'network'> & { prover: Prover },
  provider: Provider,
  grant: Grant,
): Promise<Reply> {
  const url = requireEndpoint(provider, 'userinfo_endpoint');
  // A form needs no preflight, but only Keycloak is known to take one.
  if (provider.keycloak && !usesDpop(grant))
    return network.send({ url, form: { access_token: grant.access_token } });
  const reply = await network.send({
    url,
    headers: await credentials(prover, grant, { url, method: 'GET', isUserInfo: true }),
  });
  prover.takeNonce(url, reply);
  return reply;
}
