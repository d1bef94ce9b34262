// What passes between the first stage and an engine. The elements and adapters know an engine only by this interface.
import type { AuthError } from '../../oidc/errors.js';
import type { HttpResponse, ResponseHead } from '../../oidc/http.js';
import type { Provider } from '../../oidc/metadata.js';
import type { Organization } from '../../oidc/organizations.js';
import type { PageLocation, PopupWindow } from '../../platform/ports.js';
import type { Observer } from './announcer.js';
import type { ApiRequest, Target } from './api-request.js';
import type { ArrivalRecheck } from './arrival-recheck.js';
import type { LogoutMarker, Marker } from './logout-marker.js';
import type { Configuration } from './options.js';
import type { View } from './snapshot.js';
import type { Tokens, TokenSet } from './token-sets.js';
import type { Transaction } from './transaction.js';
import type {
  GetTokenOptions,
  LogEntry,
  LoginOptions,
  LoginResult,
  LogoutOptions,
  Needs,
  ReauthRequest,
  Session,
  SessionOptions,
  Verdict,
} from './types.js';

/** The URL of this page load, if it may come from the server. The session that it is meant for takes it. */
export interface InitialUrl {
  url?: string;
  transaction?: Transaction;
  /** When the first stage found the transaction. */
  readAt?: number;
  /** The token request, if it has been sent. */
  redeemed?: { sentAt: number; sent: Promise<Response> };
  /** In a popup: settles if no opener takes the callback. */
  unclaimed?: Promise<void>;
}

/** What the first stage has told the page. */
export interface FirstAnswerState {
  readonly view: View;
  /** The tokens of the user that it shows. */
  readonly tokenSet?: TokenSet;
  /** The user whom it has shown, even if it no longer does. */
  readonly shownSub?: string;
  /** Since when the page has looked loaded to the user. A new requirement starts that anew. */
  readonly settledAt?: number;
  /** The texts of `requirementsOf()` that it has looked up or found in the startup cache. */
  readonly requirements: readonly string[];
  /** The last logout that any tab has begun or carried on with meanwhile. */
  readonly lastLogout?: Marker;
}

/** A call of which the first stage has done the part that cannot wait: opening the popup, or writing the marker. */
export type BegunCall =
  | { method: 'login'; options: LoginOptions; popup?: PopupWindow | null }
  | { method: 'logout'; options?: LogoutOptions; id: string; popup?: undefined };

/** All that an engine gets from the first stage. */
export interface Handover {
  readonly name: string;
  readonly configuration: Configuration;
  /** It has been listening since the page began, so no logout falls between the stages. */
  readonly logoutMarker: LogoutMarker;
  readonly arrivalRecheck: ArrivalRecheck;
  readonly firstAnswer: FirstAnswerState;
  readonly initialUrl: InitialUrl;
  readonly begun?: BegunCall;
}

/** One call of the app's, which belongs to an identity. */
export interface Call {
  /** Aborts when the call has been rejected, because that identity has ended or the app has called it off. Nothing may be sent after that. */
  readonly signal: AbortSignal;
  /** A request of the app's has left, so the server may carry it out. */
  isSent?: boolean;
  /** Its response is what shows that the session has ended, so that end does not reject it. */
  reportsEnd?: boolean;
}

/** Sends the request with these headers added. It may be called more than once. */
export type SendWith<Result extends ResponseHead> = (headers: Record<string, string>) => Promise<Result>;

export interface EngineRequests {
  /** Whether the user's credentials may go to this URL. */
  allows(url: string): boolean;
  fetch(call: Call, request: ApiRequest): Promise<Response>;
  fetchFromAnyOrigin(call: Call, request: ApiRequest): Promise<Response>;
  headers(call: Call, url: unknown, method?: unknown): Promise<Record<string, string>>;
  /** `fetch()` for another HTTP client, and for any URL. */
  send<Result extends ResponseHead>(call: Call, target: Target, send: SendWith<Result>): Promise<Result>;
}

export interface EngineGuard {
  run(call: Call, needs: Needs | undefined, loginOptions: LoginOptions): Promise<Verdict>;
  /** Whether `run()` would let the user stay. It starts nothing. */
  permits(needs: Needs): boolean;
}

export interface ShownTokens extends Tokens {
  refreshExpiresAt?: number;
  isRefreshable: boolean;
}

/** What the class of keycloak-js needs beyond a session's members. */
export interface KeycloakClient {
  readonly issuer: string;
  readonly clientId: string;
  /** The tokens that the page shows, expired or not, without the refresh token. */
  readonly tokens: ShownTokens | undefined;
  provider(): Promise<Provider>;
  /** `createUrl` makes the form's URL. `onLoad` is for a login that no user has asked for. */
  login(options: LoginOptions, how: { createUrl: () => Promise<string>; onLoad: boolean }): Promise<unknown>;
  createLoginUrl(options: LoginOptions): Promise<string>;
  /** `url` takes the place of the logout endpoint's. */
  logout(options: LogoutOptions, url?: string): Promise<void>;
  /** Asks the server whether the session still exists, unless it has said so since the page began, and ends it here if not. */
  recheck(): Promise<void>;
  /** The app has made a link to that endpoint. */
  noteLogoutUrl(): void;
  getAccount(call: Call): Promise<HttpResponse>;
}

/** A session's whole logic. */
export interface Engine extends Pick<Session, 'accountUrl' | 'logout' | 'switchOrganization' | 'stayActive'> {
  readonly view: View;
  /** A mock has its own. */
  readonly page: PageLocation;
  /** Set by its owner. It hears of each change of the view, and gets the events that can be cancelled. */
  observer?: Observer;
  /** The outcome of the call that was begun before the hand-over. */
  readonly resumed?: Promise<LoginResult | void>;
  readonly log: {
    write(topic: LogEntry['topic'], message: string): void;
    swallow(what: string): (error: unknown) => undefined;
  };
  readonly requests: EngineRequests;
  readonly guard: EngineGuard;
  readonly idleWarning: {
    /** Undefined once the user has responded to the warning in any tab. */
    readonly secondsLeft?: number;
    /** From now on only `stayActive()` answers it. */
    hold(): void;
  };
  /** The aliases that the session's tokens have named, if the page uses organizations. */
  readonly memberships?: { aliases: string[]; canSwitch: boolean };
  /** Only an engine that has the tokens has this. */
  readonly keycloak?: KeycloakClient;

  configure(configuration: Configuration): void;
  login(options: LoginOptions): Promise<LoginResult>;
  getToken(call: Call, options?: GetTokenOptions): Promise<string>;
  loadUserInfo(call: Call): Promise<Record<string, unknown>>;
  loadOrganizations(call: Call): Promise<Organization[]>;
  /** Ends the session at once if its tokens may no longer be used. */
  checkTokens(): void;
  /** Makes this the snapshot's error. */
  report(error: AuthError): void;
  /** Tries again what has led to the snapshot's error. */
  retry(call: Call): Promise<unknown>;
}

export interface EngineModule {
  createEngine(handover: Handover): Engine;
  /** Passes a callback that another window is waiting for on to it. */
  forwardCallback?(initialUrl: InitialUrl): void;
}

export interface DialogModule {
  /** Call it early, so that its listeners come before the app's. */
  shieldDialogs(): void;
  /** `callers` are the keys of the session's callers, among which are its tags. */
  showReauthDialog(request: ReauthRequest, callers: object[]): void;
}

/** What the reader of a file needs of the first stage, which it cannot import. */
export interface ConfigTools {
  names: readonly string[];
  plainName(this: void, name: string): string;
  /** Returns the error for a misspelled restriction among these keys. */
  checkKeys(values: object): AuthError | undefined;
  warn(line: string): void;
}

export interface ConfigReader {
  /** Resolves to the file's options, or to what is wrong with it. `given` has the options beside `config`, which the file need not have. */
  readConfig: (
    response: Response,
    tools: ConfigTools,
    given?: SessionOptions,
  ) => Promise<SessionOptions | string>;
}
