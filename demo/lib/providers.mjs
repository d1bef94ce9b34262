// The three set-ups of the demo. Each resolves to the settings of the showcase and of the sample site.
import { DEFAULT_USERS, parseUser } from '../../dist/lib/cli/dev/arguments.js';
import { importDevRealm } from '../../dist/lib/cli/dev/keycloak-admin.js';
import { startEmbeddedProvider } from '../../dist/lib/cli/dev/provider.js';
import { profileOf } from '../../dist/lib/cli/dev/realm.js';
import { realmConfig } from '../../dist/lib/cli/realm.js';
import { AUDIENCE } from './api.mjs';
import { newSecret, startOauth2Proxy, startRedis } from './backend.mjs';
import { addOrganizations, adminApi, startKeycloak } from './keycloak.mjs';

export const USERS = DEFAULT_USERS.map(parseUser);

const realmOf = (realm) => ({ realm, clientId: 'myapp-frontend', users: USERS, audiences: [AUDIENCE] });
const settingsOf = (url, realm) => ({ url, realm, clientId: realmOf(realm).clientId });

export async function embedded() {
  const { url } = await startEmbeddedProvider(realmOf('myapp'), 0);
  return { url, showcase: settingsOf(url, 'myapp'), site: settingsOf(url, 'myapp') };
}

/** Resolves to false if the server has that realm already. */
async function importOnce(admin, realm, ...rest) {
  const exists = (await admin('GET', '?briefRepresentation=true')).some((each) => each.realm === realm);
  if (exists) console.log(`The realm ${realm} exists, and is left as it is.`);
  else await importDevRealm(admin, realmOf(realm), ...rest);
  return !exists;
}

/** The site has a realm of its own, because organizations split the login form into two pages. */
export async function keycloak() {
  const { url } = await startKeycloak();
  const admin = adminApi(url);
  await importOnce(admin, 'myapp', { stepUp: true });
  if (await importOnce(admin, 'harbour', { stepUp: true, organizations: true })) {
    const api = (method, path, body) => admin(method, `/harbour${path}`, body);
    await addOrganizations(
      api,
      { north: 'North Harbour', south: 'South Harbour' },
      profileOf('harbour', USERS[0]).sub,
    );
  }
  return {
    url,
    showcase: settingsOf(url, 'myapp'),
    site: { ...settingsOf(url, 'harbour'), organization: '*' },
  };
}

/** oauth2-proxy takes `port`, and passes requests on to `upstream`. The realm is new each time, as its secret is. */
export async function backend(port, upstream) {
  const { url } = await startKeycloak();
  const [realm, redirectUri] = [
    `harbour-${newSecret().slice(0, 6)}`,
    `http://localhost:${port}/oauth2/callback`,
  ];
  const client = {
    clientId: 'myapp-backend',
    redirectUris: [redirectUri],
    audiences: [AUDIENCE],
    roles: USERS.flatMap(({ roles }) => roles),
    secret: newSecret(),
  };
  await importDevRealm(adminApi(url), realmOf(realm), {}, realmConfig(realm, client, { stepUp: true }));
  const issuer = `${url}/realms/${realm}`;
  const redis = await startRedis();
  const start = () =>
    startOauth2Proxy({
      ...client,
      issuer,
      redirectUri,
      upstream,
      port,
      cookieSecret: newSecret(),
      redisUrl: redis.url,
    });
  return {
    url,
    issuer,
    start,
    site: { backend: '/oauth2', backendType: 'oauth2-proxy', backendParams: 'max_age acr_values ui_locales' },
  };
}
