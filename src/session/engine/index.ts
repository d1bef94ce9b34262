// The entry of the engine's file.
import { browser } from '../../platform/browser/index.js';
import { noop, type Ports } from '../../platform/ports.js';
import type { Engine, Handover, InitialUrl } from '../shared/engine.js';
import { BrowserEngine } from './engine.js';
import { FRAME_PREFIX, POPUP_PREFIX } from './login/transactions.js';

export function createEngine(handover: Handover, ports: Ports = browser): Engine {
  const engine = new BrowserEngine(ports, handover);
  engine.start(handover);
  return engine;
}

/** Passes the callback of a popup or a hidden frame on to the page that opened it. */
export function forwardCallback(initialUrl: InitialUrl): void {
  const { navigation, page } = browser;
  if (!initialUrl.url) return;
  const query = new URL(initialUrl.url).searchParams;
  const state = query.get('state') ?? '';
  if (state.startsWith(POPUP_PREFIX)) initialUrl.unclaimed ??= navigation.handToOpener(query);
  if (state.startsWith(FRAME_PREFIX) && page.isFramed()) {
    navigation.handToParent(initialUrl.url);
    // The host serves the app at `silent-redirect-uri`. It must do nothing there until the frame is removed.
    initialUrl.unclaimed ??= new Promise(noop);
  }
}
