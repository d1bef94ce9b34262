import { AuthError, sessionOver, settingError } from '../../oidc/errors.js';
import type { ResponseHead } from '../../oidc/http.js';
import type { User } from '../../oidc/id-token.js';
import { isSecure, parseUrl, sameDocument, sameOrigin } from '../../oidc/url.js';
import { NAVIGATION_TIMEOUT_SECONDS, noop, type Stop } from '../../platform/ports.js';
import { pause } from '../../platform/timers.js';
import { Guard, LoginFailures } from '../rules/guard.js';
import { Log } from '../rules/log.js';
import { CORRECTION_SECONDS } from '../rules/login-limits.js';
import { loginOptionsIn, logoutOptionsIn } from '../rules/method-inputs.js';
import { Policies } from '../rules/policies.js';
import { Requests, type Authorizer } from '../rules/requests.js';
import { UserGestures } from '../rules/user-gestures.js';
import type { Observer } from '../shared/announcer.js';
import type { Target } from '../shared/api-request.js';
import type { Call, Engine, Handover, SendWith } from '../shared/engine.js';
import type { Configuration } from '../shared/options.js';
import type { ParsedOptions } from '../shared/settings.js';
import type { View } from '../shared/snapshot.js';
import type { LoginOptions, LoginResult, LogoutOptions } from '../shared/types.js';
import type { BackendDeps, BackendPorts } from './context.js';
import { oauth2Proxy, plainContract } from './contracts.js';
import { Departures } from './departure.js';
import { Login, type FlowDeps } from './login.js';
import { logOut, logoutFailed } from './logout.js';
import { CSRF_HEADER, SessionMonitor } from './monitor.js';
import { readSettings } from './settings.js';
import { BackendState, unmetStrength } from './state.js';

/** How much the clocks of the backend and Keycloak may differ. */
const LEEWAY_SECONDS = 5;

const unavailable = (what: string): Promise<never> =>
  Promise.reject(settingError('backend', `With backend, ${what}`));

/** A session whose tokens are on a server. The page has only that server's cookie, and asks it who is signed in. */
export class BackendEngine implements Engine, Authorizer {
  observer?: Observer;
  resumed?: Engine['resumed'];
  readonly log: Log;
  readonly idleWarning = { hold: noop };
  readonly #deps: FlowDeps;
  readonly #login: Login;
  readonly guard: Guard;
  readonly requests: Requests;
  /** Resolves when the backend has first been asked. */
  #loaded?: Promise<unknown>;
  #settings: ParsedOptions;
  #stopMonitor?: Stop;
  #loggingOut?: Promise<void>;

  constructor(ports: BackendPorts, { name, configuration, logoutMarker, firstAnswer }: Handover) {
    const gestures = new UserGestures(ports);
    const contractOf = (): typeof plainContract => (this.#settings.backendType ? oauth2Proxy : plainContract);
    this.#settings = readSettings(configuration, ports.page).settings;
    const base: BackendDeps = {
      ...ports,
      name,
      logoutMarker,
      gestures,
      settings: () => this.#settings,
      contract: () => contractOf()(name.split(' ')[0] as string),
      policies: new Policies(),
      failures: new LoginFailures(gestures),
      log: (this.log = new Log(ports, () => this.#settings.debug)),
      tell: (event) => this.observer?.(event) !== false,
    };
    const state = new BackendState(base, firstAnswer.view);
    const monitor = new SessionMonitor(base, state);
    const deps = (this.#deps = { ...base, state, monitor, departures: new Departures(base) });
    this.#login = new Login(deps);
    this.requests = new Requests(this, ports.page);
    this.guard = new Guard({
      ...deps,
      view: () => state.view,
      settled: () => this.#settled(),
      meets: (strength) => !state.unmet(state.view.snapshot.user as User, strength),
      isBarred: () => this.#isBarred,
      report: (error) => state.set({ error }),
      startLogin: (options, trigger) => this.login(options, trigger),
    });
  }

  get ports(): Engine['ports'] {
    return this.#deps;
  }

  get view(): View {
    return this.#deps.state.view;
  }

  /** The page does not know the client, so the account console has no link back. */
  get accountUrl(): string | null {
    const issuer = parseUrl(this.view.snapshot.user?.iss);
    return issuer && isSecure(issuer) && issuer.pathname.includes('/realms/')
      ? `${issuer.href}/account`
      : null;
  }

  /** Whether no login could help now. */
  get #isBarred(): boolean {
    const { monitor, policies } = this.#deps;
    return monitor.isInOutage || monitor.isSigningOut || policies.hasUnreadable;
  }

  /** Carries on from the first stage. */
  start({ configuration, firstAnswer, begun }: Handover): void {
    begun?.popup?.close();
    this.configure(configuration);
    if (begun)
      this.resumed = begun.method === 'login' ? this.login(begun.options) : this.logout(begun.options);
    this.#loaded = this.resumed?.catch(() => this.#deps.monitor.check()) ?? this.#load(firstAnswer.settledAt);
  }

  configure(configuration: Configuration): void {
    const { page, policies, state, monitor } = this.#deps;
    const { settings, callers, error } = readSettings(configuration, page);
    this.#settings = settings;
    const { isAdded } = policies.update(callers, page);
    if (callers.size) this.#stopMonitor ??= monitor.start();
    else this.#stopMonitor = void this.#stopMonitor?.();
    // The login comes first, so that a user who is too weak for the new tag is withheld and has not signed out.
    if (isAdded && state.current.phase === 'settled') this.#signInIfRequired();
    const known = state.current.settingsError;
    state.set({ settingsError: known?.hint === error?.hint ? known : error });
  }

  login(options: LoginOptions, trigger?: { replace?: boolean }): Promise<LoginResult> {
    const { monitor, failures } = this.#deps;
    // Only the user can overtake a logout.
    const isSigningOut = this.#loggingOut ?? (monitor.isSigningOut && failures.isRecent);
    return isSigningOut ? Promise.resolve('cancelled') : this.#login.start(loginOptionsIn(options), trigger);
  }

  logout(options?: LogoutOptions): Promise<void> {
    this.#login.cancel();
    return (this.#loggingOut ??= logOut(this.#deps, logoutOptionsIn(options)).finally(
      () => (this.#loggingOut = undefined),
    ));
  }

  checkTokens(): void {
    this.#deps.monitor.followLogout();
  }

  readonly stayActive = noop;

  retry(): Promise<unknown> {
    return this.#deps.monitor.check();
  }

  getToken(): Promise<string> {
    return unavailable('the page has no token. Use fetch() or getHeaders().');
  }

  loadOrganizations(): Promise<never> {
    return unavailable("organizations are the backend's job.");
  }

  switchOrganization(): Promise<never> {
    return this.loadOrganizations();
  }

  async loadUserInfo(call: Call): Promise<Record<string, unknown>> {
    await this.#requireUser(call);
    const response = await this.#deps.monitor.check();
    if (response instanceof AuthError) throw response;
    if (!response) throw sessionOver();
    return { ...response.user };
  }

  allows(url: string): boolean {
    return !!sameOrigin(url, this.#deps.page.url());
  }

  adviceFor(origin: string): string {
    return `The backend's cookie does not reach ${origin}. Have the backend forward that API.`;
  }

  /** The backend has refreshed whatever can be refreshed, so no request is repeated. */
  async authorize<Result extends ResponseHead>(
    call: Call,
    { url }: Target,
    send: SendWith<Result>,
  ): Promise<Result> {
    const { monitor } = this.#deps;
    await this.#requireUser(call);
    const response = await send({ ...CSRF_HEADER }).catch((error: unknown) => {
      // A redirect to Keycloak's form looks like this too.
      if (!call.signal.aborted) void monitor.check();
      throw error;
    });
    const isRedirected = !response.status || (response.url && !sameDocument(response.url, url));
    if (response.status === 401 || isRedirected) void monitor.check();
    return response;
  }

  /** Waits until it is known who is signed in. The cookie may have become another user's, so that includes a check under way. */
  async #settled(): Promise<void> {
    const { state, monitor } = this.#deps;
    await this.#loaded;
    await (monitor.checking ?? (monitor.isInOutage && !state.current.principal && monitor.check()));
  }

  async #requireUser(call: Call): Promise<void> {
    const { state, monitor } = this.#deps;
    await this.#settled();
    monitor.followLogout();
    call.signal.throwIfAborted();
    if (this.#loggingOut && state.view.snapshot.user) throw sessionOver();
    if (!state.view.snapshot.user && monitor.isInOutage && state.current.error) throw state.current.error;
    if (!state.view.snapshot.user)
      throw new AuthError('not_signed_in', 'Wait until status is signed-in, or call login().');
  }

  async #load(settledAt = Infinity): Promise<void> {
    const { page, clock, failures, state, monitor, departures } = this.#deps;
    const response = await monitor.ask();
    if (state.current.phase !== 'loading') return monitor.show(response);
    const departure = departures.take(state.serverTime);
    const user = response instanceof AuthError ? undefined : response?.user;
    const cameBack = page.arrival() === 'history';
    let error: AuthError | undefined;

    if (departure?.purpose === 'logout' && user) {
      monitor.endLogout();
      error = logoutFailed();
    } else if (departure?.purpose === 'login' && user && !cameBack) {
      const leeway = user.auth_time === departure.authTime ? 0 : LEEWAY_SECONDS;
      error = unmetStrength(user, departure, departure.at - leeway);
      if (!error) state.noteOwnLogin(departure.maxAge);
      monitor.announceLogin();
    }
    if (error || (departure && cameBack)) failures.record();

    const hasArrived = departure?.purpose === 'login' ? user : response === null;
    if (departure && hasArrived && !error && !cameBack && departures.goOn(departure)) {
      if (!response) monitor.endLogout();
      // In case the page stays after all.
      await pause(clock, NAVIGATION_TIMEOUT_SECONDS);
    }
    monitor.show(response, error);
    if (state.current.phase !== 'loading') return;
    const isLeaving = clock.now() < settledAt + CORRECTION_SECONDS && this.#signInIfRequired();
    if (!isLeaving) state.set({ phase: 'settled' });
  }

  /** Starts the login that a `login-required` tag needs, and returns whether it has. */
  #signInIfRequired(): boolean {
    const { policies, failures, state } = this.#deps;
    const { unmetPolicy } = state;
    const { mode, options } = policies.leading(unmetPolicy);
    if (mode !== 'login-required' || (state.current.principal && !unmetPolicy)) return false;
    if (this.#isBarred || this.#loggingOut || state.hasJustEnded || failures.isRecent) return false;
    this.#login.start(loginOptionsIn(options), { onLoad: true }).catch(this.log.swallow('The login on load'));
    return true;
  }
}
