import type { ResponseHead, Send } from '../../oidc/http.js';
import type { Organization } from '../../oidc/organizations.js';
import { escapeUrl, withQuery } from '../../oidc/url.js';
import type { Ports, Stop } from '../../platform/ports.js';
import { readRequest, type ApiRequest } from '../shared/api-request.js';
import type { Observer } from '../shared/announcer.js';
import type {
  AuthorizedRequest,
  BegunCall,
  Engine,
  Handover,
  KeycloakClient,
  SendWith,
} from '../shared/engine.js';
import {
  leavesOrganization,
  mergeOptions,
  ownOptions,
  sharedRequirementsOf,
  type Configuration,
} from '../shared/options.js';
import type { View } from '../shared/snapshot.js';
import type { TokenSet } from '../shared/startup-cache.js';
import type {
  GetTokenOptions,
  LoginOptions,
  LoginResult,
  LogoutOptions,
  Needs,
  Verdict,
} from '../shared/types.js';
import { UserGestures } from '../rules/user-gestures.js';
import { Lifecycle, type TimedFlow } from '../rules/lifecycle.js';
import { Log } from '../rules/log.js';
import { withLogging } from './core/logged-ports.js';
import { MetadataService } from './core/metadata-service.js';
import { loginOptionsIn, logoutOptionsIn } from '../rules/method-inputs.js';
import { OutsideArrival } from './core/outside-arrival.js';
import { Policies, type Policy } from '../rules/policies.js';
import { parseSettings, type Settings } from './core/settings.js';
import { StateStore } from './core/state-store.js';
import { TabStateStore } from './core/tab-state.js';
import { shownTokensOf } from './core/token-set.js';
import type { Deps } from './context.js';
import { DPoPHandle } from './features/dpop/dpop-handle.js';
import { AuthorizedFetch } from './tokens/authorizer.js';
import { Guard } from '../rules/guard.js';
import { IdleTimeout } from '../rules/idle-timeout.js';
import { OrganizationRules } from './features/organizations/grant-rules.js';
import { OrganizationSelector } from './features/organizations/organization-selector.js';
import { Organizations } from './features/organizations/organizations.js';
import { popupLogin } from './features/popup-login.js';
import { Reauth } from '../rules/reauth.js';
import { SessionMonitor } from './features/session-monitor.js';
import { frameLogin } from './features/frame-login.js';
import { LastLoginStore } from './login/last-login.js';
import { Login, type LoginTrigger } from './login/login.js';
import { LoopGuard } from './login/loop-guard.js';
import { ReturnUrls } from './login/return-urls.js';
import { IssuedLogoutUrl } from './logout/issued-logout-url.js';
import { LogoutMarker } from './logout/logout-phases.js';
import { LogoutQueue } from './logout/logout-queue.js';
import { Logout } from './logout/logout.js';
import { PendingLogouts } from './logout/pending-logouts.js';
import { Startup } from './startup/startup.js';
import { AccessTokens } from './tokens/access-tokens.js';
import { RefreshScheduler } from './tokens/refresh-scheduler.js';
import { StartupCache } from './tokens/startup-cache.js';
import { TabSync } from './tokens/tab-sync.js';
import { TokenGate } from './tokens/token-gate.js';
import { TokenStore } from './tokens/token-store.js';

/** A session whose tokens are in the browser. This is the only file that imports the features: it wires them to the core flows. */
export class BrowserEngine implements Engine {
  observer?: Observer;
  resumed?: Engine['resumed'];
  readonly log: Log;
  readonly idleWarning: IdleTimeout;
  readonly keycloak: KeycloakClient;
  protected readonly store: StateStore;
  protected readonly organizations: Organizations;
  protected readonly deps: Deps<
    'tokenStore' | 'tokenSelector' | 'lastLogin' | 'logoutMarker' | 'page' | 'clock' | 'network'
  > & { gate: TokenGate };
  readonly #accessTokens: AccessTokens;
  readonly #requests: AuthorizedFetch;
  readonly #startup: Startup;
  readonly #guard: Guard;
  readonly #reauth: Reauth;
  readonly #login: Login;
  readonly #logout: Logout;
  /** Their timers run while the session has a caller. */
  readonly #timed: TimedFlow[];
  #stops?: Stop[];
  #configuration: Configuration;
  #settings: Settings;
  readonly #policies = new Policies();

  constructor(plainPorts: Ports, handover: Handover) {
    const { name, configuration, markerRecord, firstAnswer } = handover;
    this.#configuration = configuration;
    this.#settings = parseSettings(configuration.options, plainPorts.page);
    const log = (this.log = new Log(plainPorts, () => this.#settings.debug));
    const send: Send = (request) =>
      plainPorts.network.send({ credentials: this.#settings.credentials, ...request });
    const ports = withLogging({ ...plainPorts, network: { ...plainPorts.network, send } }, log);
    const store = (this.store = new StateStore(ports.clock, log, firstAnswer, (event) => {
      const isAccepted = this.observer?.(event);
      if (!event) this.#reauth?.update();
      return isAccepted;
    }));
    const lifecycle = new Lifecycle();

    const base = {
      ...ports,
      name,
      log,
      store,
      lifecycle,
      markerRecord,
      policies: () => this.#policies.all,
      options: () => this.#configuration.options,
      settings: () => this.#settings,
      onLoadPolicy: (): Policy => this.#policies.leading(gate.unmetPolicy),
      isClientRouted: () => !!this.#configuration.isClientRouted,
      tabState: new TabStateStore(ports.tabStorage, name),
      lastLogin: new LastLoginStore(ports.siteStorage, name, lifecycle),
      logoutMarker: new LogoutMarker(markerRecord, ports.clock),
      gestures: new UserGestures(ports),
    };
    const timeLimit = (this.idleWarning = new IdleTimeout({
      ...base,
      checkTokens: () => this.checkTokens(),
      logOut: () => this.#logout.run({}, 'idle'),
    }));
    const tokenSelector = new OrganizationSelector(base);
    const issuedLogoutUrl = new IssuedLogoutUrl(base);
    const cache = new StartupCache(
      {
        ...base,
        timeLimit,
        tokenSelector,
        configuration: () => this.#configuration,
        needsRefreshOnLoad: () => issuedLogoutUrl.exists,
        accountUrlFor: (tokenSet) => this.#accountUrlFor(tokenSet),
      },
      firstAnswer,
    );
    const stores = {
      ...base,
      timeLimit,
      tokenSelector,
      issuedLogoutUrl,
      cache,
      tokenStore: new TokenStore({ ...base, tokenSelector, cache }),
      pendingLogouts: new PendingLogouts(base),
      returnUrls: new ReturnUrls(base),
      outsideArrival: new OutsideArrival(base),
      loopGuard: new LoopGuard(base),
    };
    const gate: TokenGate = new TokenGate(stores);
    const services = {
      ...stores,
      gate,
      metadata: new MetadataService(stores),
      proofSigner: new DPoPHandle(stores),
      tabSync: new TabSync({ ...stores, gate }),
    };
    const queue = {
      ...services,
      grantRules: new OrganizationRules(services),
      logoutQueue: new LogoutQueue(services),
    };
    const deps = { ...queue, frameLogin: frameLogin(queue), logout: (this.#logout = new Logout(queue)) };
    this.deps = deps;

    const login = (this.#login = new Login({ ...deps, popupLogin: popupLogin(deps) }));
    const refreshScheduler = new RefreshScheduler(deps);
    const accessTokens = (this.#accessTokens = new AccessTokens({ ...deps, refreshScheduler }));
    const { stepUp } = (this.#reauth = new Reauth({
      ...deps,
      accessTokens,
      callerOptions: () =>
        [...this.#configuration.callers.values()]
          .map(({ options }) => ownOptions(options))
          .reduce(mergeOptions, {}) as LoginOptions,
      routeLevel: (sub) => this.#guard.levels.get(sub),
      startLogin: (options) => this.login(options),
      closePopup: () => login.closePopup(),
    }));
    const requests = (this.#requests = new AuthorizedFetch({ ...deps, accessTokens, stepUp }));
    this.organizations = new Organizations({ ...deps, accessTokens, login });
    this.#startup = new Startup({ ...deps, login, confirmSelection: this.organizations.confirm });
    this.#guard = new Guard({
      ...deps,
      view: () => store.view,
      settled: () => accessTokens.settled().then(() => !store.state.kept || accessTokens.outlastExpiry()),
      meets: (strength) => gate.meets((store.state.tokenSet ?? store.state.kept) as TokenSet, strength),
      isBarred: () => this.#policies.hasUnreadable,
      report: (error) => store.apply({ type: 'failed', error }),
      failures: login.failures,
      startLogin: (...args) => this.login(...args).finally(() => gate.enforce()),
    });
    const monitor = new SessionMonitor({ ...deps, refreshScheduler });
    this.keycloak = {
      issuer: this.#settings.issuer,
      clientId: this.#settings.clientId,
      get tokens() {
        const { tokenSet } = store.state;
        return tokenSet && shownTokensOf(tokenSet);
      },
      provider: () => deps.metadata.provider(),
      login: (options, trigger) => this.login(options, trigger),
      createLoginUrl: (options) => login.createUrl(loginOptionsIn(options)),
      logout: (options, url) => this.logout(options, url),
      recheck: () => monitor.ask(),
      noteLogoutUrl: () => issuedLogoutUrl.add(),
      getAccount: () => requests.getAccount(),
      send(input) {
        const request = readRequest(ports, input);
        return requests.authorize(request, request.send);
      },
    };

    this.#timed = [refreshScheduler, timeLimit, monitor];
    store.observers.add((event) => void (event || this.#reschedule()));
  }

  get ports(): Engine['ports'] {
    return this.deps;
  }

  get view(): View {
    return this.store.view;
  }

  get accountUrl(): string | null {
    return this.#accountUrlFor(this.store.state.tokenSet);
  }

  get memberships(): Engine['memberships'] {
    return this.organizations.memberships;
  }

  /** Carries on from the first stage. */
  start(handover: Handover): void {
    this.configure(handover.configuration);
    this.#startup.start(handover);
    if (handover.begun) this.resumed = this.#resume(handover.begun);
  }

  configure(configuration: Configuration): void {
    const isSharedChanged = sharedRequirementsOf(this.#configuration) !== sharedRequirementsOf(configuration);
    if (leavesOrganization(this.#configuration.options.organization, configuration.options.organization))
      this.store.endCalls();
    this.#settings = parseSettings(configuration.options, this.deps.page);
    this.#configuration = configuration;
    const { isAdded, isRemoved } = this.#policies.update(configuration.callers, this.deps.page);

    // With no caller the idle timeout does not run, so nothing may be kept.
    this.store.keepsContent = this.#settings.reauth && configuration.callers.size > 0;
    if (!this.store.keepsContent) this.#reauth.cancel();
    if (configuration.callers.size) this.#stops ??= this.#timed.map((flow) => flow.start());
    else this.#stops = void this.#stops?.forEach((stop) => stop());
    this.#reschedule();
    if (isAdded || isSharedChanged) this.#startup.reconsider();
    // A session that was too weak for a tag may show again when that has gone.
    else if (isRemoved && !this.store.state.tokenSet) this.#startup.reconsider({ mayNavigate: false });
  }

  login(options: LoginOptions, trigger?: LoginTrigger): Promise<LoginResult> {
    return this.#login.start(loginOptionsIn(options), trigger);
  }

  logout(options?: LogoutOptions, url?: string): Promise<void> {
    return this.#logout.run({ ...logoutOptionsIn(options), url });
  }

  guard(needs: Needs | undefined, loginOptions: LoginOptions): Promise<Verdict> {
    return this.#guard.run(needs, loginOptions);
  }

  permits(needs: Needs): boolean {
    return this.#guard.permits(needs);
  }

  checkTokens(): void {
    this.deps.gate.enforce();
  }

  retry(): Promise<unknown> {
    return this.organizations.retry() ?? this.getToken({ force: true });
  }

  getToken(options?: GetTokenOptions): Promise<string> {
    return this.#accessTokens.getToken(options);
  }

  fetch(request: ApiRequest): Promise<Response> {
    return this.#requests.fetch(request);
  }

  getHeaders(url: string | URL, method?: string): Promise<Record<string, string>> {
    return this.#requests.getHeaders(url, method);
  }

  mayHaveToken(url: string): boolean {
    return this.#requests.mayHaveToken(url);
  }

  authorize<Result extends ResponseHead>(
    request: AuthorizedRequest,
    send: SendWith<Result>,
  ): Promise<Result> {
    return this.#requests.authorize(request, send);
  }

  loadUserInfo(): Promise<Record<string, unknown>> {
    return this.#requests.loadUserInfo();
  }

  loadOrganizations(): Promise<Organization[]> {
    return this.organizations.list();
  }

  switchOrganization(alias: string): Promise<void> {
    return this.organizations.switchTo(alias);
  }

  stayActive(): void {
    this.idleWarning.stayActive();
  }

  async #resume(begun: BegunCall): Promise<LoginResult | void> {
    if (begun.method === 'login')
      return this.login(begun.options, { resumed: begun }).catch((error: unknown) => {
        begun.popup?.close();
        this.store.apply({ type: 'settled' });
        throw error;
      });
    // Another tab may have finished the logout, or have signed in since.
    if (this.deps.logoutMarker.during('unconfirmed')?.id === begun.id) return this.logout(begun.options);
  }

  /** Keycloak links back only to a URL that is registered. */
  #accountUrlFor(tokenSet?: TokenSet): string | null {
    const { issuer, clientId, redirectUri } = this.#settings;
    if (!issuer.includes('/realms/')) return null;
    const back = redirectUri ?? this.deps.lastLogin.registeredUrl(tokenSet) ?? this.deps.page.url();
    return withQuery(`${issuer}/account`, { referrer: clientId, referrer_uri: escapeUrl(back) });
  }

  #reschedule(): void {
    for (const flow of this.#timed) flow.schedule();
  }
}
