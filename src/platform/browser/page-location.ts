import type { PageLocation } from '../ports.js';
import { firstStagePorts, isSecurePage } from './first-stage-ports.js';

export const pageLocation: PageLocation = {
  url: firstStagePorts.url,
  base: () => document.baseURI,
  isSecure: isSecurePage,
};

/** jsdom and happy-dom have a document, but lack the APIs that a session needs. */
export const isTestDom = (): boolean => 'document' in globalThis && globalThis.isSecureContext === undefined;
