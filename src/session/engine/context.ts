import type { Ports } from '../../platform/ports.js';
import type { RuleContext } from '../rules/context.js';
import type { IdleTimeout } from '../rules/idle-timeout.js';
import type { Lifecycle } from '../rules/lifecycle.js';
import type { Reauth } from '../rules/reauth.js';
import type { ArrivalRecheck } from '../shared/arrival-recheck.js';
import type { MetadataService } from './core/metadata-service.js';
import type { OutsideArrival } from './core/outside-arrival.js';
import type { Settings } from './core/settings.js';
import type { StateStore } from './core/state-store.js';
import type { TabStateStore } from './core/tab-state.js';
import type { BrowserEngine } from './engine.js';
import type { DPoPHandle } from './features/dpop/dpop-handle.js';
import type { OrganizationRules } from './features/organizations/grant-rules.js';
import type { OrganizationSelector } from './features/organizations/organization-selector.js';
import type { Organizations } from './features/organizations/organizations.js';
import type { SessionMonitor } from './features/session-monitor.js';
import type { LastLoginStore } from './login/last-login.js';
import type { FrameLogin, Login, PopupLogin } from './login/login.js';
import type { LoopGuard } from './login/loop-guard.js';
import type { ReturnUrls } from './login/return-urls.js';
import type { IssuedLogoutUrl } from './logout/issued-logout-url.js';
import type { LogoutQueue } from './logout/logout-queue.js';
import type { Logout } from './logout/logout.js';
import type { PendingLogouts } from './logout/pending-logouts.js';
import type { NextDocument } from './startup/next-document.js';
import type { Startup } from './startup/startup.js';
import type { AccessTokens } from './tokens/access-tokens.js';
import type { TokenAuthorizer } from './tokens/authorizer.js';
import type { RefreshScheduler } from './tokens/refresh-scheduler.js';
import type { StartupCache } from './tokens/startup-cache.js';
import type { TabSync } from './tokens/tab-sync.js';
import type { TokenGate } from './tokens/token-gate.js';
import type { TokenStore } from './tokens/token-store.js';

/** The ports and the parts of one engine. Each part gets the whole of it, and `createContext()` makes them in order. */
export interface Context extends Omit<RuleContext, keyof Ports>, Ports {
  engine: BrowserEngine;
  /** The shared options of the configuration, parsed. */
  settings: Settings;
  lifecycle: Lifecycle;
  store: StateStore;

  // What is stored.
  tabState: TabStateStore;
  lastLogin: LastLoginStore;
  returnUrls: ReturnUrls;
  issuedLogoutUrl: IssuedLogoutUrl;
  cache: StartupCache;
  tokenStore: TokenStore;
  pendingLogouts: PendingLogouts;

  // The use of tokens.
  gate: TokenGate;
  tabSync: TabSync;
  metadata: MetadataService;
  refreshScheduler: RefreshScheduler;
  accessTokens: AccessTokens;
  authorizer: TokenAuthorizer;

  // The flows.
  arrivalRecheck: ArrivalRecheck;
  outsideArrival: OutsideArrival;
  loopGuard: LoopGuard;
  login: Login;
  logoutQueue: LogoutQueue;
  logout: Logout;
  nextDocument: NextDocument;
  startup: Startup;

  // The features.
  idleTimeout: IdleTimeout;
  reauth: Reauth;
  monitor: SessionMonitor;
  proofSigner: DPoPHandle;
  tokenSelector: OrganizationSelector;
  grantRules: OrganizationRules;
  organizations: Organizations;
  frameLogin: FrameLogin;
  popupLogin: PopupLogin;
}
