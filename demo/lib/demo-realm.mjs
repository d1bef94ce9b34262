import { readFile } from 'node:fs/promises';
import { realmConfig } from '../../dist/lib/cli/realm.js';
import { AUDIENCE, audienceMapper } from './api.mjs';
import { addOrganizations, adminApi, realmUser } from './keycloak-admin.mjs';

export const REALM = 'myapp';
export const CLIENT_ID = 'myapp-frontend';
export const DEMO_USER = {
  username: 'demo',
  password: 'demo',
  firstName: 'Demo',
  lastName: 'User',
  roles: ['admin'],
};

/** Imports realm.json, which is what `keycloak-login config` prints, with what the demo needs on top. */
export async function importDemoRealm(url, redirectUri) {
  const admin = adminApi(url);
  if ((await admin('GET', '?briefRepresentation=true')).some(({ realm }) => realm === REALM)) {
    console.log(`The realm ${REALM} exists and is left as it is. Its client must allow ${redirectUri}.`);
    return;
  }
  const file = await readFile(new URL('../realm.json', import.meta.url), 'utf8');
  const realm = JSON.parse(
    file.replace(/http:\/\/localhost:3000(\/callback)?/g, (_, path) =>
      path ? redirectUri : new URL(redirectUri).origin,
    ),
  );
  await admin('POST', '', {
    ...realm,
    registrationAllowed: true,

    clients: realm.clients.map((client) => ({ ...client, protocolMappers: [audienceMapper] })),
  });
  await admin('POST', `/${REALM}/partialImport`, {
    roles: { realm: DEMO_USER.roles.map((name) => ({ name })) },
    users: [realmUser(REALM, DEMO_USER)],
  });
}

/** A realm of its own, because Organizations split the login form into two pages. Resolves to its settings. */
export async function importTenantsRealm(url, redirectUri) {
  const [admin, realm] = [adminApi(url), 'tenants'];
  const api = (method, path, body) => admin(method, `/${realm}${path}`, body);
  if (!(await api('GET', '').catch(() => {}))) {
    await admin(
      'POST',
      '',
      realmConfig(realm, { clientId: CLIENT_ID, redirectUris: [redirectUri], audiences: [AUDIENCE] }, true),
    );
    const { results } = await api('POST', '/partialImport', {
      users: [realmUser(realm, { ...DEMO_USER, roles: [] })],
    });
    await addOrganizations(api, { acme: 'Acme Corporation', beta: 'Beta Industries' }, results[0].id);
  }
  return { url, realm, clientId: CLIENT_ID };
}
