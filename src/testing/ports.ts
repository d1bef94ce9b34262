import type { Send } from '../oidc/http.js';
import { parseUrl } from '../oidc/url.js';
import { network } from '../platform/browser/network.js';
import { page } from '../platform/browser/page.js';
import { noop, type Ports, type WebStorage } from '../platform/ports.js';

export function memoryStorage(): WebStorage {
  const items = new Map<string, string>();
  return {
    get: (key) => items.get(key),
    set(key, text) {
      if (text) items.set(key, text);
      else items.delete(key);
      return true;
    },
    keys: () => [...items.keys()],
  };
}

/** The test's own page where it has one with a URL. */
function urlOr(read: () => string): string {
  return ('document' in globalThis && parseUrl(read())?.href) || 'http://localhost/';
}

const unused = (): Promise<never> => Promise.reject(new Error('A mock session keeps its tokens in memory.'));

/** Ports with no timers, no persistent storage, no other tabs and no navigation. Only `fetch()` is real. */
export const standInPorts = (send: Send): Ports => ({
  clock: { now: () => Date.now() / 1000, after: () => noop, nextTask: () => Promise.resolve() },
  locks: { available: false, run: async (_, task) => task(), isHeld: () => Promise.resolve(false) },
  openChannel: () => noop,
  print: (line) => console.info(line),
  tabStorage: memoryStorage(),
  siteStorage: memoryStorage(),
  cookies: memoryStorage(),
  database: { get: unused, set: unused },
  crypto: {
    randomText: () => Math.random().toString(36).slice(2),
    challenge: (verifier) => Promise.resolve(verifier),
    newSecret: () => '',
    dpop: { generateProofKey: unused, thumbprint: unused, createProof: unused },
    importKey: unused,
    encrypt: unused,
    decrypt: unused,
  },
  network: { ...network, send },
  page: {
    url: () => urlOr(() => page.url()),
    base: () => urlOr(() => page.base()),
    initialUrl: noop,
    arrival: () => 'within',
    startedAt: () => 0,
    isPrerendering: () => false,
    activated: unused,
    isSecure: () => true,
    // Offline, a logout does not navigate and is sent in the background.
    isOnline: () => false,
    isVisible: () => true,
    isFramed: () => false,
    isFocusInFrame: () => false,
    hasActivation: () => true,
    on: () => noop,
  },
  navigation: {
    replaceUrl: noop,
    showUrl: noop,
    leave: () => new Promise(noop),
    openWindow: () => null,
    asPopup: () => ({ visit: unused, hold: noop, close: noop }),
    handToParent: noop,
    loadInFrame: unused,
    handToOpener: () => Promise.resolve(),
  },
});
