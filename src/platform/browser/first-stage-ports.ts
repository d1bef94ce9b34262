// The few parts of the browser that the first stage uses. The engine's ports are built on them.
import { decodeBase64url, utf8 } from '../../oidc/bytes.js';
import { parseObject } from '../../oidc/values.js';
import {
  PREFIX,
  type Ciphertext,
  type FirstStagePorts,
  type OpenChannel,
  type PageLocation,
} from '../ports.js';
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

export const isSecurePage = (): boolean => 'document' in globalThis && globalThis.isSecureContext;

/** Posts and listens on one object, so that a tab does not receive its own messages. */
export const openChannel: OpenChannel = (name, onMessage) => {
  const channel = new BroadcastChannel(`${PREFIX} ${name}`);
  channel.onmessage = ({ data }) => onMessage(data);
  return (message) => channel.postMessage(message);
};

export const firstStagePorts: FirstStagePorts = {
  siteStorage,
  tabStorage,
  cookies,
  openChannel,
  now: () => Date.now() / 1000,

  // A timer would be throttled in a background tab.
  nextTask: () =>
    new Promise((resolve) => {
      const { port1, port2 } = new MessageChannel();
      port1.onmessage = () => resolve(port1.close());
      port2.postMessage(null);
      // On a loading page `pageshow` comes after all scripts have run, and sooner than the message, which waits for the first paint.
      addEventListener('pageshow', () => resolve(), { once: true });
    }),

  decrypt: async (key, label, { iv, box }) =>
    parseObject(await crypto.subtle.decrypt(cipher(label, iv), await importKey(key), box)),

  url: () => location.href,
  initialUrl: () => navigationEntry()?.name,
  replaceUrl: (url) => history.replaceState(history.state, '', url),
  isFramed: () => window !== top,
  openWindow: () => open('', '_blank', 'popup,width=480,height=680'),
  onceOnline: (task) => addEventListener('online', task, { once: true }),
  fetch: (url, init) => fetch(url, init),
};

export const pageLocation: PageLocation = {
  url: firstStagePorts.url,
  base: () => document.baseURI,
  isSecure: isSecurePage,
};

/** jsdom and happy-dom have a document, but lack the APIs that a session needs. */
export const isTestDom = (): boolean => 'document' in globalThis && globalThis.isSecureContext === undefined;

/** A value that every copy of the package on this page shares. */
export const pageGlobal = <T>(name: string, initial: T): T =>
  ((globalThis as Record<symbol, T>)[Symbol.for(name)] ??= initial);
