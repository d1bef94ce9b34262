import { encodeBase64url, randomBytes, sha256 } from './bytes.js';

/**
 * A fresh code verifier, with six bits of entropy per character.
 * @see https://www.rfc-editor.org/rfc/rfc7636#section-4.1
 */
export function generateCodeVerifier(length = 64): string {
  if (!Number.isInteger(length) || length < 43 || length > 128) {
    throw new RangeError('A code verifier has 43 to 128 characters.');
  }
  return encodeBase64url(randomBytes(length)).slice(0, length);
}

/**
 * The S256 challenge for a verifier.
 * @see https://www.rfc-editor.org/rfc/rfc7636#section-4.2
 */
export async function generateCodeChallenge(verifier: string): Promise<string> {
  if (!/^[\w.~-]{43,128}$/.test(verifier)) {
    throw new RangeError('A code verifier has 43 to 128 characters of A-Z a-z 0-9 - . _ ~');
  }
  return sha256(verifier);
}

/** An unguessable value for `state` or `nonce`. */
export const generateState = (): string => generateCodeVerifier(43);
