import { randomUUID } from 'node:crypto';
import { adminApi } from '../../demo/lib/keycloak.mjs';
import { clientConfig, realmConfig } from '../../dist/lib/cli/realm.js';
import { until } from './until.mjs';

export const keycloakUrl = process.env.KEYCLOAK_URL;
if (!keycloakUrl) throw new Error('This needs Keycloak. Run it through npm, or set KEYCLOAK_URL.');

export const admin = adminApi(keycloakUrl);
export const PASSWORD = 'test-password';
export const uniqueName = (prefix) => `${prefix}-${randomUUID().slice(0, 8)}`;

/** A user, for a realm file, whom Keycloak lets in with no further questions. */
const realmUser = (realm, { username, password, firstName, lastName, roles = [], ...rest }) => ({
  username,
  firstName,
  lastName,
  email: `${username}@example.com`,
  emailVerified: true,
  enabled: true,
  credentials: [{ type: 'password', value: password }],
  realmRoles: [`default-roles-${realm}`, ...roles],
  ...rest,
});

/** A throwaway realm, as `keycloak-login config` prints it, with `changes` on top. */
export async function createRealm(changes = {}) {
  const name = uniqueName('test');
  await admin('POST', '', {
    ...realmConfig(name, { clientId: 'unused', redirectUris: [] }),
    clients: [],
    passwordPolicy: 'hashAlgorithm(pbkdf2-sha256) and hashIterations(1)',
    ...changes,
  });
  return openRealm(name);
}

export function openRealm(name) {
  const api = (method, path, body) => admin(method, `/${name}${path}`, body);
  const add = async (content) => (await api('POST', '/partialImport', content)).results[0]?.id;
  return {
    name,
    api,
    add,
    remove: () => api('DELETE', ''),
    /** Waits until Keycloak has no session of the user's. */
    sessionEnds: (client, user) =>
      // Counting goes first: a session that is read while it is being ended can come back into Keycloak's cache.
      until(
        async () =>
          !(await api('GET', `/clients/${client.id}/session-count`)).count &&
          !(await api('GET', `/users/${user.id}/sessions`)).length,
        'the session to end',
      ),
    async addClient(redirectUris, { attributes, dpop, par, ...changes } = {}) {
      const config = clientConfig({ clientId: uniqueName('app'), redirectUris, dpop, par });
      const client = { ...config, ...changes, attributes: { ...config.attributes, ...attributes } };
      return { ...client, id: await add({ clients: [client] }) };
    },
    async addUser(changes) {
      const defaults = {
        username: uniqueName('user'),
        password: PASSWORD,
        firstName: 'Test',
        lastName: 'User',
      };
      const user = realmUser(name, { ...defaults, ...changes });
      return { ...user, id: await add({ users: [user] }) };
    },
  };
}
