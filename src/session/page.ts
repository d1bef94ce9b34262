import type { Landing } from './landing.js';
import type { ManagedSession } from './types.js';

interface Page {
  sessions: Map<string, ManagedSession>;
  /** The callback that this page was opened with; `null` when there is none, or once a session took it. */
  landing?: Landing | null;
  /** Set by `keycloak-login/testing`. */
  standIn?: ManagedSession;
}

export const PREFIX = 'keycloak-login';

/** State for the whole page. It hangs on the global so that two copies of the package share one exchange. */
export const page: Page = ((globalThis as Record<symbol, Page>)[Symbol.for(PREFIX)] ??= {
  sessions: new Map(),
});
