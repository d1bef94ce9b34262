// Puts the session's parts together for the browser's page.
import { firstStagePorts, isTestDom, pageGlobal } from '../platform/browser/first-stage-ports.js';
import { PREFIX } from '../platform/ports.js';
import type { Session } from './first-stage/session.js';
import { readInitialUrl } from './first-stage/initial-url.js';
import { Registry, type LazyModules } from './first-stage/registry.js';
import type { SessionOptions } from './shared/types.js';

const modules: LazyModules = {
  engine: () => import('./engine/index.js'),
  backend: () => import('./backend/index.js'),
  configReader: () => import('./config/index.js'),
  dialogs: () => import('../ui/dialogs/index.js'),
};

// A release whose sessions or hand-over differ from these needs another name.
const shared = pageGlobal<{ registry?: Registry }>(`${PREFIX} 0.5`, {});

// The URL is read on import, before a router does.
shared.registry ??= new Registry(
  firstStagePorts,
  modules,
  firstStagePorts.page.isSecure() ? readInitialUrl(firstStagePorts) : {},
);

/** Every copy of the package on the page uses the same one. */
export const { registry } = shared;

/** The session for an app's own code, which runs for the rest of the page's life. */
export function appSession(options: SessionOptions = {}): Session {
  if (!isTestDom()) return registry.getSession(options);
  // A module may ask as it is imported, before its test has called mockSession().
  registry.testSession.configure({ options: { ...options, config: undefined } });
  return registry.testSession;
}
