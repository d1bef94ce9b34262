// The realm for development, which the embedded provider and real Keycloak both serve.
import { createHash } from 'node:crypto';
import { clientConfig, realmConfig, type RealmOptions } from '../realm.js';

export interface DevUser {
  /** Also the user's password. */
  name: string;
  roles: string[];
  clientRoles: Record<string, string[]>;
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

/** The realm that the `config` command prints, allowing any loopback URL. */
export function devRealmConfig({ realm, clientId, audiences }: DevRealm, options?: RealmOptions): object {
  const client = { clientId, audiences, redirectUris: LOOPBACK_URIS };
  return {
    ...realmConfig(realm, client, options),
    registrationAllowed: true,
    clients: [{ ...clientConfig(client), webOrigins: ['*'] }],
  };
}

/** The users with their roles and those roles' clients, for a partial import into the realm. */
export function devUsersConfig({ realm, users }: DevRealm): object {
  const named = (roles: string[]): object[] => [...new Set(roles)].map((name) => ({ name }));
  const clients = [...new Set(users.flatMap(({ clientRoles }) => Object.keys(clientRoles)))];
  const rolesOf = (client: string): string[] =>
    users.flatMap(({ clientRoles }) =>
      Object.hasOwn(clientRoles, client) ? (clientRoles[client] as string[]) : [],
    );
  return {
    ifResourceExists: 'SKIP',
    clients: clients.map((clientId) => ({ clientId, standardFlowEnabled: false })),
    roles: {
      realm: named(users.flatMap(({ roles }) => roles)),
      client: Object.fromEntries(clients.map((client) => [client, named(rolesOf(client))])),
    },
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
        realmRoles: [`default-roles-${realm.toLowerCase()}`, ...user.roles],
        clientRoles: user.clientRoles,
      };
    }),
  };
}
