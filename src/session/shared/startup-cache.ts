import { decodeBase64url } from '../../oidc/bytes.js';
import type { User } from '../../oidc/id-token.js';
import type { Organization } from '../../oidc/organizations.js';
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
  /** The access token comes from a refresh that an API's 401 has caused. */
  follows401?: boolean;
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
  /** The organization that the login was for. A session has one such grant for each, and one with none. */
  pinnedTo?: string;
  /** The session's other grants. Each is from a login of its own, and has its own refresh token. */
  otherGrants?: TokenSet[];
  /** For each organization that a tab has used, the tokens that name it alone, or why there are none. */
  narrowed?: Record<string, NarrowedTokens>;
  /** Keycloak has said that the user is not in the organization, so no refresh can give a token. */
  isRefused?: boolean;
  /** The refusal is due to a mapper that leaves the claim out. */
  lacksClaim?: boolean;
  /** Only a login can give another token for the organization. */
  needsLogin?: boolean;
  /** Not stored: the organization that this set was selected for. Until it has tokens, `access_token` is empty. */
  organization?: string;
  /** Not stored: the stored set that it was selected from. */
  source?: TokenSet;
  /** Not stored: the user's organizations, as the account API last listed them. */
  listed?: Organization[];
  /** Not stored: this grant is to be removed, and the others stay. */
  hasEnded?: boolean;
}

export type NarrowedTokens = Pick<
  TokenSet,
  | 'access_token'
  | 'id_token'
  | 'scope'
  | 'user'
  | 'receivedAt'
  | 'expiresAt'
  | 'follows401'
  | 'isRefused'
  | 'lacksClaim'
  | 'needsLogin'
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
