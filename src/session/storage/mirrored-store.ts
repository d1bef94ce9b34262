import { decodeBase64url, encodeBase64url } from '../../oidc/base64url.js';
import { utf8 } from '../../oidc/bytes.js';
import type { Ports, TextStore } from '../../platform/ports.js';

/** An older text must not stay where the new one did not fit. */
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
 * Keeps each text both in a session cookie and in `localStorage`. Apps clear `localStorage` as they sign
 * out, or have filled it; the cookie ends with the browser. The cookie leads, because tabs see it sooner.
 */
export function mirroredStore({ cookies, siteStorage }: Pick<Ports, 'cookies' | 'siteStorage'>): TextStore {
  const cookieFor = (key: string): string => `double ${key}`;
  return {
    get: (key) => decode(cookies.get(cookieFor(key)) ?? '') || siteStorage.get(key),
    set(key, text) {
      const isInCookie = replace(cookies, cookieFor(key), text && encodeBase64url(utf8(text)));
      return replace(siteStorage, key, text) || isInCookie;
    },
  };
}
