import { decodeBase64url, encodeBase64url } from '../protocol/base64url.js';
import { parseObject, randomBytes, utf8 } from '../protocol/bytes.js';
import type { Grant } from './grant.js';

/** The stored form of a grant. With no `box` it only says that someone was signed in. */
export interface Sealed {
  v: number;
  iv?: Uint8Array<ArrayBuffer>;
  box?: ArrayBuffer;
  /** Only with `storage="local"`. */
  key?: CryptoKey;
}

export const VERSION = 1;

export const newSecret = (): string => encodeBase64url(randomBytes(32));

export const importKey = async (secret: string): Promise<CryptoKey> =>
  crypto.subtle.importKey('raw', decodeBase64url(secret), 'AES-GCM', false, ['encrypt', 'decrypt']);

/** The session's name is authenticated, so one client's record cannot pass for another's. */
const cipher = (name: string, iv?: Sealed['iv']): AesGcmParams =>
  ({ name: 'AES-GCM', iv, additionalData: utf8(name) }) as AesGcmParams;

export async function seal(name: string, key: CryptoKey, grant: Grant): Promise<Sealed> {
  const iv = randomBytes(12);
  return {
    v: VERSION,
    iv,
    box: await crypto.subtle.encrypt(cipher(name, iv), key, utf8(JSON.stringify(grant))),
  };
}

/** Nothing for the wrong key, a damaged record or a version this release does not know. */
export async function unseal(
  name: string,
  key: CryptoKey | undefined,
  record: Sealed,
): Promise<Grant | undefined> {
  if (record.v !== VERSION || !key || !record.box) return undefined;
  try {
    return parseObject(await crypto.subtle.decrypt(cipher(name, record.iv), key, record.box)) as
      Grant | undefined;
  } catch {
    return undefined;
  }
}
