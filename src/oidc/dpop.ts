import { encodeBase64url, sha256, utf8 } from './bytes.js';
import { generateState } from './pkce.js';

const ES256 = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };

/** The private key can sign but cannot be exported. */
export const generateProofKey = (): Promise<CryptoKeyPair> =>
  crypto.subtle.generateKey(ES256, false, ['sign']);

async function publicJwk(keys: CryptoKeyPair): Promise<JsonWebKey> {
  const { crv, kty, x, y } = await crypto.subtle.exportKey('jwk', keys.publicKey);
  return { crv, kty, x, y };
}

/**
 * The value of `dpop_jkt`. It hashes the members in the order that `publicJwk` gives them.
 * @see https://www.rfc-editor.org/rfc/rfc7638#section-3
 */
export const thumbprint = async (keys: CryptoKeyPair): Promise<string> =>
  sha256(JSON.stringify(await publicJwk(keys)));

/** @see https://www.rfc-editor.org/rfc/rfc9449#section-4.2 */
export async function createProof(
  keys: CryptoKeyPair,
  request: { method: string; url: string },
  now: number,
  nonce?: string,
  accessToken?: string,
): Promise<string> {
  const signed = [
    { typ: 'dpop+jwt', alg: 'ES256', jwk: await publicJwk(keys) },
    {
      jti: generateState(),
      htm: request.method,
      htu: request.url.split(/[?#]/)[0],
      iat: Math.floor(now),
      nonce,
      ath: accessToken && (await sha256(accessToken)),
    },
  ]
    .map((part) => encodeBase64url(utf8(JSON.stringify(part))))
    .join('.');
  const signature = await crypto.subtle.sign(ES256, keys.privateKey, utf8(signed));
  return `${signed}.${encodeBase64url(new Uint8Array(signature))}`;
}
