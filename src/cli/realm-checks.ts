import { quote } from '../oidc/errors.js';
import { DISCOVERY_PATH } from '../oidc/issuer.js';
import { isSecure } from '../oidc/url.js';
import type { JsonObject } from '../oidc/values.js';
import { fail, pass, splitIssuer, warn, type CheckedClient, type Finding } from './check.js';
import { NoResponse, type SendRequest, type ServerResponse } from './keycloak-client.js';

const discovery = (ask: SendRequest, issuer: string): Promise<ServerResponse> =>
  ask(new Request(issuer + DISCOVERY_PATH));

const isMetadata = (response?: ServerResponse): boolean =>
  response?.status === 200 && typeof response.body?.issuer === 'string';

/** Keycloak served everything below /auth until version 17, and many installations still do. */
async function suggestPrefix(ask: SendRequest, issuer: string): Promise<string | undefined> {
  const [url] = splitIssuer(issuer) ?? [];
  if (!url) return undefined;
  const hasPrefix = url.endsWith('/auth');
  const other = hasPrefix ? url.slice(0, -'/auth'.length) : `${url}/auth`;
  const response = await discovery(ask, other + issuer.slice(url.length)).catch(() => undefined);
  return isMetadata(response)
    ? `${hasPrefix ? 'Drop' : 'Add'} /auth: the realm answers at ${other}.`
    : undefined;
}

/** The realm's metadata. Throws where there is none. */
export async function findRealm(ask: SendRequest, { issuer }: CheckedClient): Promise<JsonObject> {
  const response = await discovery(ask, issuer);
  if (response.body && isMetadata(response)) return response.body;

  const location = response.headers.get('Location');
  const fix = location
    ? `It redirects to ${quote(location)}. Give the address at which Keycloak itself answers.`
    : 'Check the URL and the name of the realm, letter case included, under Manage realms.';
  const said = response.error ? ` ${quote(response.description || response.error)}` : '';
  throw new NoResponse(
    `No realm at ${issuer}: it answered ${response.status}${said}.`,
    (await suggestPrefix(ask, issuer)) ?? fix,
  );
}

export const checkIssuer = ({ issuer }: CheckedClient, metadata: JsonObject): Finding =>
  metadata.issuer === issuer || metadata.issuer === `${issuer}/`
    ? pass('The server names this issuer.')
    : fail(
        `The server names the issuer ${quote(metadata.issuer)}, not ${quote(issuer)}.`,
        'Use the address that it names, or correct --hostname and --proxy-headers on the server, or "Frontend URL" in Realm settings > General.',
      );

export function checkHttps({ issuer, redirectUris, logoutUris }: CheckedClient): Finding {
  const plain = [issuer, ...redirectUris, ...logoutUris]
    .map((address) => new URL(address))
    .find((url) => !isSecure(url));
  return plain
    ? warn(
        `${plain.origin} is plain HTTP off loopback, where the element will not sign in.`,
        'Serve it over HTTPS, and set "Require SSL" in Realm settings > General.',
      )
    : pass('All addresses use HTTPS or loopback.');
}
