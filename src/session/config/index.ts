// Reads a `config` file. Only a page that has one loads this, beside the file. It imports no code, which a bundler
// would have to split off the first stage.
import type { JsonObject } from '../../oidc/values.js';
import type { ConfigReader } from '../shared/engine.js';
import type { SessionOptions } from '../shared/types.js';

const MAX_BYTES = 2 ** 20;

/** The names in the `keycloak.json` that Keycloak's console exports. */
const KEYCLOAK_NAMES: Record<string, string> = { url: 'auth-server-url', clientId: 'resource' };

/** Windows tools save UTF-16, add a byte order mark, or use a code page. */
function decode(bytes: Uint8Array): string {
  const [first, second] = bytes;
  const encoding =
    first === 0xff || second === 0 ? 'utf-16le' : first === 0xfe || first === 0 ? 'utf-16be' : 'utf-8';
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder('windows-1252').decode(bytes);
  }
}

/** Parses JSON, allowing the comments and trailing commas that people add. */
function parse(text: string): unknown {
  const keepStrings = (_: string, string = ''): string => string || ' ';
  try {
    return JSON.parse(
      text
        .replace(/("(?:[^"\\\n]|\\.)*"?)|\/\/.*|\/\*[^]*?(?:\*\/|$)/g, keepStrings)
        .replace(/("(?:[^"\\\n]|\\.)*"?)|,(?=\s*[}\]])/g, keepStrings),
    );
  } catch {
    return undefined;
  }
}

/** Picks our options out of a file, under their own names, as attributes or as Keycloak names them. */
function optionsIn(file: JsonObject, names: string[], attributeOf: (name: string) => string): SessionOptions {
  const entries = names.flatMap((name) => {
    // Keycloak's name goes first, because a file that has it may use `url` for something of the app's.
    const value = file[KEYCLOAK_NAMES[name] ?? name] ?? file[name] ?? file[attributeOf(name)];
    // A keycloak.json has the secret of a confidential client under `credentials`.
    const isForeign = name === 'config' || (name === 'credentials' && typeof value !== 'string');
    return value == null || isForeign ? [] : [[name, value]];
  });
  return Object.fromEntries(entries) as SessionOptions;
}

export const readConfig: ConfigReader['readConfig'] = async (response, names, attributeOf) => {
  if (!response.ok) return `and its server answered ${response.status}`;
  const bytes = await response.arrayBuffer();
  const file = bytes.byteLength <= MAX_BYTES && parse(decode(new Uint8Array(bytes)));
  return file instanceof Object && !Array.isArray(file)
    ? optionsIn(file as JsonObject, names, attributeOf)
    : 'which is not a JSON object of at most 1 MiB. A host may answer a missing file with index.html';
};
