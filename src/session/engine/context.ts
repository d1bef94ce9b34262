import type { Ports } from '../../platform/ports.js';
import type { MarkerRecord } from '../shared/logout-marker.js';
import type { SessionOptions } from '../shared/types.js';
import type { Lifecycle, ProofSigner, TimeLimit, TokenSelector } from '../rules/lifecycle.js';
import type { Log } from '../rules/log.js';
import type { Policy } from '../rules/policies.js';
import type { Settings } from './core/settings.js';
import type { StateWriter } from './core/state.js';
import type { TabStateStore } from './core/tab-state.js';
import type { LastLoginStore } from './login/last-login.js';
import type { ReturnUrls } from './login/return-urls.js';
import type { LogoutMarker } from './logout/logout-phases.js';
import type { PendingLogouts } from './logout/pending-logouts.js';
import type { TokenStore } from './tokens/token-store.js';

interface Services extends Ports {
  /** The issuer and the client ID. It is part of the name of every record, lock and channel. */
  name: string;
  /** The session's shared options, as they were given. */
  options: () => SessionOptions;
  /** The same options, parsed. */
  settings: () => Settings;
  /** Whether the app's router can start at the page where a login began, with no page load. */
  isClientRouted: () => boolean;
  /** Each caller's. */
  policies: () => Policy[];
  /** The one that startup acts on. */
  onLoadPolicy: () => Policy;
  log: Log;
  store: StateWriter;
  lifecycle: Lifecycle;
  tokenStore: TokenStore;
  pendingLogouts: PendingLogouts;
  markerRecord: MarkerRecord;
  logoutMarker: LogoutMarker;
  tabState: TabStateStore;
  lastLogin: LastLoginStore;
  returnUrls: ReturnUrls;
  tokenSelector: TokenSelector;
  proofSigner: ProofSigner;
  timeLimit: TimeLimit;
}

/** The ports and services that a class or function depends on. None is replaced during a session's life. */
export type Deps<Name extends keyof Services> = Readonly<Pick<Services, Name>>;
