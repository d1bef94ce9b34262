import { isServer, type Settings } from './connect.js';
import type { RouteOptions } from './route-guard.js';
import { baseIn } from './routes.js';
import { byPopstate } from './routing.js';
import { setUp } from './svelte-stores.js';

export type { GuardState } from './component-guard.js';
export type { Auth, Settings } from './connect.js';
export { auth, guard, guardState } from './svelte-stores.js';

export interface SetupOptions extends RouteOptions {
  /** SvelteKit's, from `$app/navigation`. Without it the URL changes and `popstate` fires. */
  goto?: (path: string, options: { replaceState: true }) => unknown;
  /** The router's base path, or `#` for hash routes. Default: that of `<base>`, or Vite's `base`. */
  base?: string;
}

/**
 * Call it once, in the root component.
 * @example
 * setupAuth({ url, realm, clientId });
 */
export function setupAuth(settings: Settings, { goto, base, fallback = '/' }: SetupOptions = {}): void {
  if (isServer()) return;
  const navigate = goto ? (path: string) => goto(path, { replaceState: true }) : byPopstate;
  const { session } = setUp(settings, baseIn(base), fallback, navigate).guard;
  session.setRouting({ isClientRouted: !goto });
}
