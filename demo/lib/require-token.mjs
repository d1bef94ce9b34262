import { createRemoteJWKSet, jwtVerify } from 'jose';
import { verifyProof } from './verify-proof.mjs';

/** Keycloak's levels are numbers unless the realm names them, and a higher one includes a lower. */
const meetsLevel = (acr, level) => acr === level || Number(acr) >= Number(level);

/**
 * Returns a function that resolves to a request's claims, or else answers with 401, 403 or 503.
 * A route may need a realm `role`, a `level` of authentication, and a login of at most `maxAge` seconds ago.
 * Above level 1, `maxAge` also needs a recent OTP.
 */
export function requireToken({ issuer, audience }) {
  // jose skips the check of a missing audience, and would accept the tokens of every app in the realm.
  if (!audience) throw new TypeError('requireToken() needs the audience that config --audience names.');
  const keys = createRemoteJWKSet(new URL(`${issuer}/protocol/openid-connect/certs`));

  return async (request, response, { role, level, maxAge } = {}) => {
    const [scheme, token] = (request.headers.authorization ?? '').split(' ');
    const refuse = (status, error, needs) => {
      const parameters = Object.entries({ error, ...needs }).filter(([, value]) => value !== undefined);
      const challenge = `Bearer ${parameters.map(([name, value]) => `${name}="${value}"`).join(', ')}`;
      response.writeHead(status, { 'WWW-Authenticate': challenge.trim() }).end();
    };
    if (!token) return refuse(401);
    try {
      const { payload } = await jwtVerify(token, keys, { issuer, audience });
      // A token that is bound to a key must not pass as a bearer token.
      if (scheme.toLowerCase() !== (payload.cnf ? 'dpop' : 'bearer')) return refuse(401, 'invalid_token');
      if (payload.cnf && !(await verifyProof(request, token, payload.cnf.jkt)))
        return refuse(401, 'invalid_token');
      if (role && !payload.realm_access?.roles.includes(role)) return refuse(403, 'insufficient_scope');
      const isRecent = maxAge === undefined || Date.now() / 1000 - payload.auth_time <= maxAge;
      // `acr` outlives the OTP, and a password in another app renews `auth_time`. Only `amr` tells.
      const needsOtp = level && maxAge !== undefined && !meetsLevel('1', level);
      const isStrong =
        (!level || meetsLevel(payload.acr, level)) && (!needsOtp || payload.amr?.includes('otp'));
      // A login for level 2 always asks for the OTP. `max_age` would add the password, which some users lack.
      const needs = { acr_values: level, max_age: needsOtp ? undefined : maxAge };
      if (!isRecent || !isStrong) return refuse(401, 'insufficient_user_authentication', needs);
      return payload;
    } catch (error) {
      // If Keycloak's keys cannot be fetched, the token is not at fault.
      const isOutage = !/^ERR_JW|^ERR_JOSE_(ALG|NOT)/.test(error.code) || error.code === 'ERR_JWKS_TIMEOUT';
      return isOutage ? void response.writeHead(503).end() : refuse(401, 'invalid_token');
    }
  };
}
