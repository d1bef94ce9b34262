// The Keycloak of the demo and the tests: the one at KEYCLOAK_URL, or else one that `keycloak-login dev` would start.
import * as admin from '../../dist/lib/cli/dev/keycloak-admin.js';
import { PINNED_RELEASE } from '../../dist/lib/cli/dev/keycloak-download.js';
import * as server from '../../dist/lib/cli/dev/keycloak-server.js';

export const adminLogin = {
  username: process.env.KEYCLOAK_ADMIN ?? admin.DEFAULT_ADMIN.username,
  password: process.env.KEYCLOAK_ADMIN_PASSWORD ?? admin.DEFAULT_ADMIN.password,
};

export const adminApi = (url) => admin.adminApi(url, adminLogin);

export const canRunKeycloak = () => Boolean(process.env.KEYCLOAK_URL) || server.hasJava();

/** The SHA-256 of each archive that the tests run on. */
const HASHES = {
  [PINNED_RELEASE.version]: PINNED_RELEASE.sha256,
  '26.5.6': 'fa3dd5df90b9ac006712c2f0991be4e8a6cb30ac538e0439ce2f45fc40f4c692',
};

function releaseOf(version) {
  if (!/^\d+\.\d+\.\d+$/.test(version))
    throw new Error(`KEYCLOAK_VERSION is "${version}". Use a version such as ${PINNED_RELEASE.version}.`);
  const sha256 = HASHES[version] ?? process.env.KEYCLOAK_SHA256?.toLowerCase();
  if (!/^[\da-f]{64}$/.test(sha256))
    throw new Error(`Set KEYCLOAK_SHA256 to the SHA-256 of keycloak-${version}.tar.gz.`);
  return { version, sha256 };
}

export async function startKeycloak(version = process.env.KEYCLOAK_VERSION || PINNED_RELEASE.version) {
  if (process.env.KEYCLOAK_URL) return { url: process.env.KEYCLOAK_URL.replace(/\/+$/, ''), async stop() {} };
  return server.startKeycloak(0, { release: releaseOf(version), admin: adminLogin });
}

/** Creates organizations from `{ alias: name }`, with this user as a member. `api` calls one realm. Resolves to their IDs by alias. */
export async function addOrganizations(api, names, userId) {
  for (const [alias, name] of Object.entries(names))
    await api('POST', '/organizations', { alias, name, domains: [{ name: `${alias}.example` }] });
  const created = (await api('GET', '/organizations?max=200')).filter(({ alias }) => alias in names);
  if (userId) for (const { id } of created) await api('POST', `/organizations/${id}/members`, userId);
  return Object.fromEntries(created.map(({ alias, id }) => [alias, id]));
}
