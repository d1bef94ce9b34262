// Keycloak's Organizations: their claim and their errors.
import { AuthError, quote, type AuthErrorDetails } from './errors.js';
import { isText, type JsonObject } from './values.js';

export interface Organization {
  alias: string;
  id?: string;
  name?: string;
  attributes?: Record<string, string[]>;
}

/** Reads the claim, which is an alias, a list of them, or an object by alias that holds each one's ID and attributes. */
export function organizationsIn(claim: unknown): Organization[] {
  if (isText(claim)) return [{ alias: claim }];
  if (Array.isArray(claim)) return claim.flatMap(organizationsIn);
  if (!claim || typeof claim !== 'object') return [];
  return Object.entries(claim).map(([alias, details]: [string, unknown]) => {
    const { id, name, ...rest } = (details && typeof details === 'object' ? details : {}) as Record<
      string,
      unknown
    >;
    const attributes = Object.entries({ name, ...rest }).filter(([, values]) => Array.isArray(values));
    return {
      alias,
      ...(isText(id) && { id }),
      ...(isText(name) && { name }),
      ...(attributes.length && { attributes: Object.fromEntries(attributes) as Record<string, string[]> }),
    };
  });
}

/** What the claim holds under one alias. */
export const ownClaimsOf = (claim: unknown, alias?: string): JsonObject[] =>
  [claim]
    .flat()
    .flatMap((each) => Object.entries((each ?? {}) as JsonObject))
    .flatMap<JsonObject>(([name, own]) =>
      name === alias && own && typeof own === 'object' ? (own as JsonObject) : [],
    );

export const notAMember = (alias: string, details?: AuthErrorDetails): AuthError =>
  new AuthError(
    'not_a_member',
    `Keycloak gives no tokens for the organization ${quote(alias)}. The user is not a member of it or was removed, it is disabled or unknown, "Organizations" is off in Realm settings, or the client lacks the scope "organization".`,
    details,
  );

export const claimMissing = (): AuthError =>
  new AuthError(
    'invalid_scope',
    'The user is a member, but the tokens have no claim "organization". In Client scopes > organization > Mappers, give the Organization Membership mapper that Token Claim Name, and add it to the access token.',
  );
