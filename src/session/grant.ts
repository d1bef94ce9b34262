import type { User } from '../protocol/id-token.js';
import type { TokenAnswer } from '../protocol/token.js';

/** Everything a signed-in session holds. Times are epoch seconds on this device's clock. */
export interface Grant {
  access_token: string;
  id_token: string;
  refresh_token?: string;
  token_type: string;
  scope: string;
  user: User;
  /** When the request was sent: counting from there never overstates what is left. */
  receivedAt: number;
  expiresAt: number;
  refreshExpiresAt?: number;
  /** The server's clock minus the device's. */
  skew: number;
  /** The refresh token was sent, and no usable answer has been stored. */
  inDoubt?: boolean;
}

export const now = (): number => Date.now() / 1000;

/** A refresh may leave out what did not change, which then comes from `before`. */
export function toGrant(
  answer: TokenAnswer,
  user: User | undefined,
  sentAt: number,
  before: Partial<Grant>,
): Grant {
  const { access_token, token_type, id_token, refresh_token, scope, refresh_expires_in } = answer;
  const claims = (user ?? before.user) as User;
  return {
    access_token,
    token_type,
    id_token: (id_token ?? before.id_token) as string,
    refresh_token: refresh_token ?? before.refresh_token,
    scope: (scope ?? before.scope) as string,
    user: claims,
    receivedAt: sentAt,
    expiresAt: sentAt + (answer.expires_in ?? claims.exp - claims.iat),
    refreshExpiresAt: refresh_expires_in ? sentAt + refresh_expires_in : undefined,
    skew: user ? user.iat - now() : (before.skew as number),
  };
}

export const isBound = (grant: Grant): boolean => grant.token_type.toLowerCase() === 'dpop';

/** If the clock was put back, the age of the token is unknown, so it counts as spent. */
export const secondsLeft = (grant: Grant): number =>
  now() < grant.receivedAt - 5 ? 0 : grant.expiresAt - now();

/** Servers round `exp` down, so a token's last second cannot be relied on. */
export const isAlive = (grant: Grant): boolean => secondsLeft(grant) > 1;

/** Whether the token will outlast a request made with it now. */
export const isFresh = (grant: Grant): boolean =>
  isAlive(grant) && secondsLeft(grant) > Math.min(10, (grant.expiresAt - grant.receivedAt) / 5);

/** Ahead of whichever token ends first, by enough for a throttled background timer. */
export function renewalTime({
  receivedAt,
  expiresAt,
  refreshExpiresAt = Infinity,
  refresh_token,
}: Grant): number {
  if (!refresh_token) return expiresAt;
  const lifetime = Math.min(expiresAt, refreshExpiresAt) - receivedAt;
  // Lifetimes shrink to nothing near SSO Session Max; the floor keeps that from spinning.
  return receivedAt + Math.max(2, lifetime - Math.min(90, lifetime / 4));
}
