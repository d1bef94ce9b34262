import { createHash } from 'node:crypto';
import { calculateJwkThumbprint, EmbeddedJWK, jwtVerify } from 'jose';

const PROOF_SECONDS = 60;
const usedProofs = new Set();

/**
 * Whether the request has a DPoP proof that was made for it, with the token's key, and has not been used before.
 * @see https://www.rfc-editor.org/rfc/rfc9449#section-4.3
 */
export async function verifyProof({ method, url, headers, socket }, token, thumbprint) {
  const options = {
    typ: 'dpop+jwt',
    maxTokenAge: PROOF_SECONDS,
    clockTolerance: 10,
    requiredClaims: ['jti'],
  };
  const { payload, protectedHeader } = await jwtVerify(headers.dpop ?? '', EmbeddedJWK, options);
  const fits =
    payload.htm === method &&
    // Behind a proxy, use the API's public origin here.
    payload.htu === `${socket.encrypted ? 'https' : 'http'}://${headers.host}${url.split('?')[0]}` &&
    payload.ath === createHash('sha256').update(token).digest('base64url') &&
    (await calculateJwkThumbprint(protectedHeader.jwk)) === thumbprint;
  if (!fits || usedProofs.has(payload.jti)) return false;
  usedProofs.add(payload.jti);
  setTimeout(() => usedProofs.delete(payload.jti), 2 * PROOF_SECONDS * 1000).unref();
  return true;
}
