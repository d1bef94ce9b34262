import type { AuthorizationRequest } from './authorization-request.js';
import type { CheckedCode } from './authorization-response.js';
import { advise, AuthError } from './errors.js';
import type { HttpRequest } from './http.js';
import { validateIdToken, type Expected, type User } from './id-token.js';
import { decodeJwt } from './jwt.js';
import type { Provider } from './metadata.js';
import { isNumber, isText, type JsonObject } from './values.js';

/** @see https://www.rfc-editor.org/rfc/rfc6749#section-5.1 */
export interface TokenResponse {
  access_token: string;
  token_type: string;
  id_token?: string;
  refresh_token?: string;
  scope?: string;
  expires_in?: number;
  /** Keycloak's own; 0 means no stated expiry. */
  refresh_expires_in?: number;
}

/** @see https://www.rfc-editor.org/rfc/rfc7636#section-4.5 */
export const authorizationCodeRequest = (
  provider: Provider,
  request: AuthorizationRequest,
  code: CheckedCode,
): HttpRequest => ({
  url: provider.token_endpoint,
  form: {
    grant_type: 'authorization_code',
    client_id: request.clientId,
    redirect_uri: request.redirectUri,
    code,
    code_verifier: request.verifier,
  },
});

/** @see https://www.rfc-editor.org/rfc/rfc6749#section-6 */
export const refreshTokenRequest = (
  provider: Provider,
  client_id: string,
  refresh_token: string,
  scope?: string,
): HttpRequest => ({
  url: provider.token_endpoint,
  form: { grant_type: 'refresh_token', client_id, refresh_token, scope },
});

/** Some servers send `null` for an absent field, or seconds as a string. */
function tidy(body: JsonObject): JsonObject {
  const response = Object.fromEntries(Object.entries(body).filter(([, value]) => value !== null));
  for (const name of ['expires_in', 'refresh_expires_in']) {
    const value = response[name];
    if (isText(value) && /^\d+(\.\d+)?$/.test(value)) response[name] = Number(value);
  }
  return response;
}

/** Keycloak can bind only the refresh token to a DPoP key. That token then has a `cnf` claim. */
export const isKeyBound = (token = ''): boolean => !!decodeJwt(token)?.claims.cnf;

/** Validates the response to a code grant or a refresh. Only a refresh, which expects a `sub`, may lack an ID token. */
export function validateTokenResponse(
  raw: JsonObject,
  expected: Expected,
  dpop: boolean,
): [TokenResponse, User?] {
  const body = tidy(raw);
  const { access_token, token_type, id_token, refresh_token, scope = '' } = body;
  const type = isText(token_type) && token_type.toLowerCase();
  const isSeconds = (value: unknown = 0): boolean => isNumber(value) && value >= 0;
  const valid = {
    // It goes into a header, and the browser's error for a bad header would quote it.
    access_token: isText(access_token) && /^[!-~]+$/.test(access_token),
    token_type: type === 'bearer' || (dpop && type === 'dpop'),
    id_token: isText(id_token) || (id_token === undefined && expected.sub),
    refresh_token: isText(refresh_token) || refresh_token === undefined,
    scope: typeof scope === 'string',
    expires_in: isSeconds(body.expires_in),
    refresh_expires_in: isSeconds(body.refresh_expires_in),
  };
  for (const [name, ok] of Object.entries(valid)) {
    if (!ok) throw new AuthError('invalid_response', `The token answer has no valid ${name}.`);
  }
  const response = body as unknown as TokenResponse;
  if (dpop && type === 'bearer' && !isKeyBound(response.refresh_token)) {
    const cause = 'The provider ignored the DPoP proof and bound no token. Remove the dpop attribute.';
    throw new AuthError(
      'invalid_response',
      advise(expected.keycloak, cause, 'Or use Keycloak 26.4 or later.'),
    );
  }
  return response.id_token
    ? [response, validateIdToken(response.id_token, response.access_token, expected)]
    : [response];
}
