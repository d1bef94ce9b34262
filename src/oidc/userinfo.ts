import { challengeIn } from './challenge.js';
import { advise, AuthError, CLIENT_PAGE, mismatch, quote } from './errors.js';
import { failure, jsonIn, type HttpResponse, type ResponseHead } from './http.js';
import type { Expected } from './id-token.js';
import { decodeJwt, isEncrypted } from './jwt.js';
import type { JsonObject } from './values.js';

/** Keycloak refuses a lightweight token here while its session lives, and gives another reason once it has ended. */
export const refusesLightweight = (response: ResponseHead): boolean =>
  /lightweight/i.test(challengeIn(response));

/**
 * Reads a response in JSON or as a signed JWT. As with the ID token, TLS replaces the signature check.
 * @see https://openid.net/specs/openid-connect-core-1_0.html#UserInfoResponse
 */
export function validateUserInfoResponse(
  url: string,
  response: HttpResponse,
  { issuer, clientId, sub, keycloak }: Expected,
): JsonObject {
  const challenge = challengeIn(response);
  if (challenge && response.status >= 400) {
    const fix = refusesLightweight(response)
      ? ` Turn "Always use lightweight access token" off in ${CLIENT_PAGE}Advanced.`
      : '';
    throw new AuthError(
      'request_refused',
      `Userinfo answered ${response.status}, with ${quote(challenge)}.${fix}`,
    );
  }
  const text = response.status === 200 ? response.text.trim() : '';
  const signed = decodeJwt(text);
  const info = jsonIn(response) ?? signed?.claims;
  if (!info && isEncrypted(text)) {
    const setting = `Change "User info response encryption key management algorithm" in ${CLIENT_PAGE}Advanced.`;
    throw new AuthError(
      'invalid_response',
      advise(keycloak, 'Userinfo is encrypted, and a page has no key.', setting),
    );
  }
  if (!info) throw failure({ url }, response, keycloak);

  const check = (ok: boolean, name: string, wanted: unknown): void => {
    if (!ok) throw new AuthError('invalid_response', mismatch(`Userinfo's ${name}`, wanted, info[name]));
  };
  check(info.sub === sub, 'sub', sub);
  if (signed) {
    check(signed.header.alg !== 'none', 'alg', 'a signature');
    check(info.iss === issuer, 'iss', issuer);
    check([info.aud].flat().includes(clientId), 'aud', clientId);
  }
  return info;
}
