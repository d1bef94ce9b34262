// The scopes with which a login asks for Keycloak's Organizations.

export const ALL_ORGANIZATIONS = 'organization:*';

export const isOrganizationScope = (scope: string): boolean => /^organization(:|$)/.test(scope);

/** The alias, if the scopes ask for exactly one organization by name. */
export function aliasIn(scopes: string[]): string | undefined {
  const [only, other] = new Set(scopes.filter((scope) => scope.startsWith('organization:')));
  return other || only === ALL_ORGANIZATIONS ? undefined : only?.slice('organization:'.length);
}

export const withoutOrganizationScopes = (scopes: string[]): string[] =>
  scopes.filter((each) => !isOrganizationScope(each));

/** Keycloak refuses the plain scope `organization` together with another organization scope, so `scope` replaces them all. */
export const withOrganizationScope = (scopes: string[], scope: string): string =>
  [...new Set([...withoutOrganizationScopes(scopes), scope])].join(' ');
