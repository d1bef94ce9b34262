import { decodeBase64url } from '../../oidc/bytes.js';
import type { FirstStagePorts } from '../../platform/ports.js';
import type { TokenSet } from '../engine/core/token-set.js';
import { fromRecord } from './records.js';
import type { Snapshot } from './types.js';

/** The stored format of the startup cache. */
export interface CacheRecord {
  receivedAt: number;
  iv: string;
  box: string;
}

/** What the engine has worked out for the first stage. */
export interface StoredAnswer {
  snapshot: Snapshot;
  accountUrl: string | null;
  /** For each page's settings, as text: the time until which the tokens satisfy them. */
  until: Record<string, number>;
}

/** The decrypted content. The token set has no refresh token. */
export type Cached = TokenSet & { answer?: StoredAnswer };

export const cacheName = (session: string): string => `copy ${session}`;

/** Decrypts the startup cache with the key from the session's cookie. */
export async function readCache(
  { siteStorage, decrypt }: Pick<FirstStagePorts, 'siteStorage' | 'decrypt'>,
  session: string,
  key: string,
): Promise<Cached | undefined> {
  const label = cacheName(session);
  const record = fromRecord<CacheRecord>(siteStorage.get(label));
  try {
    return (record &&
      (await decrypt(key, label, {
        iv: decodeBase64url(record.iv),
        box: decodeBase64url(record.box).buffer,
      }))) as Cached;
  } catch {
    // The engine reads the database instead.
    return undefined;
  }
}
