import { decodeBase64url } from '../../oidc/bytes.js';
import type { User } from '../../oidc/id-token.js';
import type { JsonObject } from '../../oidc/values.js';
import type { FirstStagePorts } from '../../platform/ports.js';
import { cacheName, fromRecord } from './records.js';
import type { Snapshot } from './types.js';

/** The tokens of a signed-in session and what is known about them. Times are epoch seconds on this device's clock. This is a stored format. */
export interface TokenSet {
  access_token: string;
  id_token: string;
  /** An empty string in the startup cache, which leaves the refresh token out. */
  refresh_token?: string;
  token_type: string;
  scope: string;
  user: User;
  /** When the token request was sent. Counting from then never overstates the remaining lifetime. */
  receivedAt: number;
  expiresAt: number;
  refreshExpiresAt?: number;
  /** The server's clock minus the device's. */
  skew: number;
  /** A refresh has begun and its response is not stored, so the refresh token may be spent. */
  inDoubt?: boolean;
  /** The server asked for no refresh before `until`. */
  paused?: { until: number; hint: string };
  /** What the login asked for. Keycloak can grant a scope without naming it. */
  askedScope?: string;
  askedMaxAge?: number;
  /** When the login's callback arrived. */
  loggedInAt?: number;
  dpop?: boolean;
  redirectUri?: string;
  /** From userinfo, where the ID token has no name. */
  profile?: JsonObject;
  /** For each organization that a tab has used, the tokens that name it alone. */
  narrowed?: Record<string, NarrowedTokens>;
  /** Not stored: the organization that this set was selected for. Until it has tokens, `access_token` is empty. */
  organization?: string;
  /** Not stored: the aliases of the organizations that the login covers. */
  memberships?: string[];
  /** The user is not in `organization`, so no refresh can give a token. */
  isRefused?: boolean;
}

export type NarrowedTokens = Pick<
  TokenSet,
  'access_token' | 'id_token' | 'scope' | 'user' | 'receivedAt' | 'expiresAt' | 'isRefused'
>;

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
export type Cached = TokenSet & { answer?: StoredAnswer };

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
