import type { Reply } from '../../protocol/http.js';
import { requireEndpoint, type Provider } from '../../protocol/provider.js';
import { isBound, type Grant } from '../model/grant.js';
import type { Uses } from './parts.js';
import type { Prover } from './prover.js';

/** The headers that show an access token to a server. */
export async function credentials(
  prover: Prover,
  grant: Grant,
  request: { method: string; url: string },
): Promise<Record<string, string>> {
  const { access_token, skew } = grant;
  return isBound(grant)
    ? { Authorization: `DPoP ${access_token}`, DPoP: await prover.proof(request, skew, access_token) }
    : { Authorization: `Bearer ${access_token}` };
}

/** One request to userinfo with this very grant, and no renewal. */
export async function askUserInfo(
  { network, prover }: Uses<'network'> & { prover: Prover },
  provider: Provider,
  grant: Grant,
): Promise<Reply> {
  const url = requireEndpoint(provider, 'userinfo_endpoint');
  // A form needs no preflight, but only Keycloak is known to take one.
  if (provider.keycloak && !isBound(grant))
    return network.send({ url, form: { access_token: grant.access_token } });
  const reply = await network.send({
    url,
    headers: await credentials(prover, grant, { method: 'GET', url }),
  });
  prover.takeNonce(url, reply);
  return reply;
}
