import { PREFIX, type WebStorage } from '../ports.js';

/** Reading `window.localStorage` itself throws where storage is blocked. */
function webStorage(open: () => Storage): WebStorage {
  let storage: Storage | undefined;
  function attempt<T>(act: (storage: Storage) => T, otherwise: T): T {
    try {
      return act((storage ??= open()));
    } catch {
      return otherwise;
    }
  }
  const start = `${PREFIX} `;
  return {
    get: (key) => attempt((store) => store.getItem(start + key) ?? undefined, undefined),
    set: (key, text) =>
      attempt((store) => {
        if (text) store.setItem(start + key, text);
        else store.removeItem(start + key);
        return true;
      }, false),
    keys: () =>
      attempt((store) => Object.keys(store), [])
        .filter((key) => key.startsWith(start))
        .map((key) => key.slice(start.length)),
  };
}

export const tabStorage = webStorage(() => sessionStorage);
export const siteStorage = webStorage(() => localStorage);
