import { createRemoteJWKSet, jwtVerify } from 'jose';
import { verifyProof } from './verify-proof.mjs';

/** Returns a function that resolves to a request's claims, or else answers with 401, 403 or 503. */
export function requireToken({ issuer, audience }) {
  const keys = createRemoteJWKSet(new URL(`${issuer}/protocol/openid-connect/certs`));

  return async (request, response, role) => {
    const [scheme, token] = (request.headers.authorization ?? '').split(' ');
    const refuse = (status, error) => {
      response.writeHead(status, { 'WWW-Authenticate': error ? `Bearer error="${error}"` : 'Bearer' }).end();
    };
    if (!token) return refuse(401);
    try {
      const { payload } = await jwtVerify(token, keys, { issuer, audience });
      // A token that is bound to a key must not pass as a bearer token.
      if (scheme.toLowerCase() !== (payload.cnf ? 'dpop' : 'bearer')) return refuse(401, 'invalid_token');
      if (payload.cnf && !(await verifyProof(request, token, payload.cnf.jkt)))
        return refuse(401, 'invalid_token');
      if (role && !payload.realm_access?.roles.includes(role)) return refuse(403, 'insufficient_scope');
      return payload;
    } catch (error) {
      // If Keycloak's keys cannot be fetched, the token is not at fault.
      const isOutage = !/^ERR_JW|^ERR_JOSE_(ALG|NOT)/.test(error.code) || error.code === 'ERR_JWKS_TIMEOUT';
      return isOutage ? void response.writeHead(503).end() : refuse(401, 'invalid_token');
    }
  };
}
