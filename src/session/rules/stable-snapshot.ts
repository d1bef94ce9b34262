import type { User } from '../../oidc/id-token.js';
import { isObject } from '../../oidc/values.js';
import { freeze } from '../shared/snapshot.js';
import type { Snapshot } from '../shared/types.js';

/** The claims that describe an ID token, and not its user. The last three are Microsoft Entra's. */
const TOKEN_CLAIMS = ['exp', 'iat', 'nbf', 'jti', 'nonce', 'at_hash', 'c_hash', 's_hash', 'uti', 'rh', 'aio'];

const aboutUser = (user: User | null): object | null =>
  user && Object.fromEntries(Object.entries(user).filter(([name]) => !TOKEN_CLAIMS.includes(name)));

/** Whether two JSON values have the same content. Keycloak keeps claims and roles in sets, so their order says nothing. */
function isEqual(a: unknown, b: unknown): boolean {
  if (Array.isArray(a) && Array.isArray(b))
    return a.length === b.length && (a.every((each, index) => isEqual(each, b[index])) || isSameSet(a, b));
  if (!isObject(a) || !isObject(b)) return a === b;
  const names = Object.keys(a);
  return names.length === Object.keys(b).length && names.every((name) => isEqual(a[name], b[name]));
}

const isSameSet = (a: unknown[], b: unknown[]): boolean =>
  [new Set(a).size, new Set(b).size].every((size) => size === new Set([...a, ...b]).size);

const reuse = <T>(before: T, next: T, relevant = (value: T): unknown => value): T =>
  isEqual(relevant(next), relevant(before)) ? before : next;

/** The next snapshot, with the last one's objects where nothing has changed, so that a refresh does not run an app's effects again. */
export const stabilize = (before: Snapshot, next: Snapshot): Snapshot =>
  freeze({
    ...next,
    user: reuse(before.user, next.user, aboutUser),
    roles: reuse(before.roles, next.roles),
    clientRoles: reuse(before.clientRoles, next.clientRoles),
    activeOrganization: reuse(before.activeOrganization, next.activeOrganization),
  });
