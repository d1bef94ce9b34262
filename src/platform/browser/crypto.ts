import { decodeBase64url, encodeBase64url } from '../../oidc/base64url.js';
import { parseObject, randomBytes, utf8 } from '../../oidc/bytes.js';
import { generateCodeChallenge } from '../../oidc/pkce.js';
import type { Ciphertext, Crypto } from '../ports.js';

const importKey = async (key: string | CryptoKey): Promise<CryptoKey> =>
  typeof key === 'string'
    ? crypto.subtle.importKey('raw', decodeBase64url(key), 'AES-GCM', false, ['encrypt', 'decrypt'])
    : key;

/** The label is additional authenticated data, so one record cannot be swapped for another. */
const cipher = (label: string, iv: Ciphertext['iv']): AesGcmParams => ({
  name: 'AES-GCM',
  iv,
  additionalData: utf8(label),
});

export const webCrypto: Crypto = {
  randomText: (length) => encodeBase64url(randomBytes(length)).slice(0, length),
  challenge: generateCodeChallenge,
  newSecret: () => encodeBase64url(randomBytes(32)),
  importKey: importKey,

  async encrypt(key, label, content) {
    const iv = randomBytes(12);
    const box = await crypto.subtle.encrypt(
      cipher(label, iv),
      await importKey(key),
      utf8(JSON.stringify(content)),
    );
    return { iv, box };
  },

  async decrypt(key, label, { iv, box }) {
    try {
      return parseObject(await crypto.subtle.decrypt(cipher(label, iv), await importKey(key), box));
    } catch {
      return undefined;
    }
  },
};
