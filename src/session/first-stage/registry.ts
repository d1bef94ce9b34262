import type { AuthError } from '../../oidc/errors.js';
import { firstStagePorts, isSecurePage, pageGlobal } from '../../platform/browser/first-stage-ports.js';
import { PREFIX } from '../../platform/ports.js';
import type { Engine } from '../engine/engine.js';
import { notifyChange } from './changes.js';
import { Handle } from './handle.js';
import { importSecondStage } from './import-engine.js';
import { readInitialUrl, type InitialUrl } from './initial-url.js';

interface Registry {
  sessions: Map<string, Handle>;
  initialUrl?: InitialUrl;
  /** Set by the second stage when it has loaded. */
  attachEngine?: (handle: Handle) => Promise<void>;
  /** A framework entry has loaded, so the app will give the settings sooner or later. */
  expectsApp?: boolean;
  /** While a mock is in place: its engine, and the handle that apps and elements get. */
  mock?: Engine;
  testHandle?: Handle;
}

/** On the global object, so that both stages, and two copies of the package, share one code exchange. */
export const registry = pageGlobal<Registry>(`${PREFIX} sessions`, { sessions: new Map() });

/** The imports that make up the second stage. The element adds its own. */
export const secondStageImports = [importSecondStage];

async function loadEngine(handle: Handle): Promise<void> {
  await Promise.all(secondStageImports.map((load) => load())).catch((cause: unknown) => {
    // Built by hand, because the widget's first stage has no other use for the class.
    throw Object.assign(new Error('Sign-in did not load.', { cause }), {
      name: 'AuthError',
      code: 'network_error',
      hint: "The engine's file did not load.",
      recoverable: true,
    } satisfies Partial<AuthError>);
  });
  if (handle.name) await registry.attachEngine?.(handle);
}

/** The session with this name. With no name it is a handle of its own, which only loads the second stage. */
export function sessionNamed(name = ''): Handle {
  let handle = registry.sessions.get(name);
  if (!handle) {
    handle = new Handle(firstStagePorts, loadEngine, name);
    handle.start(!name || !!registry.initialUrl?.url);
    if (name) registry.sessions.set(name, handle);
    // Not at once, because the caller has yet to give its options.
    void Promise.resolve().then(notifyChange);
  }
  return handle;
}

/** The sessions that a tag with no settings could join: those of this client, or all. */
export function findSessions(clientId?: string): Handle[] {
  if (registry.mock) return [registry.testHandle as Handle];
  const all = [...new Set(registry.sessions.values())].filter(
    ({ name }) => !clientId || name.endsWith(` ${clientId}`),
  );
  // A session that its element has left for another does not count.
  const used = all.filter(({ callers }) => callers.size);
  return used.length ? used : all;
}

// Done on import, before a router reads the URL.
if (isSecurePage()) {
  registry.initialUrl ??= readInitialUrl(firstStagePorts);
  // A popup's callback needs the engine even on a page with no session.
  if (registry.initialUrl.url) sessionNamed();
}
