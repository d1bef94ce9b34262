// The Keycloak of the demo and the tests: the one at KEYCLOAK_URL, or else one that `keycloak-login dev` would start.
import * as admin from '../../dist/lib/cli/dev/keycloak-admin.js';
import * as server from '../../dist/lib/cli/dev/keycloak-server.js';

export const adminLogin = {
  username: process.env.KEYCLOAK_ADMIN ?? admin.DEFAULT_ADMIN.username,
  password: process.env.KEYCLOAK_ADMIN_PASSWORD ?? admin.DEFAULT_ADMIN.password,
};

export const adminApi = (url) => admin.adminApi(url, adminLogin);

export const canRunKeycloak = () => Boolean(process.env.KEYCLOAK_URL) || server.hasJava();

export async function startKeycloak(version) {
  if (process.env.KEYCLOAK_URL) return { url: process.env.KEYCLOAK_URL.replace(/\/+$/, ''), async stop() {} };
  return server.startKeycloak(0, { version, admin: adminLogin });
}

/** Creates organizations from `{ alias: name }`, with this user as a member. `api` calls one realm. Resolves to their IDs by alias. */
export async function addOrganizations(api, names, userId) {
  for (const [alias, name] of Object.entries(names))
    await api('POST', '/organizations', { alias, name, domains: [{ name: `${alias}.example` }] });
  const created = (await api('GET', '/organizations?max=200')).filter(({ alias }) => alias in names);
  if (userId) for (const { id } of created) await api('POST', `/organizations/${id}/members`, userId);
  return Object.fromEntries(created.map(({ alias, id }) => [alias, id]));
}
