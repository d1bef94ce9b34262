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
    scopeMappings: [],
    clientScopeMappings: {},
    passwordPolicy: 'hashAlgorithm(pbkdf2-sha256) and hashIterations(1)',
    ...changes,
  });
  const realm = openRealm(name);
  for (const { clientId } of changes.clients ?? []) await realm.mapRoles(await realm.findClient(clientId));
  return realm;
}

export function openRealm(name) {
  const api = (method, path, body) => admin(method, `/${name}${path}`, body);
  const add = async (content) => (await api('POST', '/partialImport', content)).results[0]?.id;
  const findClient = async (clientId) => (await api('GET', `/clients?clientId=${clientId}`))[0];
  /** Does what `config` does with a `--role` for each role that the realm has now, but for its default one. */
  async function mapRoles({ id }) {
    const [account, roles] = await Promise.all([findClient('account'), api('GET', '/roles')]);
    const viewProfile = await api('GET', `/clients/${account.id}/roles/view-profile`);
    await api('POST', `/clients/${id}/scope-mappings/clients/${account.id}`, [viewProfile]);
    await api(
      'POST',
      `/clients/${id}/scope-mappings/realm`,
      roles.filter((role) => role.name !== `default-roles-${name}`),
    );
  }
  return {
    name,
    api,
    add,
    findClient,
    mapRoles,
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
    async addClient(redirectUris, { attributes, protocolMappers = [], dpop, par, ...changes } = {}) {
      const config = clientConfig({ clientId: uniqueName('app'), redirectUris, dpop, par });
      const client = {
        ...config,
        ...changes,
        attributes: { ...config.attributes, ...attributes },
        protocolMappers: [...config.protocolMappers, ...protocolMappers],
      };
      const id = await add({ clients: [client] });
      // A test that sets the scope itself gets no mappings.
      if (!('fullScopeAllowed' in changes)) await mapRoles({ id });
      return { ...client, id };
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
