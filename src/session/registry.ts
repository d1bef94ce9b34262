import { SettingError } from '../oidc/errors.js';
import { browser } from '../platform/browser/index.js';
import { pageGlobal } from '../platform/browser/page.js';
import { Engine } from './engine.js';
import { readInitialUrl, type InitialUrl } from './startup/initial-url.js';
import { Handle } from './handle.js';
import { PREFIX } from '../platform/ports.js';
import { namesSession, parseSettings, sessionName } from './core/settings.js';
import type { SessionOptions } from './core/types.js';

interface Registry {
  sessions: Map<string, { handle: Handle; engine: Engine }>;
  /** What apps and elements get while a mock is in place, and in a test DOM. It follows each new mock. */
  testHandle?: Handle;
  mock?: Engine;
  initialUrl?: InitialUrl;
  /** Called when there is another session to join. */
  watchers: Set<() => void>;
}

// On the global object, so that two copies of the package share one code exchange.
const registry = pageGlobal<Registry>(`${PREFIX} sessions`, { sessions: new Map(), watchers: new Set() });

// Done on import, before a router reads the URL.
if (browser.page.isSecure()) registry.initialUrl ??= readInitialUrl(browser);

export const isMocked = (): boolean => !!registry.mock;

export function testHandle(): Handle {
  const handle = (registry.testHandle ??= new Handle());
  handle.attach(registry.mock);
  return handle;
}

/** Calls `watcher` whenever a session is added, or a mock begins. */
export function watchSessions(watcher: () => void): () => void {
  registry.watchers.add(watcher);
  return () => registry.watchers.delete(watcher);
}

const tellWatchers = (): void => [...registry.watchers].forEach((watcher) => watcher());

/** Puts a mock's engine behind every session, or with none the real ones back. */
export function setMock(mock: Engine | undefined, insteadOf = registry.mock): void {
  if (insteadOf !== registry.mock) return;
  registry.mock = mock;
  registry.testHandle?.attach(mock);
  for (const { handle, engine } of registry.sessions.values()) handle.attach(mock ?? engine);
  if (mock) tellWatchers();
}

/** The page's one session, or among several the one of this client. */
export function findSession(clientId?: string): Handle {
  if (registry.mock) return testHandle();
  const all = [...registry.sessions].filter(([name]) => !clientId || name.endsWith(` ${clientId}`));
  // A session that its element has left for another does not count.
  const watched = all.filter(([, { handle }]) => handle.isWatched);
  const [first, second] = watched.length ? watched : all;
  if (!first) {
    const hint =
      'url is missing, and the page has no session to join. Give url, realm and client-id to one tag, or to getSession().';
    throw new SettingError('url', true, hint);
  }
  if (second)
    throw new SettingError('client-id', true, 'The page has several sessions. Say which, with its settings.');
  return first[1].handle;
}

/** The session that the options name, with them laid over its settings. `caller` is the element that has them. */
export function openSession(options: SessionOptions, caller?: object): Handle {
  if (registry.mock || !namesSession(options)) {
    const joined = findSession();
    joined.configure(options, caller);
    return joined;
  }
  const name = sessionName(parseSettings(options, browser.page));
  const known = registry.sessions.get(name);
  const { handle, engine } = known ?? { handle: new Handle(), engine: new Engine(browser, options) };
  if (!known) {
    registry.sessions.set(name, { handle, engine });
    handle.attach(engine);
    engine.startup.start(registry.initialUrl ?? {});
    void Promise.resolve().then(tellWatchers);
  }
  handle.configure(options, caller);
  return handle;
}
