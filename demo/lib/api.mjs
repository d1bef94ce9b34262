import { createHash } from 'node:crypto';
import { calculateJwkThumbprint, createRemoteJWKSet, EmbeddedJWK, jwtVerify } from 'jose';
import { sendJson } from './http.mjs';

export const AUDIENCE = 'demo-api';
const PROOF_SECONDS = 60;

/** Makes Keycloak name this API in a client's access tokens. */
export const audienceMapper = {
  name: AUDIENCE,
  protocol: 'openid-connect',
  protocolMapper: 'oidc-audience-mapper',
  config: { 'included.custom.audience': AUDIENCE, 'access.token.claim': 'true' },
};

const usedProofs = new Set();

/** https://www.rfc-editor.org/rfc/rfc9449#section-4.3 */
async function verifyProof({ method, url, headers }, token, thumbprint) {
  const options = {
    typ: 'dpop+jwt',
    maxTokenAge: PROOF_SECONDS,
    clockTolerance: 10,
    requiredClaims: ['jti'],
  };
  const { payload, protectedHeader } = await jwtVerify(headers.dpop ?? '', EmbeddedJWK, options);
  const fits =
    payload.htm === method &&
    payload.htu === `http://${headers.host}${url.split('?')[0]}` &&
    payload.ath === createHash('sha256').update(token).digest('base64url') &&
    (await calculateJwkThumbprint(protectedHeader.jwk)) === thumbprint;
  if (!fits || usedProofs.has(payload.jti)) throw new Error('The proof was not made for this request.');
  usedProofs.add(payload.jti);
  setTimeout(() => usedProofs.delete(payload.jti), 2 * PROOF_SECONDS * 1000).unref();
}

/** A function that resolves to the claims of a request's access token, once the provider's keys vouch for it. */
export function tokenVerifier(issuer) {
  const keys = createRemoteJWKSet(new URL(`${issuer}/protocol/openid-connect/certs`));
  return async (request) => {
    const [scheme, token] = (request.headers.authorization ?? '').split(' ');
    if (!token) throw new Error('The request has no token.');
    const { payload } = await jwtVerify(token, keys, { issuer, audience: AUDIENCE });
    if (scheme !== (payload.cnf ? 'DPoP' : 'Bearer')) throw new Error('The scheme does not fit the token.');
    if (payload.cnf) await verifyProof(request, token, payload.cnf.jkt);
    return payload;
  };
}

/** The protected API: it greets whoever the token names. */
export function protectedApi(issuer) {
  const verify = tokenVerifier(issuer);
  return (request, response) =>
    verify(request).then(
      (claims) =>
        sendJson(response, 200, {
          message: `Hello, ${claims.preferred_username}`,
          checked: claims.cnf ? 'signature and DPoP proof' : 'signature',
        }),
      (error) => sendJson(response, 401, { error: error.message }, { 'WWW-Authenticate': 'Bearer' }),
    );
}
