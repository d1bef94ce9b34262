import type { Send } from '../../oidc/http.js';
import type { Ports } from '../../platform/ports.js';
import { addRules } from '../rules/add-rules.js';
import { IdleTimeout } from '../rules/idle-timeout.js';
import { Lifecycle } from '../rules/lifecycle.js';
import { Reauth } from '../rules/reauth.js';
import type { Handover } from '../shared/engine.js';
import type { Context } from './context.js';
import { withLogging } from './core/logged-ports.js';
import { MetadataService } from './core/metadata-service.js';
import { OutsideArrival } from './core/outside-arrival.js';
import { parseSettings } from './core/settings.js';
import { StateStore } from './core/state-store.js';
import { TabStateStore } from './core/tab-state.js';
import type { BrowserEngine } from './engine.js';
import { DPoPHandle } from './features/dpop/dpop-handle.js';
import { frameLogin } from './features/frame-login.js';
import { OrganizationRules } from './features/organizations/grant-rules.js';
import { OrganizationSelector } from './features/organizations/organization-selector.js';
import { Organizations } from './features/organizations/organizations.js';
import { popupLogin } from './features/popup-login.js';
import { SessionMonitor } from './features/session-monitor.js';
import { LastLoginStore } from './login/last-login.js';
import { Login } from './login/login.js';
import { LoopGuard } from './login/loop-guard.js';
import { ReturnUrls } from './login/return-urls.js';
import { IssuedLogoutUrl } from './logout/issued-logout-url.js';
import { LogoutQueue } from './logout/logout-queue.js';
import { Logout } from './logout/logout.js';
import { PendingLogouts } from './logout/pending-logouts.js';
import { NextDocument } from './startup/next-document.js';
import { Startup } from './startup/startup.js';
import { AccessTokens } from './tokens/access-tokens.js';
import { TokenAuthorizer } from './tokens/authorizer.js';
import { RefreshScheduler } from './tokens/refresh-scheduler.js';
import { StartupCache } from './tokens/startup-cache.js';
import { TabSync } from './tokens/tab-sync.js';
import { TokenGate } from './tokens/token-gate.js';
import { TokenStore } from './tokens/token-store.js';

/** Makes the engine's parts. A constructor may use only those above it. This is the one file that imports the features' code. */
export function createContext(engine: BrowserEngine, ports: Ports, handover: Handover): Context {
  const { name, configuration, logoutMarker, arrivalRecheck, firstAnswer } = handover;
  const settings = parseSettings(configuration.options, ports.page);
  const context = {
    ...ports,
    name,
    engine,
    configuration,
    settings,
    logoutMarker,
    arrivalRecheck,
  } as Context;
  addRules(context, firstAnswer);
  const send: Send = (request) =>
    ports.network.send({ credentials: context.settings.credentials, ...request });
  Object.assign(context, withLogging({ ...ports, network: { ...ports.network, send } }, context.log));

  context.lifecycle = new Lifecycle();
  context.store = new StateStore(context, firstAnswer);

  context.tabState = new TabStateStore(context.tabStorage, name);
  context.lastLogin = new LastLoginStore(context.siteStorage, name, context.lifecycle);
  context.returnUrls = new ReturnUrls(context);
  context.issuedLogoutUrl = new IssuedLogoutUrl(context);
  context.cache = new StartupCache(context, firstAnswer);
  context.tokenStore = new TokenStore(context);
  context.pendingLogouts = new PendingLogouts(context);

  context.gate = new TokenGate(context);
  context.tabSync = new TabSync(context);
  context.metadata = new MetadataService(context);
  context.refreshScheduler = new RefreshScheduler(context);
  context.accessTokens = new AccessTokens(context);
  context.authorizer = new TokenAuthorizer(context);

  context.outsideArrival = new OutsideArrival(context);
  context.loopGuard = new LoopGuard(context);
  context.login = new Login(context);
  context.logoutQueue = new LogoutQueue(context);
  context.logout = new Logout(context);
  context.nextDocument = new NextDocument(context);
  context.startup = new Startup(context);

  context.idleTimeout = new IdleTimeout(context);
  context.reauth = new Reauth(context);
  context.monitor = new SessionMonitor(context);
  context.proofSigner = new DPoPHandle(context);
  context.tokenSelector = new OrganizationSelector(context);
  context.grantRules = new OrganizationRules(context);
  context.organizations = new Organizations(context);
  context.frameLogin = frameLogin(context);
  context.popupLogin = popupLogin(context);
  return context;
}
