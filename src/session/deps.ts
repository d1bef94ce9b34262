import type { Ports } from '../platform/ports.js';
import type { Settings } from './core/settings.js';
import type { StateWriter } from './core/state.js';
import type { SessionOptions } from './core/types.js';
import type { PendingLogouts } from './logout/pending-logouts.js';
import type { LogoutMarker } from './logout/marker.js';
import type { TabStateStore } from './core/tab-state.js';
import type { SiteNotes } from './login/last-login.js';
import type { TokenStore } from './tokens/token-store.js';

interface Services extends Ports {
  name: string;
  /** The session's shared options as they were given, and understood. */
  options: () => SessionOptions;
  settings: () => Settings;
  store: StateWriter;
  tokenStore: TokenStore;
  pendingLogouts: PendingLogouts;
  logoutMarker: LogoutMarker;
  tabState: TabStateStore;
  site: SiteNotes;
}

/** The parts that a flow names. None of them is ever replaced. */
export type Deps<Name extends keyof Services> = Readonly<Pick<Services, Name>>;
