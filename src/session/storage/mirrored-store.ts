import { decodeBase64url, encodeBase64url } from '../../oidc/base64url.js';
import { utf8 } from '../../oidc/bytes.js';
import type { Ports, TextStore } from '../../platform/ports.js';
import { mirrorName } from '../logout/marker-format.js';

/** Writes the text. If it does not fit, the old text is removed so that it cannot be mistaken for the new one. */
function replace(store: TextStore, key: string, text?: string): boolean {
  const isSaved = store.set(key, text);
  if (!isSaved) store.set(key);
  return isSaved;
}

function decode(text: string): string | undefined {
  try {
    return new TextDecoder().decode(decodeBase64url(text));
  } catch {
    return undefined;
  }
}

/**
 * Stores each text in a session cookie and in `localStorage`. Apps clear or fill `localStorage`, and the
 * cookie ends with the browser. The cookie is read first, because other tabs see it sooner.
 */
export function mirroredStore({ cookies, siteStorage }: Pick<Ports, 'cookies' | 'siteStorage'>): TextStore {
  return {
    get: (key) => decode(cookies.get(mirrorName(key)) ?? '') || siteStorage.get(key),
    set(key, text) {
      const isInCookie = replace(cookies, mirrorName(key), text && encodeBase64url(utf8(text)));
      return replace(siteStorage, key, text) || isInCookie;
    },
  };
}
