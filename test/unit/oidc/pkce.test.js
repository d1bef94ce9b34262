import { expect } from '@open-wc/testing';
import { generateCodeChallenge, generateCodeVerifier, generateState } from '../../../dist/lib/oidc/pkce.js';

describe('PKCE', () => {
  it('gives the challenge of RFC 7636, appendix B', async () => {
    expect(await generateCodeChallenge('dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk')).to.equal(
      'E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM',
    );
  });

  it('makes verifiers of 64 characters, or of any length from 43 to 128', () => {
    expect(generateCodeVerifier()).to.match(/^[\w-]{64}$/);
    for (let length = 43; length <= 128; length++)
      expect(generateCodeVerifier(length)).to.have.length(length);
  });

  it('refuses any other length, and a verifier that is not one', async () => {
    for (const length of [42, 129, 64.5, NaN, '64'])
      expect(() => generateCodeVerifier(length)).to.throw(RangeError);
    for (const verifier of ['short', `${'a'.repeat(43)} `, undefined]) {
      expect(await generateCodeChallenge(verifier).catch((error) => error)).to.be.instanceOf(RangeError);
    }
  });

  it('never repeats itself, and uses the whole alphabet', () => {
    const values = Array.from({ length: 500 }, () => [generateCodeVerifier(), generateState()]).flat();
    expect(new Set(values).size).to.equal(1000);
    expect(new Set(values.join('')).size).to.equal(64);
  });
});
