// Reads a `config` file. Only a page that has one loads this, beside the file. It imports no code of the first
// stage, which a bundler would have to split off.
import type { JsonObject } from '../../oidc/values.js';
import type { ConfigReader } from '../shared/engine.js';
import { isObject, optionsIn } from './keys.js';

const MAX_BYTES = 2 ** 20;

const NAMING = ['url', 'realm', 'issuer', 'clientId'];

const PATH = /^\s*\.{0,2}\/(?!\/)/;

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

export const readConfig: ConfigReader['readConfig'] = async (response, tools, given = {}) => {
  if (!response.ok) return `and its server answered ${response.status}`;
  const bytes = await response.arrayBuffer();
  const file = bytes.byteLength <= MAX_BYTES && parse(bytes);
  if (!isObject(file))
    return 'which is not a JSON object of at most 1 MiB, saved as UTF-8. A host may answer a missing file with index.html';

  const options = optionsIn(file, tools);
  const has = (name: string): unknown => (given as JsonObject)[name] ?? options[name];
  const backend = typeof options.backend === 'string' ? options.backend : '';
  // Many apps have a key `backend` of their own, mostly for the URL of their API.
  if (!has('backendType') && !PATH.test(backend)) {
    delete options.backend;
    if (/^[\w/-]+$/.test(backend))
      tools.warn('The config file has "backend", which counts only as a path such as /auth.');
  }
  const beside = options.backend ? NAMING.find(has) : undefined;
  if (beside)
    return `whose file has "backend" beside ${beside}. Remove ${beside} to leave the tokens with the backend. If "backend" is the app's own key, move the settings under "keycloak"`;
  const missing = !(has('url') ?? has('issuer')) ? 'url' : !has('clientId') && 'clientId';
  if (!missing || has('backend')) return options;
  const keys = JSON.stringify(Object.keys(file)).slice(0, 200);
  return `whose file has the keys ${keys} and no ${missing}. Give clientId with url and realm or with issuer, all at its top or all under "keycloak". Or give backend, as a path`;
};
