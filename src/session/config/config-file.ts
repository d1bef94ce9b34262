import { isText, parseObject, type JsonObject } from '../../oidc/values.js';
import { mergeOptions } from '../shared/options.js';
import { attributeName, SETTING_NAMES } from '../shared/settings.js';
import type { SessionOptions } from '../shared/types.js';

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

/** Parses a JSON object, allowing the comments and trailing commas that people add. */
export function parseConfigFile(bytes: Uint8Array): JsonObject | undefined {
  const keepStrings = (_: string, string = ''): string => string || ' ';
  return parseObject(
    decode(bytes)
      .replace(/("(?:[^"\\\n]|\\.)*"?)|\/\/.*|\/\*[^]*?(?:\*\/|$)/g, keepStrings)
      .replace(/("(?:[^"\\\n]|\\.)*"?)|,(?=\s*[}\]])/g, keepStrings),
  );
}

/** Picks our options out of a file, under their own names, as attributes or as Keycloak names them. */
export function optionsIn(file: JsonObject = {}): SessionOptions {
  const entries = SETTING_NAMES.filter((name) => name !== 'config').map((name) => {
    // Keycloak's name goes first, because a file that has it may use `url` for something of the app's.
    const value = file[KEYCLOAK_NAMES[name] ?? name] ?? file[name] ?? file[attributeName(name)];
    // A keycloak.json has the secret of a confidential client under `credentials`.
    return [name, name === 'credentials' && !isText(value) ? undefined : (value ?? undefined)];
  });
  return mergeOptions({}, Object.fromEntries(entries) as SessionOptions);
}
