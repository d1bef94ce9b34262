import { PREFIX, type TextStore } from '../model/ports.js';

// Sealing keys are in session cookies: the one store that tabs share and that ends with the browser.

const secure = (): boolean => location.protocol === 'https:';

/** Ports share cookies, so the port is in the name. `__Host-` keeps a sibling domain from planting a key. */
function cookieName(key: string): string {
  const digest = [...key].reduce((sum, char) => (sum * 31 + char.charCodeAt(0)) >>> 0, 0);
  return `${secure() ? '__Host-' : ''}${PREFIX}-${location.port}-${digest.toString(36)}`;
}

export const cookies: TextStore = {
  get: (key) => new RegExp(`(?:^|; )${cookieName(key)}=([\\w-]{43})(?:;|$)`).exec(document.cookie)?.[1],

  set(key, secret) {
    const attributes = `; Path=/; SameSite=Lax${secure() ? '; Secure' : ''}${secret ? '' : '; Max-Age=0'}`;
    document.cookie = `${cookieName(key)}=${secret ?? ''}${attributes}`;
    return cookies.get(key) === secret;
  },
};
