// Reads a `config` file. Only a page that has one loads this, beside the file. It imports no code, which a bundler
// would have to split off the first stage.
import type { JsonObject } from '../../oidc/values.js';
import type { ConfigReader } from '../shared/engine.js';

const MAX_BYTES = 2 ** 20;

/** What Keycloak's `keycloak.json`, keycloak-js and oidc-client-ts call an option, as `plain()` spells it. */
const OTHER_NAMES: Record<string, string> = {
  url: 'authserverurl',
  clientId: 'resource',
  issuer: 'authority',
  mode: 'onload',
};

const NAMING = ['url', 'realm', 'issuer', 'clientId'];

/** Parses JSON, allowing the comments and trailing commas that people add. */
function parse(bytes: ArrayBuffer): unknown {
  const keepStrings = (_: string, string = ''): string => string || ' ';
  try {
    return JSON.parse(
      new TextDecoder('utf-8', { fatal: true })
        .decode(bytes)
        .replace(/("(?:[^"\\\n]|\\.)*"?)|\/\/.*|\/\*[^]*?(?:\*\/|$)/g, keepStrings)
        .replace(/("(?:[^"\\\n]|\\.)*"?)|,(?=\s*[}\]])/g, keepStrings),
    );
  } catch {
    return undefined;
  }
}

const isObject = (value: unknown): value is JsonObject => value instanceof Object && !Array.isArray(value);

const plain = (key: string): string => key.toLowerCase().replace(/[-_]/g, '');

/** An option's value in one object of the file. */
function valueIn(section: JsonObject, name: string, attribute: string): unknown {
  const find = (fits: (key: string) => boolean): unknown =>
    Object.entries(section).find(([key]) => fits(plain(key)))?.[1];
  const own = section[name] ?? section[attribute];
  const other = find((key) => key === OTHER_NAMES[name]);
  // As in `keycloakUrl` or `VITE_KEYCLOAK_URL`.
  const prefixed = find((key) => key.endsWith(`keycloak${plain(name)}`));
  // A name that can only be Keycloak's goes first, because the file may use `url` for something of the app's.
  if (name === 'url' || name === 'clientId')
    return other ?? prefixed ?? own ?? (name === 'clientId' ? section.client_id : undefined);
  return own ?? prefixed ?? other;
}

/** Picks our options out of a file, which may have them under `keycloak` as keycloak-angular does. */
function optionsIn(file: JsonObject, names: string[], attributeOf: (name: string) => string): JsonObject {
  const nested = isObject(file.keycloak) ? file.keycloak : {};
  const sections = [
    nested.config,
    nested.initOptions,
    nested,
    file.initOptions,
    file,
    file.initOptions && file.config,
  ].filter(isObject);
  const options: JsonObject = {};
  for (const name of names.filter((each) => each !== 'config')) {
    const value = sections
      .map((section) => valueIn(section, name, attributeOf(name)))
      .find((each) => each != null);
    // A keycloak.json has the secret of a confidential client under `credentials`.
    if (value != null && (name !== 'credentials' || typeof value === 'string')) options[name] = value;
  }
  // Beside `url` and `realm`, an `authority` is for something else.
  if (options.url && options.realm && !sections.some(({ issuer }) => issuer)) delete options.issuer;
  return options;
}

export const readConfig: ConfigReader['readConfig'] = async (response, names, attributeOf, given = {}) => {
  if (!response.ok) return `and its server answered ${response.status}`;
  const bytes = await response.arrayBuffer();
  const file = bytes.byteLength <= MAX_BYTES && parse(bytes);
  if (!isObject(file))
    return 'which is not a JSON object of at most 1 MiB, saved as UTF-8. A host may answer a missing file with index.html';

  const options = optionsIn(file, names, attributeOf);
  const has = (name: string): unknown => (given as JsonObject)[name] ?? options[name];
  // Many apps have a key `backend` of their own.
  const isPath = typeof options.backend === 'string' && options.backend.startsWith('/');
  if (!has('backendType') && (!isPath || NAMING.some(has))) delete options.backend;
  const missing = !(has('url') ?? has('issuer')) ? 'url' : !has('clientId') && 'clientId';
  if (!missing || has('backend')) return options;
  const keys = JSON.stringify(Object.keys(file)).slice(0, 200);
  return `whose file has the keys ${keys} and no ${missing}. Give clientId with url and realm or with issuer, at its top or under "keycloak". Or give backend, as a path`;
};
