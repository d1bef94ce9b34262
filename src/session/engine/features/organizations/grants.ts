// A stored session is a list of grants, each from one login. A grant that is pinned to an organization has tokens for that one.
// The general grant may have asked for all, and then a refresh narrows its tokens to one, where the server can do that.
import { ALL_ORGANIZATIONS, isOrganizationScope } from '../../../../oidc/organization-scopes.js';
import { wordsIn } from '../../../../oidc/values.js';
import type { Grant, NarrowedTokens, StoredSession, TokenSet } from '../../../shared/token-sets.js';
import {
  activeOrganizationOf,
  grantsOf,
  isAlive,
  isSameSession,
  organizationsOf,
  tokensOf,
} from '../../core/token-set.js';

/** Tokens that expired this long ago are of no use to any tab. */
const KEEP_SECONDS = 3600;

export const NO_TOKEN = { access_token: '', expiresAt: 0 };

export const asksForAll = ({ askedScope }: Grant): boolean => wordsIn(askedScope).includes(ALL_ORGANIZATIONS);

/** A login that asked for no organization says nothing about the user's memberships. */
export const asksForAny = ({ askedScope }: Grant): boolean => wordsIn(askedScope).some(isOrganizationScope);

export const namesOnly = (tokenSet: TokenSet, alias: string): boolean =>
  activeOrganizationOf(tokenSet)?.alias === alias;

/** Whether the grant's own tokens name a tenant because a page has selected it. Before 26.6, a login for one narrows the grant for all too. */
export function isOfSelectedTenant(grant: TokenSet): boolean {
  if (grant.pinnedTo ?? grant.staysNarrowed) return true;
  return (
    asksForAll(grant) && !!activeOrganizationOf(grant) && grantsOf(grant).some(({ pinnedTo }) => pinnedTo)
  );
}

export function narrowedTokensOf(tokenSet: TokenSet): NarrowedTokens {
  const { isRefused, lacksClaim, needsLogin } = tokenSet;
  return { ...tokensOf(tokenSet), isRefused, lacksClaim, needsLogin };
}

function tokensIn(grant: Grant, alias: string): TokenSet {
  const { narrowed = {}, pinnedTo } = grant;
  if (Object.hasOwn(narrowed, alias)) return { ...grant, ...narrowed[alias] };
  if (namesOnly(grant, alias)) return grant;
  return { ...grant, ...NO_TOKEN, ...(pinnedTo !== alias && !asksForAll(grant) && { needsLogin: true }) };
}

/** The tokens for one organization: from its own grant, or else from any that can give them. */
export function tokensFor(stored: TokenSet, alias: string): TokenSet {
  const isOwn = ({ pinnedTo }: Grant): number => Number(pinnedTo === alias);
  const all = grantsOf(stored)
    .sort((a, b) => isOwn(b) - isOwn(a))
    .map((grant) => tokensIn(grant, alias));
  // Ignore an older refusal if this organization has its own grant.
  const hasOwn = all.some(isOwn);
  const best =
    all.find((each) => !each.needsLogin && (isOwn(each) || !(hasOwn && each.isRefused))) ??
    all.reduce((one, other) => (other.expiresAt > one.expiresAt ? other : one));
  return { ...best, organization: alias, source: stored.source ?? stored };
}

/** The aliases that the session's tokens have named. The user may have been refused some since. */
export function aliasesIn(stored: StoredSession): string[] {
  const named = grantsOf(stored).flatMap((grant) => [
    ...organizationsOf(grant).map(({ alias }) => alias),
    ...Object.entries(grant.narrowed ?? {}).flatMap(([alias, { access_token }]) =>
      access_token ? alias : [],
    ),
  ]);
  return [...new Set(named)];
}

export const membershipsIn = (stored: StoredSession): string[] =>
  aliasesIn(stored).filter((alias) => !tokensFor(stored, alias).isRefused);

/** Any tokens of the session that have not expired. */
export const liveTokensIn = (stored: StoredSession, now: number): TokenSet | undefined =>
  [
    stored,
    ...grantsOf(stored).flatMap((grant) => [
      grant,
      ...Object.values(grant.narrowed ?? {}).map((each) => ({ ...grant, ...each })),
    ]),
  ].find((each) => isAlive(each, now));

function withTokensFor(grant: Grant, alias: string, selected: TokenSet, now: number): Grant {
  const { refresh_token, refreshExpiresAt, inDoubt, paused } = selected;
  const entries = Object.entries({ ...grant.narrowed, [alias]: narrowedTokensOf(selected) }).filter(
    ([, each]) => each.isRefused || each.needsLogin || each.expiresAt > now - KEEP_SECONDS,
  );
  return {
    ...grant,
    refresh_token,
    refreshExpiresAt,
    inDoubt,
    paused,
    narrowed: Object.fromEntries(entries),
  };
}

/** Whether a pinned grant is refused or cannot be refreshed. It would be chosen before a newer login for all organizations. */
function isStuck(grant: Grant, now: number): boolean {
  const own = grant.pinnedTo ? tokensIn(grant, grant.pinnedTo) : undefined;
  return !!own && (!!own.isRefused || (!!own.inDoubt && !isAlive(own, now)));
}

/** The general grant goes first, for pages with no `organization`. */
function sessionOf(grants: Grant[]): StoredSession | undefined {
  const [first, ...otherGrants] = grants.sort((a, b) => Number(!!a.pinnedTo) - Number(!!b.pinnedTo));
  return first && otherGrants.length ? { ...first, otherGrants } : first;
}

/** The stored session, with a login's tokens or a changed selection. */
export function withGrant(
  stored: StoredSession | undefined,
  changed: TokenSet & StoredSession,
  now: number,
): StoredSession {
  const { organization, source: _source, listed: _listed, otherGrants: _others, ...plain } = changed;
  const earlier = (stored ? grantsOf(stored) : []).filter((each) => isSameSession(each, changed));
  const before = earlier.find(({ pinnedTo }) => pinnedTo === changed.pinnedTo);
  const grant = organization && before ? withTokensFor(before, organization, changed, now) : plain;
  const asksAgain = asksForAll(grant) && grant.loggedInAt !== before?.loggedInAt;
  const grants = before ? earlier.map((each) => (each === before ? grant : each)) : [...earlier, grant];
  return sessionOf(grants.filter((each) => each === grant || !(asksAgain && isStuck(each, now)))) ?? grant;
}

/** The stored session without a grant that has ended, or nothing if it was the last. */
export const withoutGrant = (stored: StoredSession, { pinnedTo }: Grant): StoredSession | undefined =>
  sessionOf(grantsOf(stored).filter((each) => each.pinnedTo !== pinnedTo));
