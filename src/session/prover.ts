import { createProof, generateProofKey, thumbprint } from '../protocol/dpop.js';
import type { AuthError } from '../protocol/errors.js';
import type { Send } from '../protocol/http.js';
import { readRecord, removeRecord, writeRecord } from './database.js';
import { ignore } from './events.js';
import { now } from './grant.js';
import { withLock } from './lock.js';
import { storageUnavailable } from './pending.js';

const VERSION = 1;
type KeyRecord = CryptoKeyPair & { v: number };

/** Keycloak accepts a proof that is up to about ten seconds early. */
const TOLERATED_SKEW = 5;

/** Signs a session's requests with its DPoP key, which all tabs share. */
export class Prover {
  readonly #key: string;
  readonly #nonces = new Map<string, string>();

  constructor(session: string) {
    this.#key = `dpop ${session}`;
  }

  /** Read for each proof: another tab's logout and login replace the key. */
  #keys(): Promise<CryptoKeyPair> {
    return withLock(this.#key, async () => {
      let record = await readRecord<KeyRecord>(this.#key);
      if (record?.v !== VERSION || !record.privateKey) {
        await writeRecord(this.#key, (record = { v: VERSION, ...(await generateProofKey()) }));
      }
      return record;
    }).catch(() => {
      throw storageUnavailable('IndexedDB, which dpop needs');
    });
  }

  async thumbprint(): Promise<string> {
    return thumbprint(await this.#keys());
  }

  forget(): Promise<void> {
    return removeRecord(this.#key);
  }

  /** Sends a request with a proof. If an API answers with a new nonce, the proof is made once more. */
  async send(request: Request, skew: number, accessToken?: string, again = !!accessToken): Promise<Response> {
    const { origin } = new URL(request.url);
    const used = this.#nonces.get(origin);
    const signed = request.clone();
    signed.headers.set(
      'DPoP',
      await createProof(await this.#keys(), request, now() + skew, used, accessToken),
    );
    const response = await fetch(signed);
    const nonce = response.headers.get('DPoP-Nonce');
    if (nonce) this.#nonces.set(origin, nonce);
    return again && response.status === 401 && nonce && nonce !== used
      ? this.send(request, skew, accessToken, false)
      : response;
  }

  /**
   * Runs a token request, with proofs if `dpop`. A refused proof spends neither code nor refresh
   * token, so the request is repeated when the server asks for a nonce or the clock proves wrong.
   */
  async atTokenEndpoint<T>(dpop: boolean, request: (send: Send) => Promise<T>, skew = 0): Promise<T> {
    if (!dpop) return request(fetch);
    for (let tries = 1; ; tries++) {
      try {
        return await request((unsigned) => this.send(unsigned, skew));
      } catch (thrown) {
        const { code, error } = thrown as AuthError;
        if (code !== 'dpop_refused' || tries === 3) throw thrown;
        if (error === 'use_dpop_nonce') continue;
        const measured = await measureSkew();
        if (!(Math.abs(measured - skew) > TOLERATED_SKEW)) throw thrown;
        skew = measured;
      }
    }
  }
}

/** Keycloak hides its `Date` header from other origins, so the app's own server tells the time. */
async function measureSkew(): Promise<number> {
  const init = { method: 'HEAD', cache: 'no-store', signal: AbortSignal.timeout(4000) } as const;
  const headers = (await fetch(location.href, init).catch(ignore))?.headers;
  return Date.parse(headers?.get('Date') ?? '') / 1000 + Number(headers?.get('Age')) - now();
}
