import type { AuthError } from '../../oidc/errors.js';
import type { User } from '../../oidc/id-token.js';
import type { Organization } from '../../oidc/organizations.js';
import type { SessionMethods } from './methods.js';

export type Status = 'loading' | 'signed-out' | 'redirecting' | 'signed-in';

/** Seconds, or a number with its unit. */
export type Duration = number | `${number}${'' | 's' | 'm' | 'h'}`;

type Optional<T> = { [K in keyof T]?: T[K] | null };

/** One line of the `debug` log. It never holds a token, a code or a verifier. */
export interface LogEntry {
  /** Epoch milliseconds. */
  time: number;
  topic: 'decision' | 'state' | 'request' | 'lock' | 'error';
  message: string;
}

/** The settings that one login can override. Each is the attribute of the same name. */
export type RequestOptions = Optional<{
  redirectUri: string;
  scope: string;
  flow: 'redirect' | 'popup';
  idpHint: string;
  loginHint: string;
  acrValues: string;
  maxAge: number | string;
  prompt: string;
  /** The element takes this from the nearest `lang`. */
  uiLocales: string;
}>;

/** The element's attributes, in camelCase. */
export type SessionOptions = RequestOptions &
  Optional<{
    config: string;
    url: string;
    realm: string;
    issuer: string;
    clientId: string;
    backend: string;
    backendType: 'oauth2-proxy';
    backendParams: string | string[];
    postLogoutRedirectUri: string;
    silentRedirectUri: string;
    organization: string;
    credentials: 'same-origin' | 'include' | 'omit';
    mode: 'manual' | 'check-sso' | 'login-required';
    storage: 'session' | 'local' | 'memory';
    renew: 'auto' | 'active' | 'on-demand';
    apiOrigins: string | string[];
    dpop: boolean | string;
    par: boolean | string;
    params: string | Record<string, string>;
    recheck: 'focus' | 'never' | Duration;
    idleTimeout: Duration;
    idleWarning: Duration;
    reauth: boolean | string;
    debug: boolean | string | ((entry: LogEntry) => void);
  }>;

export interface LoginOptions extends RequestOptions {
  /** Where to end up, on this origin. By default, the URL where login began. */
  returnTo?: string;
  /** A Keycloak action such as `UPDATE_PASSWORD`. */
  action?: string;
  /** Any JSON value. It comes back in the login's `token` event, and is never sent to the server. */
  appState?: unknown;
  /** More parameters for the authorization request. */
  params?: Record<string, string>;
}

/** `pending` means that the page is leaving for the form, or that the popup cannot be watched. */
export type LoginResult = 'signed-in' | 'cancelled' | 'pending';

export interface LogoutOptions extends Pick<SessionOptions, 'postLogoutRedirectUri'> {
  /** Revoke this client's tokens and stay on the page. */
  local?: boolean;
}

export interface GetTokenOptions {
  /** Renew first unless the token lasts this many more seconds. */
  minValidity?: number;
  force?: boolean;
}

export interface TokenDetail {
  access_token: string;
  id_token: string;
  token_type: string;
  scope: string;
  /** Seconds left when the event fired. */
  expires_in: number;
  /** Epoch seconds on this device's clock. */
  expires_at: number;
  user: User;
  reason: 'login' | 'restore' | 'refresh';
  appState?: unknown;
  /** After `login({ action })`: `success`, `cancelled` or `error`. */
  actionStatus?: string;
}

export type SignedOutReason = 'logout' | 'expired' | 'other-tab' | 'idle';

export interface SignedOutDetail {
  reason: SignedOutReason;
  /** For the developer: what ended the session. */
  hint: string;
  /** The server's own error code, where it sent one. */
  error?: string;
  error_description?: string;
}

/** Under `reauth`, the user has to sign in again for the page to go on. */
export interface ReauthRequest {
  reason: 'expired' | 'step-up';
  /** Opens the login popup, so call it straight from a click. It can be called again. */
  signIn(this: void): Promise<LoginResult>;
  /** The user declines. */
  cancel(this: void): void;
  /** Aborts when the request is over, for whatever reason. */
  signal: AbortSignal;
}

/** Why a session ended, as `signed-out` reports it. This is a stored format. */
export type EndCause = Omit<SignedOutDetail, 'reason'>;

/** What a session shows at one moment. It is frozen, and the same object until something changes. */
export interface Snapshot {
  readonly status: Status;
  /** Names the user and the active organization whose content the page has. Compare it, and do not parse it. */
  readonly identity: string | null;
  readonly user: User | null;
  /** The realm roles. */
  readonly roles: readonly string[];
  /** The roles of each client, by client ID. */
  readonly clientRoles: Readonly<Record<string, readonly string[]>>;
  readonly tokens: TokenDetail | null;
  /** The access token's claims, or `null` if it is opaque. They are not verified, so use them for display only. */
  readonly accessTokenClaims: Readonly<Record<string, unknown>> | null;
  readonly activeOrganization: Organization | null;
  /** Epoch seconds at which the session ends unless a refresh extends it, or `null` if the server does not say. */
  readonly sessionExpiresAt: number | null;
  readonly error: AuthError | null;
  /** Set if the user is not in the page's organization, and so meets no guard's needs. */
  readonly isRefused?: true;
}

export type { Organization };

/** What a route requires of the user. */
export interface Needs {
  /** All of them. A client's role is written `client:role`. */
  roles?: string | readonly string[];
  /** One of them is enough. An empty list lets nobody in. */
  anyRole?: string | readonly string[];
  acrValues?: string;
  /** Seconds, or a duration such as `5m`. */
  maxAge?: number | string;
  /** Where a login should end. By default, the present URL. */
  returnTo?: string;
}

export type Verdict = 'allowed' | 'forbidden' | 'redirecting' | 'signed-out';

export interface SessionEventMap {
  token: CustomEvent<TokenDetail>;
  'auth-error': CustomEvent<AuthError>;
  'signed-out': CustomEvent<SignedOutDetail>;
  'status-change': CustomEvent<{ status: Status }>;
  'auth-return': CustomEvent<{ url: string }>;
  'idle-warning': CustomEvent<{ secondsLeft: number }>;
  'reauth-request': CustomEvent<ReauthRequest>;
}

export type SessionEvent = {
  [Type in keyof SessionEventMap]: { type: Type; detail: SessionEventMap[Type]['detail'] };
}[keyof SessionEventMap];

/** `addEventListener`, knowing the events in `Events`. */
export interface Listen<Events> {
  <K extends keyof Events>(
    type: K,
    listener: (event: Events[K]) => void,
    options?: boolean | AddEventListenerOptions,
  ): void;
  (
    type: string,
    listener: EventListenerOrEventListenerObject | null,
    options?: boolean | AddEventListenerOptions,
  ): void;
}

/** One user's session with one client of one issuer. Its members mean what the element's do. */
export interface Session extends EventTarget, SessionMethods {
  addEventListener: Listen<SessionEventMap>;
  removeEventListener: Listen<SessionEventMap>;
  readonly status: Status;
  readonly identity: string | null;
  readonly user: User | null;
  readonly tokens: TokenDetail | null;
  readonly error: AuthError | null;
  readonly accessTokenClaims: Snapshot['accessTokenClaims'];
  readonly activeOrganization: Organization | null;
  readonly sessionExpiresAt: number | null;
  readonly ready: Promise<void>;
  readonly roles: string[];
  readonly accountUrl: string | null;
  readonly snapshot: Snapshot;
  subscribe(this: void, listener: (snapshot: Snapshot) => void): () => void;
}
