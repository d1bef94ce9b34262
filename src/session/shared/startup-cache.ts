import { decodeBase64url } from '../../oidc/bytes.js';
import type { FirstStagePorts } from '../../platform/ports.js';
import { cacheName, fromRecord } from './records.js';
import type { StoredSession } from './token-sets.js';
import type { Snapshot } from './types.js';

/** What the engine has worked out for the first stage. */
export interface StoredAnswer {
  snapshot: Snapshot;
  accountUrl: string | null;
  /** Where the token can be posted as a form, to learn whether its session lives. */
  recheckUrl?: string;
  /** For each text of `requirementsOf()`: the time until which a page with those may use the tokens. */
  until: Record<string, number>;
}

/** A ciphertext in base64url, for web storage. */
export interface CiphertextRecord {
  iv: string;
  box: string;
}

/** The stored format of the startup cache. */
export interface CacheRecord extends CiphertextRecord {
  receivedAt: number;
}

/** The decrypted content. The token set has no refresh token. */
export type Cached = StoredSession & { answer?: StoredAnswer };

/** Resolves to undefined for a damaged record, or another key or label. */
export async function decryptRecord(
  { crypto }: Pick<FirstStagePorts, 'crypto'>,
  key: string,
  label: string,
  { iv, box }: CiphertextRecord,
): Promise<object | undefined> {
  try {
    return await crypto.decrypt(key, label, { iv: decodeBase64url(iv), box: decodeBase64url(box).buffer });
  } catch {
    return undefined;
  }
}

/** Decrypts the startup cache with the key from the session's cookie. */
export async function readCache(
  ports: Pick<FirstStagePorts, 'siteStorage' | 'crypto'>,
  session: string,
  key?: string,
): Promise<Cached | undefined> {
  const label = cacheName(session);
  const record = key && fromRecord<CacheRecord>(ports.siteStorage.get(label));
  if (!record) return undefined;
  return (await decryptRecord(ports, key, label, record)) as Cached | undefined;
}
