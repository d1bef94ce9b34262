import { AuthError } from '../../oidc/errors.js';
import type { User } from '../../oidc/id-token.js';
import type { Organization } from '../../oidc/organizations.js';
import { noop, type Stop } from '../../platform/ports.js';
import { Announcer } from '../shared/announcer.js';
import { readRequest } from '../shared/api-request.js';
import type { Call, Engine } from '../shared/engine.js';
import {
  allApiOrigins,
  mergeOptions,
  namesSession,
  organizationConflict,
  organizationOf,
  ownOptions,
  sharedOptions,
  withConfig,
  withOrganizationOf,
  type AppRouting,
  type Caller,
  type Configuration,
} from '../shared/options.js';
import { LOGIN_OPTIONS, parseOption } from '../shared/settings.js';
import { freeze, hasRole, LOADING, type View } from '../shared/snapshot.js';
import type {
  GetTokenOptions,
  LoginOptions,
  LoginResult,
  LogoutOptions,
  Needs,
  Session as PublicSession,
  SessionEvent,
  SessionOptions,
  Snapshot,
  Status,
  TokenDetail,
  Verdict,
} from '../shared/types.js';
import { FirstAnswer } from './first-answer.js';
import { CallScope, IdentityTracker } from './identity.js';
import { configLoader } from './load-config.js';
import { codeNotLoaded, type Loader } from './loader.js';
import type { Registry } from './registry.js';

const optionsOf = (callers: Configuration['callers']): SessionOptions[] =>
  [...callers.values()].map(({ options }) => options);

const callerIds = new WeakMap<object, object>();

/** A key for a caller that does not keep its element from being collected. */
function idOf(key: object): object {
  if (!callerIds.has(key)) callerIds.set(key, {});
  return callerIds.get(key) as object;
}

/**
 * The session that apps and tags hold. It collects its callers' options, shows the first answer until the engine has
 * loaded and the engine's state from then on, and passes calls to the engine.
 *
 * One issuer and client has one engine on a page, and so one session that owns it. A session from `config` learns its name
 * late, and then follows the owner of that name. Under `mockSession()` every session follows the mock.
 */
export class Session extends EventTarget implements PublicSession {
  declare addEventListener: PublicSession['addEventListener'];
  declare removeEventListener: PublicSession['removeEventListener'];

  declare readonly status: Status;
  declare readonly identity: string | null;
  declare readonly user: User | null;
  declare readonly error: AuthError | null;
  declare readonly accessTokenClaims: Snapshot['accessTokenClaims'];
  declare readonly activeOrganization: Organization | null;
  declare readonly sessionExpiresAt: number | null;

  routing: AppRouting = {};
  /** Each tag, and under this session the app. */
  readonly callers = new Map<object, Caller>();
  /** Each gives the needs of the guarded routes that one router or component shows. */
  readonly shownRoutes = new Set<() => Needs[]>();
  readonly #registry: Registry;
  readonly #name?: string;
  readonly #isMock: boolean;
  /** All the options that were ever given, merged. An owner has those of its followers too. */
  #options: SessionOptions = {};
  #config?: Loader<{ file: SessionOptions; name: string }>;
  /** When the page was first told that `config` had failed, after which it has looked loaded. */
  #configFailedAt?: number;
  /** The owner of the name that `config` has given. */
  #followed?: Session;
  #requirers?: Configuration['requirers'];
  #conflict?: AuthError;
  #firstAnswer?: FirstAnswer;
  #engine?: Engine;
  #viewWithoutName: View = { snapshot: LOADING };
  readonly #identity = new IdentityTracker();
  readonly #announcer = new Announcer(
    () => this.view,
    (event) => (event ? this.#dispatch(event) : this.#registry.notify()),
  );

  /** A session has no name while `config` is read, on a server, and in a test before its mock. Only a mock brings an engine. */
  constructor(registry: Registry, name?: string, engine?: Engine) {
    super();
    // Each field of the snapshot is a member too.
    for (const field of Object.keys(LOADING) as (keyof Snapshot)[])
      if (!(field in this)) Object.defineProperty(this, field, { get: () => this.snapshot[field] });
    this.#registry = registry;
    this.#name = name;
    this.#isMock = !!engine;
    if (engine) this.#adopt(engine);
    else if (name) this.#firstAnswer = new FirstAnswer(registry, name, () => this.#update());
  }

  /** The session whose state this one shows. */
  get owner(): Session {
    return this.#isMock ? this : (this.#registry.mock ?? this.#followed ?? this);
  }

  /** The result of `sessionName()`, once it is known. */
  get name(): string | undefined {
    return this.owner.#name;
  }

  get engine(): Engine | undefined {
    return this.owner.#engine;
  }

  /** False for the session of a callback, until a tag or the app has given its settings. */
  get isConfigured(): boolean {
    return namesSession(this.#options);
  }

  /** Set while the session's callers name different organizations. Nobody gets in then. */
  get conflict(): AuthError | undefined {
    return this.owner.#conflict;
  }

  get view(): View {
    return this.#identity.view;
  }

  get snapshot(): Snapshot {
    return this.view.snapshot;
  }

  /** An expiry does not change the snapshot. A subscriber might call the API for that, and keep an unused session alive. */
  get tokens(): TokenDetail | null {
    const { tokens } = this.snapshot;
    return tokens && tokens.expires_at > this.#registry.ports.clock.now() ? tokens : null;
  }

  get roles(): string[] {
    return [...this.snapshot.roles];
  }

  get ready(): Promise<void> {
    return this.#announcer.ready;
  }

  get accountUrl(): string | null {
    return this.#stage?.accountUrl ?? null;
  }

  readonly subscribe = (listener: (snapshot: Snapshot) => void): Stop =>
    this.#registry.subscribe(() => this.snapshot, listener);

  login(options?: LoginOptions): Promise<LoginResult> {
    return this.loginAs({}, options);
  }

  /** A login by a tag that has these settings. With a name it begins synchronously, which a popup needs. */
  async loginAs(settings: SessionOptions, given?: LoginOptions): Promise<LoginResult> {
    const nameError = this.#registry.checkNames({ ...given }, 'option', LOGIN_OPTIONS);
    if (nameError) throw nameError;
    if (!this.name) await this.#untilNamed();
    const options = this.loginOptions(settings, given);
    if (this.engine) return this.engine.login(options);
    const hasBegun = this.owner.#firstAnswer?.beginLogin(options);
    // A failure to load the engine calls a login off, even if the next try works.
    return (hasBegun && (await (await this.load()).resumed)) || 'cancelled';
  }

  register(options?: LoginOptions): Promise<LoginResult> {
    return this.login({ ...options, prompt: 'create' });
  }

  async logout(options?: LogoutOptions): Promise<void> {
    if (!this.name) await this.#untilNamed();
    if (this.engine) return this.engine.logout(options);
    this.owner.#firstAnswer?.beginLogout(options);
    // Without the engine, the stored logout is sent by the next page that has one.
    const engine = await this.load().catch(noop);
    await engine?.resumed;
  }

  guard(needs?: Needs): Promise<Verdict> {
    return this.guardAs({}, needs);
  }

  guardAs(settings: SessionOptions, needs?: Needs): Promise<Verdict> {
    if (!this.name && this.error?.code === 'insecure_context') return Promise.resolve('signed-out');
    // With nobody signed in a guard asks for a login, and that may be anybody's.
    const scope = this.identity || this.status === 'loading' ? this.#identity.scope : new CallScope();
    return scope.run(async (call) => {
      const engine = this.engine ?? (await this.load().catch(noop));
      return engine?.guard.run(call, needs, this.loginOptions(settings)) ?? 'signed-out';
    });
  }

  getToken(options?: GetTokenOptions): Promise<string> {
    return this.currentScope().run(async (call) => {
      if (!this.engine) await this.#untilAnswered();
      const token = !options && !this.engine && this.tokens?.access_token;
      return token || (this.engine ?? (await this.load())).getToken(call, options);
    });
  }

  async fetch(input: RequestInfo | URL, init?: RequestInit): Promise<Response> {
    const request = readRequest((this.engine ?? this.#registry.ports).page, input, init);
    return this.call((engine, call) => engine.requests.fetch(call, request), request.signal);
  }

  getHeaders(url: string | URL, method?: string): Promise<Record<string, string>> {
    const given = url instanceof URL ? url.href : url;
    return this.call((engine, call) => engine.requests.headers(call, given, method));
  }

  loadUserInfo(): Promise<Record<string, unknown>> {
    return this.call((engine, call) => engine.loadUserInfo(call));
  }

  loadOrganizations(): Promise<Organization[]> {
    return this.call((engine, call) => engine.loadOrganizations(call));
  }

  /** A switch ends the identity that it was made for, so only its wait belongs to that. */
  async switchOrganization(alias: string): Promise<void> {
    const engine = await this.call((loaded) => this.ready.then(() => loaded));
    return engine.switchOrganization(alias);
  }

  hasRole(role: string, clientId?: string): boolean {
    return hasRole(this.snapshot, role, clientId);
  }

  stayActive(): void {
    this.engine?.stayActive();
  }

  /** Where a call that is made now belongs. A logout whose message has yet to arrive counts as known. */
  currentScope(): CallScope {
    if (this.engine) this.engine.checkTokens();
    else this.owner.#update();
    return this.#identity.scope;
  }

  /** Runs a task on the engine, as a call that belongs to the identity of `scope`. */
  call<T>(
    task: (engine: Engine, call: Call) => Promise<T>,
    signal?: AbortSignal | null,
    scope = this.currentScope(),
  ): Promise<T> {
    return scope.run(async (call) => {
      const engine = this.engine ?? (await this.load());
      const result = await task(engine, call);
      // Another tab may have begun a logout whose message has yet to arrive.
      engine.checkTokens();
      return result;
    }, signal);
  }

  /** Resolves to the engine. After a failure, each call tries again. */
  async load(): Promise<Engine> {
    await this.#untilAnswered();
    if (!this.engine) await this.#registry.engineModuleFor(this.name).load();
    return this.engine as Engine;
  }

  /** A tag that names its session has login options of its own. One that only joins it starts from the app's. */
  loginOptions(settings: SessionOptions, options?: LoginOptions): LoginOptions {
    const app = namesSession(settings) ? {} : (this.callers.get(this)?.options ?? {});
    const own = [app, settings].map((each) => ownOptions(this.#withFile(each)));
    return [...own, { ...options }].reduce(mergeOptions) as LoginOptions;
  }

  /** With no `key` the options are the app's, and add to what it gave before. */
  configure(caller: Caller, key: object = this): void {
    const { ports, testSession } = this.#registry;
    const before = key === this ? this.callers.get(key)?.options : {};
    const options = mergeOptions(before, caller.options);
    // One part of an app must not take an origin away from another. A test sets them anew.
    if (before && caller.options.apiOrigins != null && testSession !== this)
      options.apiOrigins = allApiOrigins([this.#withFile(before), caller.options], ports.page);
    this.callers.set(key, { ...caller, options });
    this.#addOptions(caller.options);
    if (!this.name && caller.options.config) {
      this.#config ??= configLoader(
        this.#registry,
        () => this.#options,
        () => this.#onConfigSettled(),
      );
      this.#config.start();
    }
    this.owner.reconfigure(key !== this);
  }

  /** Throws if the app's options name another organization than a tag has, or than another part of the app has given. */
  checkOrganization(options: SessionOptions): void {
    const isChange = !namesSession(options);
    const others = [...this.owner.#callers].filter(([key]) => !(isChange && key instanceof Session));
    const conflict =
      organizationOf(options) && organizationConflict([options, ...others.map(([, each]) => each.options)]);
    if (conflict) throw conflict;
  }

  withdraw(key: object): void {
    if (this.callers.delete(key)) this.owner.reconfigure();
  }

  setRouting(routing: AppRouting): void {
    this.routing = mergeOptions(this.routing, routing);
    this.owner.reconfigure();
  }

  /** For an owner: its followers or their callers have changed. `hasNewSettings` is for a tag or a file that has given some. */
  reconfigure(hasNewSettings = false): void {
    const callers = optionsOf(this.#callers);
    // The organization of a tag that has left stays, as for a tag that is moved, but not for the next page's tag.
    const holder = callers.find(organizationOf) ?? (hasNewSettings && {});
    if (holder && this.#name) this.#options = withOrganizationOf(this.#options, holder);
    const [before, conflict] = [this.#conflict, organizationConflict(callers)];
    if (conflict?.hint !== before?.hint) this.#conflict = conflict;
    this.#engine?.configure(this.#configuration());
    this.#update();
    if (this.#conflict !== before) this.#registry.notify();
  }

  /** An engine's file has arrived, or has failed to. */
  onEngineSettled(): void {
    if (this.#registry.engineModuleFor(this.#name).error) this.#firstAnswer?.cancelBegun();
    this.#update();
  }

  get #stage(): Engine | FirstAnswer | undefined {
    return this.engine ?? this.owner.#firstAnswer;
  }

  /** The sessions that show this one's state, itself included. */
  get #followers(): Session[] {
    const { testSession, sessions } = this.#registry;
    return [...new Set([testSession, ...sessions.values(), this])].filter(({ owner }) => owner === this);
  }

  /** The callers of all the followers, with the options from their files. */
  get #callers(): Map<object, Caller> {
    const callers = new Map<object, Caller>();
    for (const follower of this.#followers)
      for (const [key, caller] of follower.callers)
        callers.set(key, { ...caller, options: follower.#withFile(caller.options) });
    return callers;
  }

  #configuration(): Configuration {
    const callers = this.#callers;
    const apiOrigins = allApiOrigins(optionsOf(callers), this.#registry.ports.page);
    if (this.#conflict)
      callers.set(this.#conflict, { options: {}, error: this.#conflict, isUnreadable: true });
    if (callers.size) this.#requirers = new Map([...callers].map(([key, caller]) => [idOf(key), caller]));
    const routing = this.#followers.map((each) => each.routing).reduce(mergeOptions, {});
    const options = mergeOptions(
      { redirectUri: routing.root, ...sharedOptions(this.#options) },
      { apiOrigins },
    );
    const routeNeeds = (): Needs[] =>
      this.#followers.flatMap(({ shownRoutes }) => [...shownRoutes].flatMap((read) => read()));
    return {
      options,
      callers,
      requirers: this.#requirers,
      routeNeeds,
      isClientRouted: routing.isClientRouted,
    };
  }

  /** Brings the first answer up to date, hands over if the engine can take over now, and tells the followers. */
  #update(): void {
    const registry = this.#registry;
    const firstAnswer = this.#firstAnswer;
    if (firstAnswer && this.isConfigured) {
      const configuration = this.#configuration();
      const engineModule = registry.engineModuleFor(this.#name);
      firstAnswer.update(configuration, engineModule.error);
      if (firstAnswer.isReady && engineModule.value) {
        const failedAt = Math.min(...this.#followers.map((each) => each.#configFailedAt ?? Infinity));
        this.#firstAnswer = undefined;
        this.#adopt(engineModule.value.createEngine(firstAnswer.handOver(configuration, failedAt)));
        registry.notify();
      }
    }
    // By the time that a session expires, the network or the file may be gone.
    const engine = this.#engine;
    if (engine && parseOption('reauth', { reauth: this.#options.reauth }, registry.ports.page))
      void registry.dialogs.load().then(
        (dialogs) => dialogs.shieldDialogs(),
        (error: AuthError) => this.ready.then(() => engine.report(error)),
      );
    this.#announce();
  }

  #adopt(engine: Engine): void {
    this.#engine = engine;
    engine.observer = (event) => (event ? this.#offer(event) : this.#announce());
  }

  #announce(): void {
    const followers = this.#followers;
    const view = this.#stage?.view ?? this.#viewWithoutName;
    // A listener of one follower may read another, so all of them are up to date before the first event.
    for (const follower of followers) follower.#identity.follow(view, organizationOf(this.#options));
    for (const follower of followers) follower.#announcer.update();
  }

  /** Emits an event that can be cancelled, and returns false if it was. */
  #offer(event: SessionEvent): boolean {
    const isAccepted = !this.#followers.map((each) => each.#dispatch(event, true)).includes(false);
    // The dialog is the session's job and no tag's, because an app need not have one. Without it nothing may be kept.
    if (isAccepted && event.type === 'reauth-request')
      this.#registry.dialogs
        .load()
        .then((dialogs) => dialogs.showReauthDialog(event.detail, [...this.#callers.keys()]))
        .catch((cause: unknown) => {
          event.detail.cancel();
          this.#engine?.report(codeNotLoaded(cause));
        });
    return isAccepted;
  }

  #dispatch({ type, detail }: SessionEvent, cancelable?: boolean): boolean {
    return this.dispatchEvent(new CustomEvent(type, { detail, cancelable }));
  }

  #withFile(options: SessionOptions): SessionOptions {
    return withConfig(this.#config?.value?.file, options);
  }

  #addOptions(options: SessionOptions): void {
    const keeper = this.#followed ?? this;
    keeper.#options = mergeOptions(keeper.#options, this.#withFile(options));
  }

  #onConfigSettled(): void {
    const { value, error = null } = this.#config ?? {};
    if (value) {
      this.#followed = this.#registry.named(value.name);
      this.#addOptions(this.#options);
    } else {
      this.#viewWithoutName = { snapshot: freeze({ ...LOADING, status: 'signed-out', error }) };
      this.#configFailedAt ??= this.#registry.ports.clock.now();
    }
    this.owner.reconfigure(true);
    this.#registry.notify();
  }

  async #untilNamed(): Promise<void> {
    await this.#config?.load();
    if (!this.name) throw new AuthError('insecure_context', 'Use mockSession(), or a browser.');
  }

  /** Waits until the first answer has been given or found impossible, and makes sure that it still holds. */
  async #untilAnswered(): Promise<void> {
    if (!this.name) await this.#untilNamed();
    await this.owner.#firstAnswer?.ready;
    this.owner.#update();
  }
}
