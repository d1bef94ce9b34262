import type { Readable } from 'svelte/store';
import type { Handle } from '../session/handle.js';
import { noop } from '../platform/ports.js';
import type { Needs, SessionOptions } from '../session/core/types.js';
import { gate, type Exits } from './route-guard.js';
import {
  byPopstate,
  connect,
  isServer,
  methodsOf,
  routeReturns,
  type Auth,
  type Methods,
  type RouteOptions,
} from './connect.js';

export type { Auth };

export interface SetupOptions extends RouteOptions {
  /** SvelteKit's, from `$app/navigation`. Without it the URL changes and `popstate` fires. */
  goto?: (path: string, options: { replaceState: true }) => unknown;
}

/** Never set on a server, where requests would share it. */
let app: (Exits & { session: Handle; stop: () => void }) | undefined;

const session = (): Handle => app?.session ?? connect();

/** Call it once, in the root layout. */
export function setupAuth(settings: SessionOptions, { goto, fallback = '/' }: SetupOptions = {}): void {
  if (isServer()) return;
  app?.stop();
  const connected = connect(settings);
  const navigate = goto ? (path: string) => goto(path, { replaceState: true }) : byPopstate;
  app = { session: connected, fallback, navigate, stop: routeReturns(connected, navigate) };
}

const methods = methodsOf(session);

/** `$auth` has the state. The methods are on both, and `$auth.hasRole()` is reactive. */
export const auth: Readable<Auth> & Methods = {
  ...methods,
  subscribe: (run) => session().subscribe((snapshot) => run({ ...snapshot, ...methods })),
};

/** Whether a page or layout may render. It acts only once its component shows, so preloading sends nobody away. */
export const guard = (needs: Needs = {}): Readable<boolean> => ({
  subscribe(run) {
    run(false);
    return isServer() ? noop : gate(session(), needs, app ?? { fallback: '/', navigate: byPopstate }, run);
  },
});
