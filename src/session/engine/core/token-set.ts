import type { AuthError } from '../../../oidc/errors.js';
import type { User } from '../../../oidc/id-token.js';
import { decodeJwt, rolesIn } from '../../../oidc/jwt.js';
import { isOffline } from '../../../oidc/logout.js';
import { ALL_ORGANIZATIONS, isOrganizationScope } from '../../../oidc/organization-scopes.js';
import { organizationsIn, ownClaimsOf, type Organization } from '../../../oidc/organizations.js';
import { isKeyBound, type TokenResponse } from '../../../oidc/token.js';
import { isNumber, wordsIn, type JsonObject } from '../../../oidc/values.js';
import type { Authentication } from '../../rules/strength.js';
import { identityOf } from '../../shared/snapshot.js';
import type { Grant, StoredSession, Tokens, TokenSet } from '../../shared/token-sets.js';
import type { Snapshot } from '../../shared/types.js';

/**
 * A token set, or why there is none: `ended` when the server refused it or a reload emptied memory,
 * `unreadable` when a record is there and cannot be opened, `empty` when nobody is signed in.
 */
export type Stored = TokenSet | 'ended' | 'unreadable' | 'empty';

/** Names the tokens to pick from the stored ones. A selected set can be used as one. */
export type Selection = Pick<TokenSet, 'organization'>;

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
  'pinnedTo',
  'staysNarrowed',
  'organization',
  'source',
];

/** A refresh may leave out what did not change, which then comes from `before`. */
export function toTokenSet(
  [response, newUser]: [TokenResponse, User?],
  { sentAt, now }: { sentAt: number; now: number },
  before: Partial<TokenSet>,
): TokenSet {
  const { access_token, token_type, id_token, refresh_token, scope, refresh_expires_in } = response;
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
    expiresAt: sentAt + lifetime(response, user, now + skew),
    refreshExpiresAt: refresh_expires_in ? sentAt + refresh_expires_in : undefined,
  };
}

export const isSameTokenSet = (a: TokenSet | undefined, b: TokenSet): boolean =>
  a?.receivedAt === b.receivedAt &&
  a.user.sub === b.user.sub &&
  a.access_token === b.access_token &&
  a.organization === b.organization &&
  a.isRefused === b.isRefused;

/** How long a token response may take before the login counts as older by the rest. */
const RESPONSE_SECONDS = 5;

export const authenticationOf = ({ user, askedScope, dpop, skew, receivedAt }: TokenSet): Authentication => ({
  id: [user.sub, user.auth_time, user.acr, askedScope, !!dpop].join(),
  user,
  // To a page that was frozen with the response waiting, the server's clock seems to be behind.
  skew: Math.max(skew, user.iat - receivedAt - RESPONSE_SECONDS),
});

/** Each login with `offline_access` may have a server session of its own. */
export const isSameSession = (a: TokenSet, b: TokenSet): boolean =>
  a.user.sub === b.user.sub && (a.user.sid === b.user.sid || isOffline(a) || isOffline(b));

/** Each login of the session, with its own refresh token. */
export function grantsOf(tokenSet: TokenSet): Grant[] {
  const { otherGrants = [], ...first }: StoredSession = tokenSet.source ?? tokenSet;
  return [first, ...otherGrants];
}

/** Whether the refresh token is past the expiry that the server stated. */
export const hasLapsed = ({ refreshExpiresAt = Infinity }: TokenSet, now: number): boolean =>
  refreshExpiresAt < now;

/** Whether Keycloak has shown that no refresh gives this selection a token. */
export const isBeyondRefresh = ({ isRefused, needsLogin }: TokenSet): boolean => !!(isRefused || needsLogin);

/** The organizations that the tokens name. An API reads the access token, so that comes first. */
export const organizationsOf = ({ access_token, user }: TokenSet): Organization[] =>
  organizationsIn(decodeJwt(access_token)?.claims.organization ?? user.organization);

/** The organization that the tokens name, if they name exactly one. */
export function activeOrganizationOf(tokenSet: TokenSet): Organization | null {
  const [only = null, other] = tokenSet.access_token ? organizationsOf(tokenSet) : [];
  return only && !other ? { ...tokenSet.listed?.find(({ alias }) => alias === only.alias), ...only } : null;
}

/** Keycloak refuses the grant for an organization that the user has left without CORS headers, which looks like an outage. */
export const mayBeRefusedUnseen = (tokenSet: TokenSet, error?: AuthError): boolean =>
  error?.code === 'network_error' &&
  wordsIn(tokenSet.askedScope).some((scope) => isOrganizationScope(scope) && scope !== ALL_ORGANIZATIONS);

/** Before Keycloak 26.6, a login for another organization ends the refreshes of these tokens. Only a refresh can tell. */
export const mayBeSuperseded = (tokenSet: TokenSet): boolean =>
  !!tokenSet.organization &&
  grantsOf(tokenSet).some(
    ({ pinnedTo, loggedInAt = 0 }) =>
      pinnedTo && pinnedTo !== tokenSet.organization && loggedInAt >= tokenSet.receivedAt,
  );

/** A selection counts before it has tokens. A page with no `organization` is in the one that its tokens name. */
export const identityIn = (tokenSet: TokenSet): string =>
  identityOf(tokenSet.user, tokenSet.organization ?? activeOrganizationOf(tokenSet)?.alias);

/**
 * After a login in another tab, an organization has no access token until a refresh brings one. The page's last tokens stand in
 * as expired ones, so that the organization and the roles do not vanish meanwhile.
 */
export function withLastClaims(tokenSet: TokenSet, { access_token, id_token, user }: TokenSet): TokenSet {
  const isWaiting = !tokenSet.access_token && !isBeyondRefresh(tokenSet);
  return isWaiting ? { ...tokenSet, access_token, id_token, user } : tokenSet;
}

/** Whether an API request needs a DPoP proof. */
export const isBound = (tokenSet: TokenSet): boolean => tokenSet.token_type.toLowerCase() === 'dpop';

/** Whether a refresh request needs a DPoP proof. */
export const usesDpop = (tokenSet: TokenSet): boolean =>
  !!tokenSet.dpop || isBound(tokenSet) || isKeyBound(tokenSet.refresh_token);

export const isRefreshable = (tokenSet: TokenSet): boolean => tokenSet.refresh_token !== undefined;

/** With no refresh token, the session ends with its access token. */
export function sessionEndOf(tokenSet: TokenSet): number | null {
  const end = isRefreshable(tokenSet) ? tokenSet.refreshExpiresAt : tokenSet.expiresAt;
  return end ? Math.floor(end) : null;
}

export function tokensOf(tokenSet: Tokens): Tokens {
  const { access_token, id_token, scope, user, receivedAt, expiresAt, follows401 = false } = tokenSet;
  return { access_token, id_token, scope, user, receivedAt, expiresAt, follows401 };
}

/** A token's claims, and those that it has for this organization, which hold the roles from its groups. */
function roleClaimsOf(token: string, alias?: string): JsonObject[] {
  const claims = decodeJwt(token)?.claims ?? {};
  return [claims, ...ownClaimsOf(claims.organization, alias)];
}

/** A lightweight access token has no roles, and a mapper may put them in the ID token instead. */
export function rolesOf(tokenSet?: TokenSet): Pick<Snapshot, 'roles' | 'clientRoles'> {
  if (!tokenSet) return { roles: [], clientRoles: {} };
  const alias = activeOrganizationOf(tokenSet)?.alias;
  const byToken = [tokenSet.access_token, tokenSet.id_token].map((token) => roleClaimsOf(token, alias));
  const read = (clientId?: string): string[] => {
    const lists = byToken.map((all) => all.flatMap((claims) => rolesIn(claims, clientId)));
    return [...new Set(lists.find((roles) => roles.length))];
  };
  const clients = byToken.flat().flatMap((claims) => Object.keys(claims.resource_access ?? {}));
  return { roles: read(), clientRoles: Object.fromEntries(clients.map((id) => [id, read(id)])) };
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
