import { decodeBase64url } from '../../oidc/bytes.js';
import type { FirstStagePorts } from '../../platform/ports.js';
import { cacheName, fromRecord } from './records.js';
import type { StoredSession } from './token-sets.js';
import type { Snapshot } from './types.js';

/** What the engine has worked out for the first stage. */
export interface StoredAnswer {
  snapshot: Snapshot;
  accountUrl: string | null;
  /** For each text of `requirementsOf()`: the time until which a page with those may use the tokens. */
  until: Record<string, number>;
}

/** The stored format of the startup cache. */
export interface CacheRecord {
  receivedAt: number;
  iv: string;
  box: string;
}

/** The decrypted content. The token set has no refresh token. */
export type Cached = StoredSession & { answer?: StoredAnswer };

/** Decrypts the startup cache with the key from the session's cookie. */
export async function readCache(
  { siteStorage, crypto }: Pick<FirstStagePorts, 'siteStorage' | 'crypto'>,
  session: string,
  key?: string,
): Promise<Cached | undefined> {
  const label = cacheName(session);
  const record = key && fromRecord<CacheRecord>(siteStorage.get(label));
  if (!record) return undefined;
  try {
    const ciphertext = { iv: decodeBase64url(record.iv), box: decodeBase64url(record.box).buffer };
    return (await crypto.decrypt(key, label, ciphertext)) as Cached | undefined;
  } catch {
    // The engine reads the database instead.
    return undefined;
  }
}
