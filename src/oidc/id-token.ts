import { advise, AuthError, CLIENT_PAGE, mismatch } from './errors.js';
import { decodeJwt, isEncrypted } from './jwt.js';
import { isNumber, isText } from './values.js';

/** The ID token's claims. */
export interface User {
  iss: string;
  sub: string;
  aud: string | string[];
  exp: number;
  iat: number;
  auth_time?: number;
  acr?: string;
  name?: string;
  given_name?: string;
  family_name?: string;
  preferred_username?: string;
  email?: string;
  email_verified?: boolean;
  [claim: string]: unknown;
}

export interface Expected {
  issuer: string;
  clientId: string;
  keycloak?: boolean;
  /** For a login. */
  nonce?: string;
  acrValues?: string;
  /** How many seconds before the token the user may have authenticated. */
  maxAge?: number;
  /** For a refresh: the user must stay the same. */
  sub?: string;
}

const LEEWAY_SECONDS = 5;

/**
 * The signature is not verified: the token came straight from the token endpoint over TLS (step 6).
 * The device's clock may be wrong, so times are compared with the server's own, taken from the `iat`
 * of the two tokens. The nonce is what proves that the token is new.
 * @see https://openid.net/specs/openid-connect-core-1_0.html#IDTokenValidation
 */
export function validateIdToken(idToken: string, accessToken: string, expected: Expected): User {
  const { issuer, clientId, nonce, sub, keycloak } = expected;
  const jwt = decodeJwt(idToken);
  const claims = (jwt?.claims ?? {}) as User;
  const check = (ok: unknown, name: string, wanted: unknown, found = claims[name]): void => {
    if (!ok) throw new AuthError('invalid_id_token', mismatch(`The ID token's ${name}`, wanted, found));
  };

  const alg = jwt?.header.alg;
  const unusable = (cause: string, setting: string): AuthError =>
    new AuthError(
      'invalid_id_token',
      advise(keycloak, cause, `Change "${setting}" in ${CLIENT_PAGE}Advanced.`),
    );
  if (isEncrypted(idToken)) {
    throw unusable(
      'The ID token is encrypted, and a page has no key.',
      'ID token encryption key management algorithm',
    );
  }
  if (isText(alg) && alg.startsWith('HS')) {
    throw unusable(
      mismatch("The ID token's alg", 'a public-key signature', alg),
      'ID token signature algorithm',
    );
  }
  check(jwt && !('crit' in jwt.header), 'form', 'a signed JWT', 'another');
  check(isText(alg) && /^([REP]S\d|Ed)/.test(alg), 'alg', 'a public-key signature', alg);
  check(claims.iss === issuer, 'iss', issuer);
  const audiences = [claims.aud].flat();
  check(audiences.includes(clientId), 'aud', clientId);
  check(claims.azp === clientId || (claims.azp === undefined && audiences.length === 1), 'azp', clientId);
  check(isText(claims.sub) && (!sub || claims.sub === sub), 'sub', sub ?? 'a user');
  check(nonce === undefined || claims.nonce === nonce, 'nonce', 'the one sent', 'another');

  check(isNumber(claims.iat), 'iat', 'a time');
  const issued = decodeJwt(accessToken)?.claims.iat;
  const now = Math.max(claims.iat, isNumber(issued) ? issued : 0);
  const { exp, nbf = now, auth_time = now } = claims;
  check(isNumber(exp) && exp >= now, 'exp', `after ${now}`);
  check(isNumber(nbf) && nbf <= now + LEEWAY_SECONDS, 'nbf', `before ${now}`);
  check(isNumber(auth_time) && auth_time >= 0, 'auth_time', 'a time');

  checkStepUp(claims, now, expected);
  return claims;
}

/** Keycloak's unnamed levels are numbers, and a higher one includes a lower. */
export const meetsLevel = (acr: string | undefined, acrValues: string): boolean =>
  acrValues.split(' ').some((level) => acr === level || (!!acr && +acr >= +level));

/** Anyone can strip `acr_values` and `max_age` from the URL, and Keycloak ignores unknown levels. */
function checkStepUp({ acr, auth_time }: User, now: number, { acrValues, maxAge, keycloak }: Expected): void {
  const short = (cause: string, inConsole: string): AuthError =>
    new AuthError('step_up_failed', advise(keycloak, cause, inConsole).trim());
  const addScope = (name: string): string => `Add the client scope "${name}" in ${CLIENT_PAGE}Client scopes.`;

  if (acrValues && !meetsLevel(acr, acrValues)) {
    const levels = `See "ACR to LoA Mapping" in Realm settings. A "Minimum ACR Value" in ${CLIENT_PAGE}Advanced replaces a lower level: list it in acr-values too.`;
    throw short(mismatch('acr', acrValues, acr), acr ? levels : addScope('acr'));
  }
  if (maxAge === undefined) return;
  if (!auth_time) throw short('The ID token has no auth_time, which max-age needs.', addScope('basic'));
  const earliest = Math.floor(now - maxAge - LEEWAY_SECONDS);
  if (auth_time < earliest) throw short(mismatch('auth_time', `after ${earliest}`, auth_time), '');
}
