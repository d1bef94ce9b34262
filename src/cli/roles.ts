// The roles that a client's tokens carry: how the commands name them, and how a realm file maps them.
import { UsageError } from './usage.js';

export interface Role {
  name: string;
  /** The client that the role belongs to. A realm role has none. */
  client?: string;
}

/** Its roles open Keycloak's admin API. */
export const ADMIN_CLIENT = 'realm-management';

/** Keycloak creates these itself. A realm file that lists one gets it without its settings and roles. */
const BUILT_IN_CLIENTS = [
  'account',
  'account-console',
  'admin-cli',
  'broker',
  'security-admin-console',
  ADMIN_CLIENT,
];

/** The least that lets a token read its user's profile and organizations from the account API. */
const VIEW_PROFILE: Role = { client: 'account', name: 'view-profile' };

/** The size of the columns in Keycloak's database. */
const MAX_NAME_LENGTH = 255;

/** Reads `role` or `client:role`. A realm role with a colon in its name is written `:orders:read`. */
export function parseRole(option: string, value: string): Role {
  const colon = value.indexOf(':');
  const client = value.slice(0, Math.max(colon, 0)).trim() || undefined;
  const name = value.slice(colon + 1).trim();
  const refuse = (fix: string): never => {
    throw new UsageError(`--${option} names the role "${value}". ${fix}`);
  };
  if (!name) refuse('Use a name such as admin, or shop:buyer for a role of the client shop.');
  if (value.includes(',')) refuse(`Repeat --${option} for each role.`);
  if (Math.max(name.length, client?.length ?? 0) > MAX_NAME_LENGTH)
    refuse(`Use at most ${MAX_NAME_LENGTH} characters.`);
  if (client === ADMIN_CLIENT)
    refuse("Every API that receives such a token could use Keycloak's admin API. Use a role of your own.");
  return { name, client };
}

export const describeRole = ({ client, name }: Role): string =>
  client || name.includes(':') ? `${client ?? ''}:${name}` : name;

/** The names of one client's roles, or of the realm's, each once. */
export const roleNames = (roles: Role[], client?: string): string[] => [
  ...new Set(roles.filter((role) => role.client === client).map(({ name }) => name)),
];

const clientsIn = (roles: Role[]): string[] => [...new Set(roles.flatMap(({ client }) => client ?? []))];

/** An object with a key for each client that has one of the roles. */
export const byClient = <T>(roles: Role[], valueOf: (names: string[]) => T): Record<string, T> =>
  Object.fromEntries(clientsIn(roles).map((client) => [client, valueOf(roleNames(roles, client))]));

/** Every role that the client needs a scope mapping for. */
export const rolesInScope = (roles: Role[] = []): Role[] => [...roles, VIEW_PROFILE];

/** The clients that have to be created to hold these roles. Nobody can sign in to them. */
export const roleOwners = (clientId: string, roles: Role[] = []): object[] =>
  clientsIn(roles)
    .filter((client) => client !== clientId && !BUILT_IN_CLIENTS.includes(client))
    .map((client) => ({ clientId: client, standardFlowEnabled: false, fullScopeAllowed: false }));

/**
 * The part of a realm file that lets these roles into the client's tokens.
 * The import creates each mapped role that is missing, whereas it fails on a built-in one under `roles`.
 */
export function scopeMappings(clientId: string, named?: Role[]): object {
  const roles = rolesInScope(named);
  const mapping = (names: string[]): object[] => [{ client: clientId, roles: names }];
  return { scopeMappings: mapping(roleNames(roles)), clientScopeMappings: byClient(roles, mapping) };
}
