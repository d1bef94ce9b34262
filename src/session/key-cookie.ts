import { PREFIX } from './page.js';

// The sealing key is in a session cookie: the one store that tabs share and that ends with the browser.

const secure = (): boolean => location.protocol === 'https:';

/** Ports share cookies, so the port is in the name. `__Host-` keeps a sibling domain from planting a key. */
function cookieName(session: string): string {
  const digest = [...session].reduce((sum, char) => (sum * 31 + char.charCodeAt(0)) >>> 0, 0);
  return `${secure() ? '__Host-' : ''}${PREFIX}-${location.port}-${digest.toString(36)}`;
}

export const readKeyCookie = (session: string): string | undefined =>
  new RegExp(`(?:^|; )${cookieName(session)}=([\\w-]{43})(?:;|$)`).exec(document.cookie)?.[1];

/** Sets the cookie, or with no secret removes it. */
export function writeKeyCookie(session: string, secret = ''): void {
  const attributes = `; Path=/; SameSite=Lax${secure() ? '; Secure' : ''}${secret ? '' : '; Max-Age=0'}`;
  document.cookie = `${cookieName(session)}=${secret}${attributes}`;
}
