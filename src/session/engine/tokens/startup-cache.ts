import { encodeBase64url } from '../../../oidc/bytes.js';
import type { Ports } from '../../../platform/ports.js';
import {
  cacheName,
  readCache,
  type Cached,
  type CacheRecord,
  type StoredAnswer,
} from '../../shared/cache-format.js';
import { JsonRecord } from '../../shared/records.js';
import { isRefreshable, usesDpop, type TokenSet } from '../core/token-set.js';

interface Deps extends Pick<Ports, 'siteStorage' | 'cookies' | 'crypto'> {
  name: string;
  answerFor: (tokenSet: TokenSet) => StoredAnswer;
}

export const tokenSetOf = ({ answer: _, ...tokenSet }: Cached): TokenSet => tokenSet;

/**
 * An encrypted copy of the tokens, without the refresh token, in `localStorage`, so that the first stage need not
 * wait for IndexedDB. It uses the record's key cookie, which a logout by any release removes.
 */
export class StartupCache {
  readonly #deps: Deps;
  readonly #record: JsonRecord<CacheRecord>;

  constructor(deps: Deps) {
    this.#deps = deps;
    this.#record = new JsonRecord(deps.siteStorage, cacheName(deps.name));
  }

  async read(): Promise<TokenSet | undefined> {
    const { name, cookies, siteStorage, crypto } = this.#deps;
    const key = cookies.get(name);
    const cached = key && (await readCache({ siteStorage, decrypt: crypto.decrypt }, name, key));
    return cached ? tokenSetOf(cached) : undefined;
  }

  matches(tokenSet?: TokenSet): boolean {
    return this.#record.read()?.receivedAt === tokenSet?.receivedAt;
  }

  async write(tokenSet: TokenSet): Promise<void> {
    const { name, cookies, crypto, answerFor } = this.#deps;
    const key = cookies.get(name);
    if (!key) return this.remove();
    const content: Cached = {
      ...tokenSet,
      dpop: usesDpop(tokenSet),
      refresh_token: isRefreshable(tokenSet) ? '' : undefined,
      answer: answerFor(tokenSet),
    };
    const { iv, box } = await crypto.encrypt(key, cacheName(name), content);
    const record = {
      receivedAt: tokenSet.receivedAt,
      iv: encodeBase64url(iv),
      box: encodeBase64url(new Uint8Array(box)),
    };
    if (!this.#record.write(record)) this.remove();
  }

  remove(): void {
    this.#record.write();
  }
}
