// Puts the session's parts together for the browser's page.
import { firstStagePorts, isTestDom, pageGlobal } from '../platform/browser/first-stage-ports.js';
import { PREFIX } from '../platform/ports.js';
import type { Handle } from './first-stage/handle.js';
import { readInitialUrl } from './first-stage/initial-url.js';
import { Registry, type LazyModules } from './first-stage/registry.js';
import type { InitialUrl } from './shared/engine.js';
import type { SessionOptions } from './shared/types.js';

const modules: LazyModules = {
  engine: () => import('./engine/index.js'),
  backend: () => import('./backend/index.js'),
  configReader: () => import('./config/index.js'),
  dialogs: () => import('../ui/dialogs/index.js'),
};

interface PageState {
  /** Release 0.3 keeps its own sessions here, and shares the initial URL, so that a code is exchanged once. */
  sessions: Map<string, unknown>;
  initialUrl?: InitialUrl;
  /** A release whose handles or hand-over differ from these needs another name. */
  registry4?: Registry;
}

const state = pageGlobal<PageState>(`${PREFIX} sessions`, { sessions: new Map() });

// Done on import, before a router reads the URL.
if (firstStagePorts.page.isSecure()) state.initialUrl ??= readInitialUrl(firstStagePorts);

/** Every copy of the package on the page uses the same one. */
export const registry = (state.registry4 ??= new Registry(firstStagePorts, modules, state.initialUrl ?? {}));

/** The session for an app's own code, which runs for the rest of the page's life. */
export function appSession(options: SessionOptions = {}): Handle {
  if (!isTestDom()) return registry.getSession(options);
  // A module may ask as it is imported, before its test has called mockSession().
  registry.testHandle.configure({ options: { ...options, config: undefined } });
  return registry.testHandle;
}
