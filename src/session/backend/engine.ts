import { AuthError, sessionOver, settingError } from '../../oidc/errors.js';
import type { ResponseHead } from '../../oidc/http.js';
import { isSecure, parseUrl, sameDocument, sameOrigin } from '../../oidc/url.js';
import { NAVIGATION_TIMEOUT_SECONDS, noop, type Stop } from '../../platform/ports.js';
import { pause } from '../../platform/timers.js';
import { addRules } from '../rules/add-rules.js';
import type { LoginCause, RuledEngine } from '../rules/context.js';
import { CORRECTION_SECONDS } from '../rules/logins.js';
import { loginOptionsIn, logoutOptionsIn } from '../rules/method-inputs.js';
import { Requests, type Authorizer, type InTurn } from '../rules/requests.js';
import { unmetStrength, type Authentication } from '../rules/strength.js';
import type { Observer } from '../shared/announcer.js';
import type { Target } from '../shared/api-request.js';
import type { Call, Engine, Handover, SendWith } from '../shared/engine.js';
import type { Configuration } from '../shared/options.js';
import type { View } from '../shared/snapshot.js';
import type { LoginOptions, LoginResult, LogoutOptions } from '../shared/types.js';
import type { BackendContext, BackendPorts } from './context.js';
import { oauth2Proxy, plainContract } from './contracts.js';
import { Departures } from './departure.js';
import { BackendLogin } from './login.js';
import { logOut, logoutFailed } from './logout.js';
import { BackendMonitor, CSRF_HEADER } from './monitor.js';
import { readSettings } from './settings.js';
import { BackendState, withAdvice } from './state.js';
import { TabUsers } from './tab-users.js';

/** How much the clocks of the backend and Keycloak may differ. */
const LEEWAY_SECONDS = 5;

const unavailable = (what: string): Promise<never> =>
  Promise.reject(settingError('backend', `With backend, ${what}`));

/** A session whose tokens are on a server. The page has only that server's cookie, and asks it who is signed in. */
export class BackendEngine implements Engine, RuledEngine, Authorizer {
  observer?: Observer;
  resumed?: Engine['resumed'];
  readonly idleWarning = { hold: noop };
  readonly page: Engine['page'];
  readonly log: Engine['log'];
  readonly guard: Engine['guard'];
  readonly requests: Requests;
  readonly #context: BackendContext;
  /** Resolves when the backend has first been asked. */
  #loaded?: Promise<unknown>;
  #stops?: Stop[];
  #loggingOut?: Promise<void>;

  constructor(ports: BackendPorts, { name, configuration, logoutMarker, firstAnswer }: Handover) {
    const given: Partial<BackendContext> = {
      ...ports,
      name,
      engine: this,
      configuration,
      logoutMarker,
    };
    const context = given as BackendContext;
    addRules(context, firstAnswer);
    context.state = new BackendState(context, firstAnswer.view);
    context.monitor = new BackendMonitor(context);
    context.departures = new Departures(context);
    context.tabUsers = new TabUsers(context);
    context.documentUser.sub = context.tabUsers.renderedFor;
    context.login = new BackendLogin(context);
    this.#context = context;
    this.page = context.page;
    this.log = context.log;
    this.guard = context.guard;
    this.requests = new Requests(this, ports);
  }

  get authentication(): Authentication | undefined {
    const { user } = this.view.snapshot;
    return user ? this.#context.state.authenticationOf(user) : undefined;
  }

  get view(): View {
    return this.#context.state.view;
  }

  /** The page does not know the client, so the account console has no link back. */
  get accountUrl(): string | null {
    const issuer = parseUrl(this.view.snapshot.user?.iss);
    return issuer && isSecure(issuer) && issuer.pathname.includes('/realms/')
      ? `${issuer.href}/account`
      : null;
  }

  get isBarred(): boolean {
    const { monitor, policies } = this.#context;
    return monitor.isInOutage || monitor.isSigningOut || policies.hasUnreadable;
  }

  /** Carries on from the first stage. */
  start({ configuration, firstAnswer, begun }: Handover): void {
    begun?.popup?.close();
    this.configure(configuration);
    if (begun)
      this.resumed =
        begun.method === 'login' ? this.login(begun.options) : this.logout(begun.options, begun.id);
    this.#loaded =
      this.resumed?.catch(() => this.#context.monitor.check()) ?? this.#load(firstAnswer.settledAt);
  }

  configure(configuration: Configuration): void {
    const context = this.#context;
    const { name, page, policies, state, monitor } = context;
    const { settings, callers, error } = readSettings(configuration, page);
    context.configuration = configuration;
    context.settings = settings;
    context.contract = (settings.backendType ? oauth2Proxy : plainContract)(name.split(' ')[0] as string);
    const { isAdded } = policies.update(callers, page);
    if (configuration.callers.size) this.#stops ??= monitor.listen();
    else {
      this.#stops?.forEach((stop) => stop());
      this.#stops = undefined;
    }
    monitor.schedule();
    // The login comes first, so that a user who is too weak for the new tag is withheld and has not signed out.
    if (isAdded && this.#loaded && state.current.phase === 'settled') this.#signInIfRequired();
    const known = state.current.settingsError;
    state.set({ settingsError: known?.hint === error?.hint ? known : error });
  }

  login(options: LoginOptions, cause?: LoginCause): Promise<LoginResult> {
    const { monitor, failures, login, policies } = this.#context;
    // Only the user can overtake a logout.
    const isSigningOut = this.#loggingOut ?? (monitor.isSigningOut && failures.recent);
    return isSigningOut
      ? Promise.resolve('cancelled')
      : login.start(policies.withStrength(loginOptionsIn(options)), cause);
  }

  logout(options?: LogoutOptions, begunId?: string): Promise<void> {
    this.#context.login.cancel();
    this.#loggingOut ??= logOut(this.#context, logoutOptionsIn(options), begunId).finally(() => {
      this.#loggingOut = undefined;
    });
    return this.#loggingOut;
  }

  checkTokens(): void {
    this.#context.monitor.followLogout();
  }

  readonly stayActive = noop;

  report(error: AuthError): void {
    this.#context.state.set({ error });
  }

  retry(): Promise<unknown> {
    return this.#context.monitor.check();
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
    const response = await this.#context.monitor.check();
    if (response instanceof AuthError) throw response;
    if (!response) throw sessionOver();
    return { ...response.user };
  }

  allows(url: string): boolean {
    return !!sameOrigin(url, this.#context.page.url());
  }

  adviceFor(origin: string): string {
    return `The backend's cookie does not reach ${origin}. Have the backend forward that API.`;
  }

  /** The backend has refreshed whatever can be refreshed, so no request is repeated. */
  async authorize<Result extends ResponseHead>(
    call: Call,
    { url }: Target,
    send: SendWith<Result>,
    inTurn: InTurn,
  ): Promise<Result> {
    const { monitor } = this.#context;
    const response = await inTurn(async () => {
      await this.#requireUser(call);
      return send({ ...CSRF_HEADER }).catch((error: unknown) => {
        // A redirect to Keycloak's form looks like this too.
        if (!call.signal.aborted) void monitor.check();
        throw error;
      });
    });
    const isRedirected = !response.status || (response.url && !sameDocument(response.url, url));
    if (response.status === 401) await this.#checkAfter401(call);
    else if (isRedirected) void monitor.check();
    return response;
  }

  /** Waits until it is known who is signed in. The cookie may have become another user's, so that includes a check under way. */
  async settled(): Promise<void> {
    const { state, monitor } = this.#context;
    await this.#loaded;
    await (monitor.checking ?? (monitor.isInOutage && !state.current.principal && monitor.check()));
  }

  /** The app gets the 401 once the page knows whether the session has ended, unless another user has signed in. */
  async #checkAfter401(call: Call): Promise<void> {
    call.signal.throwIfAborted();
    const before = this.view.snapshot.identity;
    call.reportsEnd = true;
    await this.#context.monitor.check();
    // A second user is not shown, so the backend's answer has to tell.
    if (this.#context.state.current.principal && this.view.snapshot.identity !== before)
      throw sessionOver(true);
  }

  async #requireUser(call: Call): Promise<void> {
    const { state, monitor } = this.#context;
    await this.settled();
    monitor.followLogout();
    call.signal.throwIfAborted();
    if (this.#loggingOut && state.view.snapshot.user) throw sessionOver();
    if (!state.view.snapshot.user && monitor.isInOutage && state.current.error) throw state.current.error;
    if (!state.view.snapshot.user)
      throw new AuthError('not_signed_in', 'Wait until status is signed-in, or call login().');
  }

  async #load(settledAt = Infinity): Promise<void> {
    const { page, clock, failures, admissions, state, monitor, departures } = this.#context;
    const response = await monitor.ask();
    if (state.current.phase !== 'loading') return monitor.show(response);
    const departure = departures.take(state.serverTime);
    const user = response instanceof AuthError ? undefined : response?.user;
    const cameBack = page.arrival() === 'history';
    let error: AuthError | undefined;

    if (departure?.purpose === 'logout' && user) {
      monitor.endLogout(departure.logoutId);
      error = logoutFailed();
    } else if (departure?.purpose === 'login' && user && !cameBack) {
      const leeway = user.auth_time === departure.authTime ? 0 : LEEWAY_SECONDS;
      const login = state.authenticationOf(user);
      error = withAdvice(unmetStrength(login, departure, departure.at - login.skew - leeway));
      // The note may be from a login whose own page never read it.
      const finishedAt = Math.max(departure.at, user.auth_time ?? 0) - login.skew;
      if (!error) admissions.noteOwnLogin(login, finishedAt, Number(departure.maxAge ?? Infinity));
      monitor.announceLogin();
    }
    if (error || (departure && cameBack)) failures.record();

    const hasArrived = departure?.purpose === 'login' ? user : response === null;
    // A page that has looked loaded for a while stays where it is.
    const mayLeave = (): boolean => clock.now() < settledAt + CORRECTION_SECONDS;
    if (departure && hasArrived && !error && !cameBack && mayLeave() && departures.goOn(departure)) {
      if (!response) monitor.endLogout(monitor.lastAskedDuring);
      // In case the page stays after all.
      await pause(clock, NAVIGATION_TIMEOUT_SECONDS);
    }
    monitor.show(response, error);
    if (state.current.phase !== 'loading') return;
    const isLeaving = mayLeave() && this.#signInIfRequired();
    if (!isLeaving) state.set({ phase: 'settled' });
  }

  /** Starts the login that a `login-required` tag needs, and returns whether it has. */
  #signInIfRequired(): boolean {
    const { policies, failures, state } = this.#context;
    const { unmetPolicy } = state;
    const { mode, options } = policies.leading(unmetPolicy);
    if (mode !== 'login-required' || (state.current.principal && !unmetPolicy)) return false;
    if (this.isBarred || this.#loggingOut || state.hasJustEnded || failures.recent) return false;
    this.#context.login
      .start(loginOptionsIn(options), { onLoad: true })
      .catch(this.log.swallow('The login on load'));
    return true;
  }
}
