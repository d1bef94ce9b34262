import { AuthError } from './errors.js';
import { requestJson, type Send } from './http.js';
import { requireEndpoint, type Provider } from './metadata.js';
import { withQuery, type Fields } from './url.js';
import { isText } from './values.js';

/** What ties a callback and its tokens to the request that asked for them. */
export interface AuthorizationRequest {
  clientId: string;
  redirectUri: string;
  state: string;
  nonce: string;
  verifier: string;
}

/**
 * The URL of the login form. With `par` the parameters are pushed to the server first.
 * @see https://openid.net/specs/openid-connect-core-1_0.html#AuthRequest
 * @see https://www.rfc-editor.org/rfc/rfc9126
 */
export async function authorizationUrl(
  send: Send,
  provider: Provider,
  request: AuthorizationRequest & { challenge: string },
  extra: Fields,
  par: boolean,
): Promise<string> {
  const client_id = request.clientId;
  const fields = {
    ...extra,
    client_id,
    redirect_uri: request.redirectUri,
    response_type: 'code',
    state: request.state,
    nonce: request.nonce,
    code_challenge: request.challenge,
    code_challenge_method: 'S256',
  };
  if (!par) return withQuery(provider.authorization_endpoint, fields);

  const endpoint = requireEndpoint(provider, 'pushed_authorization_request_endpoint');
  const { request_uri } = await requestJson(send, { url: endpoint, form: fields }, provider.keycloak);
  if (!isText(request_uri)) throw new AuthError('invalid_response', `${endpoint} sent no request_uri.`);
  return withQuery(provider.authorization_endpoint, { client_id, request_uri });
}
