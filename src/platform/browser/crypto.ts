import { encodeBase64url, randomBytes, utf8 } from '../../oidc/bytes.js';
import { createProof, generateProofKey, thumbprint } from '../../oidc/dpop.js';
import { generateCodeChallenge } from '../../oidc/pkce.js';
import type { Crypto } from '../ports.js';
import { cipher, firstStagePorts, importKey } from './first-stage-ports.js';

export const webCrypto: Crypto = {
  ...firstStagePorts.crypto,
  challenge: generateCodeChallenge,
  newSecret: () => encodeBase64url(randomBytes(32)),
  importKey,
  dpop: { generateProofKey, thumbprint, createProof },

  async encrypt(key, label, content) {
    const iv = randomBytes(12);
    const box = await crypto.subtle.encrypt(
      cipher(label, iv),
      await importKey(key),
      utf8(JSON.stringify(content)),
    );
    return { iv, box };
  },
};
