// The few parts of the browser that the first stage uses. The engine's ports are built on them.
import { decodeBase64url, encodeBase64url, randomBytes, utf8 } from '../../oidc/bytes.js';
import { parseObject } from '../../oidc/values.js';
import { noop, PREFIX, type Ciphertext, type FirstStagePorts, type OpenChannel } from '../ports.js';
import { clock } from './clock.js';
import { cookies, siteStorage, tabStorage } from './text-stores.js';

export const importKey = async (key: string | CryptoKey): Promise<CryptoKey> =>
  typeof key === 'string'
    ? crypto.subtle.importKey('raw', decodeBase64url(key), 'AES-GCM', false, ['encrypt', 'decrypt'])
    : key;

/** The label is additional authenticated data, so one record cannot be swapped for another. */
export const cipher = (label: string, iv: Ciphertext['iv']): AesGcmParams => ({
  name: 'AES-GCM',
  iv,
  additionalData: utf8(label),
});

export const navigationEntry = (): PerformanceNavigationTiming | undefined =>
  performance.getEntriesByType('navigation')[0] as PerformanceNavigationTiming | undefined;

const openChannel: OpenChannel = (name, onMessage) => {
  // One object posts and listens, so that a tab does not receive its own messages.
  const channel = new BroadcastChannel(`${PREFIX} ${name}`);
  channel.onmessage = ({ data }) => onMessage(data);
  return (message) => channel.postMessage(message);
};

export const firstStagePorts: FirstStagePorts = {
  clock,
  siteStorage,
  tabStorage,
  cookies,
  openChannel,
  crypto: {
    randomText: (length) => encodeBase64url(randomBytes(length)).slice(0, length),
    decrypt: (key, label, { iv, box }) =>
      importKey(key)
        .then((imported) => crypto.subtle.decrypt(cipher(label, iv), imported, box))
        .then(parseObject, noop),
  },
  warn: (line) => console.warn(line),
  network: { fetch: (input, init) => fetch(input, init) },
  page: {
    url: () => location.href,
    base: () => document.baseURI,
    isSecure: () => 'document' in globalThis && globalThis.isSecureContext,
    initialUrl: () => navigationEntry()?.name,
    arrival() {
      const type = navigationEntry()?.type;
      if (type === 'reload') return 'reload';
      if (type === 'back_forward') return 'history';
      return document.referrer.startsWith(`${location.origin}/`) ? 'within' : 'afresh';
    },
    startedAt: () => clock.now() - performance.now() / 1000,
    isFramed: () => window !== top,
    on(signal, listener) {
      addEventListener(signal, listener);
      return () => removeEventListener(signal, listener);
    },
  },
  navigation: {
    replaceUrl: (url) => history.replaceState(history.state, '', url),
    openWindow: () => open('', '_blank', 'popup,width=480,height=680'),
  },
};

/** jsdom and happy-dom have a document, but lack the APIs that a session needs. */
export const isTestDom = (): boolean => 'document' in globalThis && globalThis.isSecureContext === undefined;

/** A value that every copy of the package on this page shares. */
export function pageGlobal<T>(name: string, initial: T): T {
  const globals = globalThis as Record<symbol, T>;
  const key = Symbol.for(name);
  globals[key] ??= initial;
  return globals[key];
}
