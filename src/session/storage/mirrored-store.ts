import { encodeBase64url } from '../../oidc/base64url.js';
import { utf8 } from '../../oidc/bytes.js';
import type { TextStore } from '../../platform/ports.js';
import { mirrorName, readMirrored, type MirrorPorts } from './mirror-format.js';

/** Writes the text. If it does not fit, the old text is removed so that it cannot be mistaken for the new one. */
function replace(store: TextStore, key: string, text?: string): boolean {
  const isSaved = store.set(key, text);
  if (!isSaved) store.set(key);
  return isSaved;
}

/** Stores each text in a session cookie and in `localStorage`. Apps clear or fill `localStorage`, and the cookie ends with the browser. */
export function mirroredStore(ports: MirrorPorts): TextStore {
  return {
    get: (key) => readMirrored(ports, key),
    set(key, text) {
      const isInCookie = replace(ports.cookies, mirrorName(key), text && encodeBase64url(utf8(text)));
      return replace(ports.siteStorage, key, text) || isInCookie;
    },
  };
}
