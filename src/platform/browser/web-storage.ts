import type { TextStore } from '../ports.js';
import { PREFIX } from '../prefix.js';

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
