import { decodeBase64url, encodeBase64url } from '../../oidc/base64url.js';
import { isRefreshable, usesDpop, type TokenSet } from '../core/token-set.js';
import type { Ports } from '../../platform/ports.js';
import { JsonRecord } from '../storage/json-record.js';

type CachePorts = Pick<Ports, 'siteStorage' | 'cookies' | 'crypto'>;

/**
 * An encrypted copy of the tokens, without the refresh token, in `localStorage`, so that a page need not
 * wait for IndexedDB. It uses the record's key cookie, which a logout by any release removes.
 */
export class StartupCache {
  readonly #ports: CachePorts;
  readonly #session: string;
  readonly #label: string;
  readonly #record: JsonRecord<{ receivedAt: number; iv: string; box: string }>;

  constructor(ports: CachePorts, session: string) {
    this.#ports = ports;
    this.#session = session;
    this.#label = `copy ${session}`;
    this.#record = new JsonRecord(ports.siteStorage, this.#label);
  }

  /** Resolves to `empty` if there is no sign of a session, and to `undefined` if only the database can tell. */
  async read(): Promise<TokenSet | 'empty' | undefined> {
    const secret = this.#ports.cookies.get(this.#session);
    const copy = this.#record.read();
    if (!secret || !copy) return secret || copy ? undefined : 'empty';
    try {
      const encrypted = { iv: decodeBase64url(copy.iv), box: decodeBase64url(copy.box).buffer };
      return (await this.#ports.crypto.decrypt(secret, this.#label, encrypted)) as TokenSet | undefined;
    } catch {
      return undefined;
    }
  }

  matches(tokenSet?: TokenSet): boolean {
    return this.#record.read()?.receivedAt === tokenSet?.receivedAt;
  }

  async write(tokenSet: TokenSet): Promise<void> {
    const secret = this.#ports.cookies.get(this.#session);
    if (!secret) return this.remove();
    const content = {
      ...tokenSet,
      dpop: usesDpop(tokenSet),
      refresh_token: isRefreshable(tokenSet) ? '' : undefined,
    };
    const { iv, box } = await this.#ports.crypto.encrypt(secret, this.#label, content);
    const copy = {
      receivedAt: tokenSet.receivedAt,
      iv: encodeBase64url(iv),
      box: encodeBase64url(new Uint8Array(box)),
    };
    if (!this.#record.write(copy)) this.remove();
  }

  remove(): void {
    this.#record.write();
  }
}
