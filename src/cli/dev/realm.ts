// The realm for development, which the embedded provider and real Keycloak both serve.
import { createHash } from 'node:crypto';
import { realmConfig, type RealmOptions } from '../realm.js';
import { byClient, roleNames, type Role } from '../roles.js';

export interface DevUser {
  /** Also the user's password. */
  name: string;
  roles: Role[];
}

export interface DevRealm {
  realm: string;
  clientId: string;
  users: DevUser[];
  audiences: string[];
}

export interface Profile {
  sub: string;
  preferred_username: string;
  name: string;
  given_name: string;
  family_name: string;
  email: string;
  email_verified: boolean;
}

/** `sub` is the same on every start, so that an app's own data stays with its user. Keycloak needs it to differ between realms. */
export function profileOf(realm: string, { name }: DevUser): Profile {
  const given_name = name.replace(/^./, (first) => first.toUpperCase());
  const sub = createHash('sha256')
    .update(`${realm} ${name}`)
    .digest('hex')
    .replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, '$1-$2-4$3-8$4-$5');
  return {
    sub,
    preferred_username: name,
    name: `${given_name} User`,
    given_name,
    family_name: 'User',
    email: `${name}@example.com`,
    email_verified: true,
  };
}

/** Keycloak ignores the port of an address on loopback. */
const LOOPBACK_URIS = ['localhost', '127.0.0.1', '[::1]'].map((host) => `http://${host}/*`);

/** The realm that the `config` command prints for the users' roles, allowing any loopback URL. */
export function devRealmConfig(
  { realm, clientId, audiences, users }: DevRealm,
  options?: RealmOptions,
): object {
  const roles = users.flatMap((user) => user.roles);
  const client = { clientId, audiences, roles, redirectUris: LOOPBACK_URIS, webOrigins: ['*'] };
  return { ...realmConfig(realm, client, options), registrationAllowed: true };
}

/** The users, for a partial import into that realm. */
export function devUsersConfig({ realm, users }: DevRealm): object {
  return {
    users: users.map((user) => {
      const { sub, given_name, family_name, email } = profileOf(realm, user);
      return {
        id: sub,
        username: user.name,
        firstName: given_name,
        lastName: family_name,
        email,
        emailVerified: true,
        enabled: true,
        credentials: [{ type: 'password', value: user.name }],
        realmRoles: [`default-roles-${realm.toLowerCase()}`, ...roleNames(user.roles)],
        clientRoles: byClient(user.roles, (names) => names),
      };
    }),
  };
}
