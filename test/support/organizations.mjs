import { decodeJwt } from 'jose';
import { send } from '../../demo/lib/http.mjs';
import { addOrganizations } from '../../demo/lib/keycloak.mjs';
import { read } from './docs.mjs';
import { getToken, until } from './page.mjs';
import { admin } from './realm.mjs';
import { stage } from './stage.mjs';

export const NAMES = { acme: 'Acme Corporation', beta: 'Beta Industries' };

const [major, minor] = (await admin('GET', '/../serverinfo')).systemInfo.version.split('.').map(Number);
/** Whether this Keycloak narrows tokens to any one organization in a refresh. It has their groups too. */
export const narrows = major > 26 || minor >= 6;

/** The user is a member of `names`, and not of gamma. */
export async function organizationStage(t, attributes, names = NAMES, options = {}) {
  const scene = await stage(t, {
    attributes,
    realm: { organizationsEnabled: true },
    alsoRegistered: ['/silent.html'],
    ...options,
  });
  const { app, proxy, realm, user, settings, retag } = scene;
  const ids = {
    ...(await addOrganizations(realm.api, names, user.id)),
    ...(await addOrganizations(realm.api, { gamma: 'Gamma' })),
  };
  const scope = (await realm.api('GET', '/client-scopes')).find(({ name }) => name === 'organization');
  const mappers = `/client-scopes/${scope.id}/protocol-mappers/models`;
  const pathOf = (alias) => `/organizations/${ids[alias]}`;

  return {
    ...scene,
    mappers,
    pathOf,
    join: (alias) => realm.api('POST', `${pathOf(alias)}/members`, user.id),
    leave: (alias) => realm.api('DELETE', `${pathOf(alias)}/members/${user.id}`),
    enable: async (alias, enabled) =>
      realm.api('PUT', pathOf(alias), { ...(await realm.api('GET', pathOf(alias))), enabled }),
    async changeMapper(config) {
      const [mapper] = await realm.api('GET', mappers);
      await realm.api('PUT', `${mappers}/${mapper.id}`, {
        ...mapper,
        config: { ...mapper.config, ...config },
      });
    },
    /** Puts Keycloak on the app's site, where its cookies reach a frame. */
    useFrames() {
      app.routes['/silent.html'] = (response) =>
        send(response, 200, 'text/html', read('dist/silent-check-sso.html'));
      retag(
        Object.assign(settings, {
          url: proxy.url.replace('127.0.0.1', 'localhost'),
          'silent-redirect-uri': '/silent.html',
        }),
      );
    },
  };
}

export const otherThan = (alias) => (alias === 'acme' ? 'beta' : 'acme');
export const claimIn = async (page, options) => decodeJwt(await getToken(page, options)).organization;
export const active = (page) => page.evaluate(() => el.activeOrganization?.alias);
export const worksIn = (page, alias) =>
  until(
    () =>
      page.evaluate((wanted) => el.status === 'signed-in' && el.activeOrganization?.alias === wanted, alias),
    `the organization ${alias}`,
  );
