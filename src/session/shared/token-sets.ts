// The shapes in which tokens are kept. All but `TokenSet` are a stored format. Times are epoch seconds on this device's clock.
import type { User } from '../../oidc/id-token.js';
import type { Organization } from '../../oidc/organizations.js';
import type { JsonObject } from '../../oidc/values.js';

/** What one token response gives a page to work with. */
export interface Tokens {
  access_token: string;
  id_token: string;
  scope: string;
  user: User;
  /** When the token request was sent. Counting from then never overstates the remaining lifetime. */
  receivedAt: number;
  expiresAt: number;
  /** They come from a refresh that an API's 401 has caused. */
  follows401?: boolean;
}

/** Why no refresh gives tokens for an organization. */
export interface Refusal {
  /** Keycloak has said that the user is not in it. */
  isRefused?: boolean;
  /** That is due to a mapper that leaves the claim out. */
  lacksClaim?: boolean;
  /** Only a login can give another token for it. */
  needsLogin?: boolean;
}

/** The tokens that name one organization alone, or why there are none. */
export type NarrowedTokens = Tokens & Refusal;

/** What one login has given, with its own refresh token. */
export interface Grant extends Tokens {
  token_type: string;
  /** An empty string in the startup cache, which leaves the refresh token out. */
  refresh_token?: string;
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
  /** The organization that the login was for. A session has one such grant for each, and one with none. */
  pinnedTo?: string;
  /** It is for all organizations, and Keycloak now refreshes it for one that a page has selected. */
  staysNarrowed?: boolean;
  /** By alias, for each organization that a tab has used. */
  narrowed?: Record<string, NarrowedTokens>;
}

/** A session as all tabs share it: its first grant, and the others inside that. */
export interface StoredSession extends Grant {
  otherGrants?: Grant[];
}

/** What a page has selected from the stored session for its organization. */
export interface TokenSet extends Grant, Refusal {
  /** Until that organization has tokens, `access_token` is empty. */
  organization?: string;
  /** The session that it was selected from, unless it is that session as it stands. */
  source?: StoredSession;
  /** The user's organizations, as the account API last listed them. */
  listed?: Organization[];
}
