import type { User } from '../../../oidc/id-token.js';
import { decodeJwt, readRoles } from '../../../oidc/jwt.js';
import { organizationsIn, type Organization } from '../../../oidc/organizations.js';
import { isKeyBound, type TokenResponse } from '../../../oidc/token.js';
import { isNumber } from '../../../oidc/values.js';
import type { TokenSet } from '../../shared/startup-cache.js';

/**
 * A token set, or why there is none: `ended` when the server refused it or a reload emptied memory,
 * `unreadable` when a record is there and cannot be opened, `empty` when nobody is signed in.
 */
export type Stored = TokenSet | 'ended' | 'unreadable' | 'empty';

export const tokenSetIn = (stored: Stored): TokenSet | undefined =>
  typeof stored === 'object' ? stored : undefined;

/** The access token's lifetime: the shorter of `expires_in` and its own claims, or the ID token's if it has neither. */
function lifetime({ access_token, expires_in }: TokenResponse, user: User, serverTime: number): number {
  const { exp, iat } = decodeJwt(access_token)?.claims ?? {};
  const own = isNumber(exp) ? exp - (isNumber(iat) ? iat : serverTime) : undefined;
  const stated = [expires_in, own].filter(isNumber);
  return stated.length ? Math.min(...stated) : user.exp - user.iat;
}

/** What the login and this library know of a token set, and no response states. */
const KEPT_BY_REFRESH: (keyof TokenSet)[] = [
  'askedScope',
  'askedMaxAge',
  'loggedInAt',
  'dpop',
  'redirectUri',
  'profile',
  'narrowed',
  'organization',
  'memberships',
];

/** A refresh may leave out what did not change, which then comes from `before`. */
export function toTokenSet(
  [answer, newUser]: [TokenResponse, User?],
  { sentAt, now }: { sentAt: number; now: number },
  before: Partial<TokenSet>,
): TokenSet {
  const { access_token, token_type, id_token, refresh_token, scope, refresh_expires_in } = answer;
  const user = (newUser ?? before.user) as User;
  const skew = newUser ? newUser.iat - now : (before.skew as number);
  return {
    access_token,
    token_type,
    user,
    skew,
    ...Object.fromEntries(KEPT_BY_REFRESH.map((field) => [field, before[field]])),
    id_token: (id_token ?? before.id_token) as string,
    refresh_token: refresh_token ?? before.refresh_token,
    scope: (scope ?? before.scope) as string,
    receivedAt: sentAt,
    expiresAt: sentAt + lifetime(answer, user, now + skew),
    refreshExpiresAt: refresh_expires_in ? sentAt + refresh_expires_in : undefined,
  };
}

export const isSameTokenSet = (a: TokenSet | undefined, b: TokenSet): boolean =>
  a?.receivedAt === b.receivedAt &&
  a.user.sub === b.user.sub &&
  a.access_token === b.access_token &&
  a.organization === b.organization &&
  a.isRefused === b.isRefused;

/** The organizations that the tokens name. An API reads the access token, so that comes first. */
export const organizationsOf = ({ access_token, user }: TokenSet): Organization[] =>
  organizationsIn(decodeJwt(access_token)?.claims.organization ?? user.organization);

/** The organization that the tokens name, if they name exactly one. */
export function activeOrganizationOf(tokenSet: TokenSet): Organization | null {
  const [only = null, other] = tokenSet.access_token ? organizationsOf(tokenSet) : [];
  return other ? null : only;
}

/** Whether an API request needs a DPoP proof. */
export const isBound = (tokenSet: TokenSet): boolean => tokenSet.token_type.toLowerCase() === 'dpop';

/** Whether a refresh request needs a DPoP proof. */
export const usesDpop = (tokenSet: TokenSet): boolean =>
  !!tokenSet.dpop || isBound(tokenSet) || isKeyBound(tokenSet.refresh_token);

export const isRefreshable = (tokenSet: TokenSet): boolean => tokenSet.refresh_token !== undefined;

/** A lightweight access token has no roles, and a mapper may put them in the ID token instead. */
export function rolesOf(tokenSet?: TokenSet, clientId?: string): string[] {
  const roles = readRoles(tokenSet?.access_token, clientId);
  return roles.length ? roles : readRoles(tokenSet?.id_token, clientId);
}

export function clientRolesOf(tokenSet?: TokenSet): Record<string, string[]> {
  const clients = [tokenSet?.access_token, tokenSet?.id_token].flatMap((token = '') =>
    Object.keys(decodeJwt(token)?.claims.resource_access ?? {}),
  );
  return Object.fromEntries(clients.map((clientId) => [clientId, rolesOf(tokenSet, clientId)]));
}

/** If the clock was set back, the token's age is unknown, so it counts as expired. */
export const secondsLeft = (tokenSet: TokenSet, now: number): number =>
  now < tokenSet.receivedAt - 5 ? 0 : tokenSet.expiresAt - now;

/** Servers round `exp` down, so a token's last second cannot be relied on. */
export const isAlive = (tokenSet: TokenSet, now: number): boolean => secondsLeft(tokenSet, now) > 1;

/** Until this time the token will outlast a request that is made with it. */
export const freshUntil = ({ expiresAt, receivedAt }: TokenSet): number =>
  expiresAt - Math.max(1, Math.min(10, (expiresAt - receivedAt) / 5));

export const isFresh = (tokenSet: TokenSet, now: number): boolean =>
  secondsLeft(tokenSet, now) > 0 && now < freshUntil(tokenSet);

/** When to refresh: before either token expires, with a margin for throttled background timers. */
export function refreshTime(tokenSet: TokenSet): number {
  const { receivedAt, expiresAt, refreshExpiresAt = Infinity } = tokenSet;
  if (!isRefreshable(tokenSet)) return expiresAt;
  const span = Math.min(expiresAt, refreshExpiresAt) - receivedAt;
  // Lifetimes shrink to nothing near SSO Session Max; the floor keeps that from spinning.
  return receivedAt + Math.max(2, span - Math.min(90, span / 4));
}
