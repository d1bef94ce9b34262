import { refusal } from './error-response.js';
import { AuthError } from './errors.js';
import { wrongIssuer, type ProviderQuirks } from './metadata.js';

declare const checked: unique symbol;
/** Only `validateAuthorizationResponse` returns this type, so an unchecked code cannot be redeemed. */
export type CheckedCode = string & { [checked]: true };

export const hasCallbackShape = (query: URLSearchParams): boolean => query.has('code') || query.has('error');

/** Whether the query has a response parameter other than `code` and `error`, which apps also use for their own purposes. */
export const hasServerParameters = (query: URLSearchParams): boolean =>
  ['state', 'iss', 'session_state', 'error_description'].some((name) => query.has(name));

export const stateMismatch = (): AuthError =>
  new AuthError(
    'state_mismatch',
    'The state matches no login begun in this tab: a bookmarked form, an emailed link or a forgery.',
  );

/**
 * Checks `state`, then `iss`, then `error`, so that an error text is trusted only if it came from the issuer.
 * @see https://www.rfc-editor.org/rfc/rfc6749#section-4.1.2
 * @see https://www.rfc-editor.org/rfc/rfc9207#section-2.4
 */
export function validateAuthorizationResponse(
  query: URLSearchParams,
  state: string,
  issuer: string,
  { keycloak, alwaysSendsIss }: ProviderQuirks = {},
): CheckedCode {
  const [states, issuers, codes] = [query.getAll('state'), query.getAll('iss'), query.getAll('code')];
  if (!state || states.length !== 1 || states[0] !== state) throw stateMismatch();
  if ((issuers.length || alwaysSendsIss) && issuers.join() !== issuer) {
    throw wrongIssuer(issuer, issuers.join(), keycloak);
  }
  if (query.has('error')) throw refusal(Object.fromEntries(query), codes, keycloak);
  if (codes.length !== 1 || !codes[0] || ['response', 'id_token', 'token'].some((name) => query.has(name))) {
    throw new AuthError('invalid_response', 'The callback must hold one code and no token.');
  }
  return codes[0] as CheckedCode;
}
