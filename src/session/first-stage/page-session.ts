import { noop, type FirstStagePorts } from '../../platform/ports.js';
import type { Observer } from '../shared/announcer.js';
import type { BegunCall, DialogModule, Engine, EngineModule, InitialUrl } from '../shared/engine.js';
import {
  allApiOrigins,
  isBackend,
  mergeOptions,
  namesSession,
  sharedOptions,
  usesPopup,
  type AppRouting,
  type Caller,
  type Configuration,
} from '../shared/options.js';
import { parseOption } from '../shared/settings.js';
import type { View } from '../shared/snapshot.js';
import type {
  GetTokenOptions,
  LoginOptions,
  LoginResult,
  LogoutOptions,
  ReauthRequest,
  SessionEvent,
  SessionOptions,
} from '../shared/types.js';
import { FirstAnswer } from './first-answer.js';
import type { Loader } from './loader.js';

/** What all the sessions of a page share. */
export interface PageContext {
  readonly ports: FirstStagePorts;
  readonly initialUrl: InitialUrl;
  /** The engine that keeps the tokens in the browser, and the one that leaves them to a backend. */
  readonly engineModule: Loader<EngineModule>;
  readonly backendModule: Loader<EngineModule>;
  readonly dialogs: Loader<DialogModule>;
  notify(): void;
}

/** A handle, as its session sees it. */
export interface Member {
  readonly routing: AppRouting;
  /** When it first told the page that its `config` had failed, after which the page has looked loaded. */
  readonly failedAt?: number;
  callers(): [object, Caller][];
  readonly observer: Observer;
}

/** One issuer and client on this page. It gives the first answer, and hands over to the engine when that has loaded. */
export class PageSession {
  readonly name: string;
  readonly members = new Set<Member>();
  /** The code of the engine that this session needs. */
  readonly engineModule: Loader<EngineModule>;
  engine?: Engine;
  readonly #context: PageContext;
  #options: SessionOptions = {};
  #firstAnswer?: FirstAnswer;
  /** Resolves when the first answer has been given, or has been found impossible. */
  #tried?: Promise<void>;
  #hasTried = false;
  #begun?: BegunCall;

  /** With an engine, as in a test, there is no first stage. */
  constructor(context: PageContext, name: string, engine?: Engine) {
    this.#context = context;
    this.name = name;
    this.engineModule = isBackend(name) ? context.backendModule : context.engineModule;
    if (engine) this.#adopt(engine);
    else this.#tried = this.#start((this.#firstAnswer = new FirstAnswer(context.ports, name, this.update)));
  }

  get #stage(): Engine | FirstAnswer {
    return this.engine ?? (this.#firstAnswer as FirstAnswer);
  }

  get view(): View {
    return this.#stage.view;
  }

  get options(): SessionOptions {
    return this.#options;
  }

  get accountUrl(): string | null {
    return this.#stage.accountUrl;
  }

  /** Call it when a member's callers have changed, with the options that are new. */
  configure(changes: SessionOptions = {}): void {
    this.#options = mergeOptions(this.#options, sharedOptions(changes));
    this.engine?.configure(this.#configuration());
    this.#preloadDialogs();
    this.update();
  }

  async load(): Promise<Engine> {
    await this.#tried;
    if (!this.engine) await this.engineModule.load();
    this.update();
    return this.engine as Engine;
  }

  async login(options: LoginOptions): Promise<LoginResult> {
    if (this.engine) return this.engine.login(options);
    // As in the engine, a login does not overtake a logout.
    if (this.#begun?.method === 'logout') return 'cancelled';
    const { page, navigation } = this.#context.ports;
    const popup = usesPopup(options.flow, page.isFramed()) ? navigation.openWindow() : null;
    const { resumed } = await this.#begin({ method: 'login', options, popup });
    // A failure to load the engine calls a login off, even if the next try works.
    return (await resumed) ?? 'cancelled';
  }

  async logout(options?: LogoutOptions): Promise<void> {
    if (!this.#firstAnswer) return this.engine?.logout(options);
    const id = this.#firstAnswer.beginLogout(options);
    // Without the engine, the stored logout is sent by the next page that has one.
    await (
      await this.#begin({ method: 'logout', options, id }).catch(noop)
    )?.resumed;
  }

  async getToken(options?: GetTokenOptions): Promise<string> {
    await this.#tried;
    this.update();
    const token = !options && !this.engine && this.view.snapshot.tokens?.access_token;
    return token || (await this.load()).getToken(options);
  }

  /** The engine's file has arrived, or has failed to. */
  onEngineSettled(): void {
    if (this.engineModule.error) this.#setBegun();
    this.update();
  }

  /** Brings the first answer up to date, or hands over if the engine can take over now. */
  readonly update = (): void => {
    const { engineModule } = this;
    const { initialUrl } = this.#context;
    const firstAnswer = this.#firstAnswer;
    // A callback's session exists before anything has given its options.
    if (!firstAnswer || !namesSession(this.#options)) return;
    const [configuration, begun] = [this.#configuration(), this.#begun];
    if (this.#hasTried || begun) firstAnswer.update({ configuration, begun, error: engineModule.error });
    if (this.#hasTried && engineModule.value) {
      const { logoutMarker } = firstAnswer;
      const handover = {
        name: this.name,
        configuration,
        logoutMarker,
        initialUrl,
        begun,
        firstAnswer: firstAnswer.finish(
          Math.min(...[...this.members].map(({ failedAt = Infinity }) => failedAt)),
        ),
      };
      this.#firstAnswer = this.#begun = undefined;
      this.#adopt(engineModule.value.createEngine(handover));
      this.#context.notify();
    }
    this.#tell();
  };

  async #start(firstAnswer: FirstAnswer): Promise<void> {
    const { ports, initialUrl } = this.#context;
    // Only the engine can judge a callback. Any other answer waits for a later task, when every caller has given
    // its options and the app's listeners are in place.
    await (initialUrl.url ?? ports.clock.nextTask().then(() => firstAnswer.read()));
    this.#hasTried = true;
    this.update();
    this.engineModule.start();
  }

  #begin(call: BegunCall): Promise<Engine> {
    this.#setBegun(call);
    this.update();
    return this.load();
  }

  #setBegun(call?: BegunCall): void {
    this.#begun?.popup?.close();
    this.#begun = call;
  }

  #configuration(): Configuration {
    const members = [...this.members];
    const { root, isClientRouted } = members.reduce<AppRouting>(
      (all, each) => mergeOptions(all, each.routing),
      {},
    );
    const callers = new Map(members.flatMap((member) => member.callers()));
    const apiOrigins = allApiOrigins(
      [...callers.values()].map(({ options }) => options),
      this.#context.ports.page,
    );
    return {
      options: mergeOptions({ redirectUri: root, ...this.#options }, { apiOrigins }),
      callers,
      isClientRouted,
    };
  }

  #adopt(engine: Engine): void {
    this.engine = engine;
    engine.observer = this.#tell;
    this.#preloadDialogs();
  }

  /** By the time that a session expires, the network or the file may be gone. */
  #preloadDialogs(): void {
    if (this.engine && parseOption('reauth', { reauth: this.#options.reauth }, this.#context.ports.page))
      this.#context.dialogs.start();
  }

  /** It is the page's job and no tag's, because an app need not have one. Without a dialog to cover it, nothing is kept. */
  #showDialog(request: ReauthRequest): void {
    const show = (dialogs: DialogModule): void =>
      dialogs.showReauthDialog(request, [...this.#configuration().callers.keys()]);
    this.#context.dialogs.load().then(show).catch(request.cancel);
  }

  readonly #tell = (event?: SessionEvent): boolean => {
    const isAccepted = ![...this.members].map((member) => member.observer(event)).includes(false);
    if (isAccepted && event?.type === 'reauth-request') this.#showDialog(event.detail);
    return isAccepted;
  };
}
