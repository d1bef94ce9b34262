import { PREFIX, type TextStore } from '../ports.js';

/** Reading `window.localStorage` itself throws where storage is blocked. */
const webStorage = (open: () => Storage): TextStore => ({
  get(key) {
    try {
      return open().getItem(`${PREFIX} ${key}`) ?? undefined;
    } catch {
      return undefined;
    }
  },
  set(key, text) {
    try {
      if (text) open().setItem(`${PREFIX} ${key}`, text);
      else open().removeItem(`${PREFIX} ${key}`);
      return true;
    } catch {
      return false;
    }
  },
});

export const tabStorage = webStorage(() => sessionStorage);
export const siteStorage = webStorage(() => localStorage);

// Session cookies are the one store that tabs share and that ends with the browser. Texts are base64url.

const secure = (): boolean => location.protocol === 'https:';

/** Cookies are shared across a host's ports, so the port is in the name. `__Host-` keeps a sibling domain from planting a key. */
function cookieName(key: string): string {
  const digest = [...key].reduce((sum, char) => (sum * 31 + char.charCodeAt(0)) >>> 0, 0);
  return `${secure() ? '__Host-' : ''}${PREFIX}-${location.port}-${digest.toString(36)}`;
}

export const cookies: TextStore = {
  get: (key) => new RegExp(`(?:^|; )${cookieName(key)}=([\\w-]+)(?:;|$)`).exec(document.cookie)?.[1],

  set(key, text) {
    const attributes = `; Path=/; SameSite=Lax${secure() ? '; Secure' : ''}${text ? '' : '; Max-Age=0'}`;
    document.cookie = `${cookieName(key)}=${text ?? ''}${attributes}`;
    return cookies.get(key) === text;
  },
};
