import { AuthError, sessionOver } from '../../oidc/errors.js';
import type { User } from '../../oidc/id-token.js';
import type { Organization } from '../../oidc/organizations.js';
import type { Stop } from '../../platform/ports.js';
import { Announcer } from '../shared/announcer.js';
import { readRequest } from '../shared/api-request.js';
import type { Engine } from '../shared/engine.js';
import {
  allApiOrigins,
  leavesOrganization,
  mergeOptions,
  namesSession,
  ownOptions,
  sessionName,
  withConfig,
  type AppRouting,
  type Caller,
} from '../shared/options.js';
import { parseOptions } from '../shared/settings.js';
import { freeze, hasRole, LOADING, type View } from '../shared/snapshot.js';
import type {
  GetTokenOptions,
  LoginOptions,
  LoginResult,
  LogoutOptions,
  Needs,
  Session,
  SessionEvent,
  SessionOptions,
  Snapshot,
  Status,
  TokenDetail,
  Verdict,
} from '../shared/types.js';
import { configError, loadConfig, type ConfigContext } from './load-config.js';
import { Loader } from './loader.js';
import type { Member, PageContext, PageSession } from './page-session.js';

export interface HandleContext extends PageContext, ConfigContext {
  readonly testHandle: Handle;
  sessionNamed(name: string): PageSession;
  subscribe<T>(read: () => T, listener: (value: T) => void): Stop;
}

/** The session as an app holds it. It keeps its callers' options, and forwards each call once it knows the session's name. */
export class Handle extends EventTarget implements Session, Member {
  declare addEventListener: Session['addEventListener'];
  declare removeEventListener: Session['removeEventListener'];

  declare readonly status: Status;
  declare readonly user: User | null;
  declare readonly tokens: TokenDetail | null;
  declare readonly error: AuthError | null;
  declare readonly accessTokenClaims: Snapshot['accessTokenClaims'];
  declare readonly activeOrganization: Organization | null;
  declare readonly sessionExpiresAt: number | null;

  /** None while `config` is being read, on a server, and in a test that has no mock yet. */
  session?: PageSession;
  routing: AppRouting = {};
  failedAt?: number;
  readonly #context: HandleContext;
  /** Each element, and under this handle the app. */
  readonly #callers = new Map<object, Caller>();
  /** All the options that were ever given, merged. */
  #given: SessionOptions = {};
  #config?: Loader<{ file: SessionOptions; name: string }>;
  #viewWithoutSession: View = { snapshot: LOADING };
  readonly #announcer = new Announcer(
    () => this.view,
    (event) => (event ? this.#dispatch(event) : this.#context.notify()),
  );

  constructor(context: HandleContext) {
    super();
    // Each field of the snapshot is a member too.
    for (const field of Object.keys(LOADING) as (keyof Snapshot)[])
      if (!(field in this)) Object.defineProperty(this, field, { get: () => this.snapshot[field] });
    this.#context = context;
  }

  get view(): View {
    return this.session?.view ?? this.#viewWithoutSession;
  }

  get snapshot(): Snapshot {
    return this.view.snapshot;
  }

  get engine(): Engine | undefined {
    return this.session?.engine;
  }

  get roles(): string[] {
    return [...this.snapshot.roles];
  }

  get ready(): Promise<void> {
    return this.#announcer.ready;
  }

  get accountUrl(): string | null {
    return this.session?.accountUrl ?? null;
  }

  readonly subscribe = (listener: (snapshot: Snapshot) => void): Stop =>
    this.#context.subscribe(() => this.snapshot, listener);

  login(options?: LoginOptions): Promise<LoginResult> {
    return this.loginAs({}, options);
  }

  /** A login by an element that has these settings. */
  loginAs(settings: SessionOptions, options?: LoginOptions): Promise<LoginResult> {
    return this.#withSession((session) => session.login(this.loginOptions(settings, options)));
  }

  register(options?: LoginOptions): Promise<LoginResult> {
    return this.login({ ...options, prompt: 'create' });
  }

  logout(options?: LogoutOptions): Promise<void> {
    return this.#withSession((session) => session.logout(options));
  }

  guard(needs?: Needs): Promise<Verdict> {
    return this.guardAs({}, needs);
  }

  guardAs(settings: SessionOptions, needs?: Needs): Promise<Verdict> {
    if (!this.session && this.error?.code === 'insecure_context') return Promise.resolve('signed-out');
    const guard = async (): Promise<Verdict> =>
      (this.engine ?? (await this.load())).guard(needs, this.loginOptions(settings));
    return this.#inOrganization(guard).catch(() => 'signed-out');
  }

  getToken(options?: GetTokenOptions): Promise<string> {
    if (this.engine) return this.engine.getToken(options);
    return this.#inOrganization(() => this.#withSession((session) => session.getToken(options)));
  }

  async fetch(input: RequestInfo | URL, init?: RequestInit): Promise<Response> {
    const request = readRequest(this.engine?.ports ?? this.#context.ports, input, init);
    return this.#withEngine((engine) => engine.fetch(request));
  }

  getHeaders(url: string | URL, method?: string): Promise<Record<string, string>> {
    return this.#withEngine((engine) => engine.getHeaders(url, method));
  }

  loadUserInfo(): Promise<Record<string, unknown>> {
    return this.#withEngine((engine) => engine.loadUserInfo());
  }

  loadOrganizations(): Promise<Organization[]> {
    return this.#withEngine((engine) => engine.loadOrganizations());
  }

  switchOrganization(alias: string): Promise<void> {
    return this.#withEngine((engine) => engine.switchOrganization(alias));
  }

  hasRole(role: string, clientId?: string): boolean {
    return hasRole(this.snapshot, role, clientId);
  }

  stayActive(): void {
    this.engine?.stayActive();
  }

  /** Resolves to the engine. After a failure, each call tries again. */
  load(): Promise<Engine> {
    return this.#withSession((session) => session.load());
  }

  /** A tag that names its session has login options of its own. One that only joins it starts from the app's. */
  loginOptions(settings: SessionOptions, options?: LoginOptions): LoginOptions {
    const app = namesSession(settings) ? {} : (this.#callers.get(this)?.options ?? {});
    const own = [app, settings].map((each) => ownOptions(this.#withFile(each)));
    return [...own, { ...options }].reduce(mergeOptions) as LoginOptions;
  }

  /** With no `key` the options are the app's, and add to what it gave before. */
  configure(caller: Caller, key: object = this): void {
    const before = key === this ? this.#callers.get(key)?.options : {};
    const options = mergeOptions(before, caller.options);
    // One part of an app must not take an origin away from another. A test sets them anew.
    if (before && caller.options.apiOrigins != null && this.#context.testHandle !== this)
      options.apiOrigins = allApiOrigins([this.#withFile(before), caller.options], this.#context.ports.page);
    this.#callers.set(key, { ...caller, options });
    this.#given = mergeOptions(this.#given, caller.options);
    if (this.session) this.session.configure(this.#withFile(caller.options));
    else if (this.#given.config) (this.#config ??= this.#configLoader(this.#given.config)).start();
  }

  withdraw(key: object): void {
    if (this.#callers.delete(key)) this.session?.configure();
  }

  setRouting(routing: AppRouting): void {
    this.routing = mergeOptions(this.routing, routing);
    this.session?.configure();
  }

  callers(): [object, Caller][] {
    return [...this.#callers].map(([key, caller]) => [
      key,
      { ...caller, options: this.#withFile(caller.options) },
    ]);
  }

  /** Moves this handle and its callers to a session, or to none. */
  join(session?: PageSession): void {
    const before = this.session;
    before?.members.delete(this);
    before?.configure();
    this.session = session;
    session?.members.add(this);
    session?.configure(this.#withFile(this.#given));
    this.observer();
  }

  readonly observer = (event?: SessionEvent): unknown =>
    event ? this.#dispatch(event, true) : this.#announcer.update();

  #dispatch({ type, detail }: SessionEvent, cancelable?: boolean): boolean {
    return this.dispatchEvent(new CustomEvent(type, { detail, cancelable }));
  }

  #withFile(options: SessionOptions): SessionOptions {
    return withConfig(this.#config?.value?.file, options);
  }

  /** The file, the code that reads it and the engine all load at once. Only an option beside `config` can say in time that the engine is the backend's. */
  #configLoader(config: string): Loader<{ file: SessionOptions; name: string }> {
    const context = this.#context;
    const { ports } = context;
    const read = async (): Promise<{ file: SessionOptions; name: string }> => {
      const loading = loadConfig(context, config, () => this.#given);
      const { backend, backendType } = this.#given;
      ((backend ?? backendType) ? context.backendModule : context.engineModule).start();
      const file = await loading;
      const options = withConfig(file, this.#given);
      const name = sessionName(options, ports.page);
      parseOptions(options, ports.page);
      return { file, name };
    };
    const onSettled = (): void => {
      const { value, error = null } = this.#config ?? {};
      if (error) this.#viewWithoutSession = { snapshot: freeze({ ...LOADING, status: 'signed-out', error }) };
      if (error) this.failedAt ??= ports.clock.now();
      if (!this.session) this.join(value && context.sessionNamed(value.name));
      context.notify();
    };
    const problem = 'which could not be fetched. Check the URL, the connection and connect-src';
    return new Loader(ports, read, onSettled, (cause) =>
      Object.assign(configError(config, problem), { recoverable: true, cause }),
    );
  }

  async #withSession<T>(act: (session: PageSession) => Promise<T>): Promise<T> {
    // With a session at hand the call is synchronous, which a popup and a logout rely on.
    if (!this.session) await this.#config?.load();
    if (!this.session) throw new AuthError('insecure_context', 'Use mockSession(), or a browser.');
    return act(this.session);
  }

  async #withEngine<T>(act: (engine: Engine) => Promise<T>): Promise<T> {
    return act(this.engine ?? (await this.#inOrganization(() => this.load())));
  }

  /** Waits, and fails if the page has left its organization meanwhile. The engine sees only the changes after its start. */
  async #inOrganization<T>(wait: () => Promise<T>): Promise<T> {
    const organization = (): SessionOptions['organization'] =>
      (this.session?.options ?? this.#given).organization;
    const before = organization();
    const result = await wait();
    if (leavesOrganization(before, organization())) throw sessionOver();
    return result;
  }
}
