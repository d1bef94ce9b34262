// What Keycloak's Organizations decide, on the versions from 26.6 and on those before.
const ALL = 'organization:*';

const askedIn = (scope = '') => /organization:(\S+)/.exec(scope)?.[1];
const aliasIn = (scope) => (askedIn(scope) === '*' ? undefined : askedIn(scope));

export class Organizations {
  /** Those that every user is a member of. */
  memberships = ['acme', 'beta'];
  disabled = [];

  /** Without "Full scope allowed" no token may call the account API. */
  constructor({ version = 26.7, hasAccountApi = true } = {}) {
    this.narrows = version >= 26.6;
    this.hasAccountApi = hasAccountApi;
  }

  list() {
    return this.memberships.map((alias) => ({
      alias,
      id: alias,
      name: alias.toUpperCase(),
      enabled: !this.disabled.includes(alias),
    }));
  }

  isUnknown(scope) {
    return this.disabled.includes(aliasIn(scope));
  }

  /** The SSO session does not count for an organization that the user is not in. */
  excludes(scope) {
    return !!aliasIn(scope) && !this.#has(aliasIn(scope));
  }

  /** What a login keeps of its scope. */
  grant(scope, session) {
    const alias = aliasIn(scope);
    if (this.excludes(scope))
      return { scope: scope.replace(` organization:${alias}`, ''), organizations: [] };
    // A user with no organization is not granted the scope.
    if (!this.memberships.length) return { scope: scope.replace(` ${ALL}`, ''), organizations: [] };
    if (alias) session.lastOrganization = alias;
    return {
      scope,
      alias,
      organizations: scope.includes(ALL) ? [...this.memberships] : [alias ?? []].flat(),
    };
  }

  refuses({ alias }) {
    return this.narrows && !!alias && !this.#has(alias);
  }

  /** The organizations that new tokens name, and their scope. */
  claim(login, requested = login.scope) {
    const { scope, alias, organizations, session, isOffline } = login;
    const wanted = aliasIn(requested);
    const without = scope.replace(/ organization:\S+/, '');
    const answer = (named, granted) => ({ named: named.filter((each) => this.#has(each)), granted });
    if (!askedIn(scope) || (alias && !this.#has(alias))) return answer([], without);
    // Earlier versions ignore the scope of a refresh, and answer for the session's last login that named an organization.
    if (!this.narrows)
      return answer(session.lastOrganization ? [session.lastOrganization] : organizations, scope);
    if (isOffline && organizations.includes(wanted)) login.firstOrganization ??= wanted;
    if (login.firstOrganization && !alias) return answer([login.firstOrganization], scope);
    if (!wanted) return answer(organizations, scope);
    const isGranted = organizations.includes(wanted) && this.#has(wanted);
    return isGranted ? answer([wanted], `${without} organization:${wanted}`) : answer([], without);
  }

  /** Those of the login's organizations that the user is still in. */
  claimable({ organizations }) {
    return organizations.filter((each) => this.#has(each));
  }

  #has(alias) {
    return this.memberships.includes(alias) && !this.disabled.includes(alias);
  }
}
