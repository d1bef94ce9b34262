// Everything that a session needs from its environment. `browser/` has the real ones; tests and mocks bring their own.
import type { Send } from '../oidc/http.js';
import type { Fields } from '../oidc/url.js';

/** Begins the name of everything that is stored, locked or broadcast. */
export const PREFIX = 'keycloak-login';

export type Stop = () => void;

export const noop = (): undefined => undefined;

/** Times are in seconds. */
export interface Clock {
  now(): number;
  after(seconds: number, task: () => void): Stop;
  /** Resolves once the script that is running, and its promises, have had their turn. */
  nextTask(): Promise<void>;
}

export interface Locks {
  /** Without locks a task just runs, and tabs must share nothing. */
  available: boolean;
  run<T>(name: string, task: () => Promise<T> | T): Promise<T>;
  isHeld(name: string): Promise<boolean>;
}

/** Joins the tabs that use this name. The result posts to all the others. */
export type OpenChannel = (name: string, onMessage: (message: unknown) => void) => (message: unknown) => void;

/** `sessionStorage`, `localStorage` or cookies. Where they are blocked, nothing is read and writing fails. */
export interface TextStore {
  get(key: string): string | undefined;
  /** With no text it removes. Tells whether that worked. */
  set(key: string, text?: string): boolean;
}

export interface WebStorage extends TextStore {
  keys(): string[];
}

/** A database that did not answer in time, and may still hold what it held. */
export class DatabaseTimeout extends Error {}

/** The operation is waiting its turn. It will still be carried out, and before any that a tab begins later. */
export class DatabaseBusy extends DatabaseTimeout {}

export interface Database {
  get(key: string): Promise<unknown>;
  /** With no record it removes. */
  set(key: string, record?: object): Promise<void>;
}

export interface Ciphertext {
  iv: Uint8Array<ArrayBuffer>;
  box: ArrayBuffer;
}

/** A key is a secret in base64url, or the result of `importKey`. */
export interface Crypto {
  /** Unguessable base64url characters. */
  randomText(length: number): string;
  challenge(verifier: string): Promise<string>;
  newSecret(): string;
  dpop: Pick<typeof import('../oidc/dpop.js'), 'generateProofKey' | 'thumbprint' | 'createProof'>;
  /** A key that can be stored and used, and that no script can read. */
  importKey(secret: string): Promise<CryptoKey>;
  encrypt(key: string | CryptoKey, label: string, content: object): Promise<Ciphertext>;
  /** Resolves to undefined for another key or label, or a damaged box. */
  decrypt(
    this: void,
    key: string | CryptoKey,
    label: string,
    encrypted: Ciphertext,
  ): Promise<object | undefined>;
}

export interface Network {
  send: Send;
  /** The app's own calls. */
  fetch(input: RequestInfo | URL, init: RequestInit): Promise<Response>;
  /** A HEAD request to the app's own server. Resolves to undefined if it fails. */
  head(url: string): Promise<Pick<Response, 'url' | 'headers'> | undefined>;
}

/**
 * - `input`: the user moved, pressed, scrolled or entered text. `gesture`: a click or a key.
 * - `wake`: the page may have missed messages and timers. `focus`: the user came back to it.
 * - `hide`: the page is being left. `restore`: it is back from the back/forward cache.
 */
export type PageSignal = 'online' | 'input' | 'gesture' | 'wake' | 'focus' | 'hide' | 'restore';

/** How this page load came about. `within` is a link from another page of the app. */
export type NavigationKind = 'afresh' | 'within' | 'reload' | 'history';

/** Where the page is, which is all that settings depend on. */
export interface PageLocation {
  url(): string;
  /** What a relative link is resolved against. */
  base(): string;
  isSecure(): boolean;
}

export interface Page extends PageLocation {
  /** The URL as it was loaded, before a router changed it. */
  initialUrl(): string | undefined;
  arrival(): NavigationKind;
  /** When the navigation to this page began. */
  startedAt(): number;
  isPrerendering(): boolean;
  /** Resolves when the user opens a page that is being prerendered. */
  activated(): Promise<void>;
  isOnline(): boolean;
  isVisible(): boolean;
  isFramed(): boolean;
  /** Whether the user is in a frame of this page, whose input does not reach it. */
  isFocusInFrame(): boolean;
  /** Whether a click or a key was a moment ago. */
  hasActivation(): boolean;
  on(signal: PageSignal, listener: () => void): Stop;
}

/** How long a request may take. Generous, because giving up on a refresh that did arrive loses the rotated token. */
export const REQUEST_TIMEOUT_SECONDS = 14;
/** A write to `localStorage` can reach another tab later than a message or a lock does. */
export const STORAGE_LAG_SECONDS = 1;

/** If the page is still there after this many seconds, the navigation counts as called off. */
export const NAVIGATION_TIMEOUT_SECONDS = 8;

/** How long a login may take. That is enough to register and confirm an email address on the way. */
export const TRANSACTION_SECONDS = 3600;

/** This long after asking for a lock, a tab may have been frozen and have lost it. */
export const LOCK_TRUST_SECONDS = 15;

export interface NavigationRequest {
  url: string;
  /** Sent in the URL, or as a form where that would be too long. */
  fields?: Fields;
  /** Leaves no history entry, so that Back does not bounce forward. */
  replace?: boolean;
  /** Makes `url` a new document in this one's place, fresh from its server, by GET, and with none of this one's state. */
  isReload?: boolean;
  /** Called if another navigation, or closing the tab, takes the place of this one. */
  onDiverted?: () => void;
}

/** A blank window. */
export interface PopupWindow {
  close(): void;
}

export interface Popup {
  /** Resolves to the query of the callback with this state. `onClosed` may come first, and says whether the window may only look closed. */
  visit(url: string, state: string, onClosed: (isCutOff?: boolean) => void): Promise<URLSearchParams>;
  /** After a visit, keeps the window waiting for another. */
  hold(): void;
  close(): void;
}

export interface Navigation {
  /** Changes the URL with no page load. */
  replaceUrl(url: string): void;
  /** The same, and tells the page's router. */
  showUrl(url: string, before: string): void;
  /** Resolves only if the page is there afterwards: it `stayed`, or `returned` from the back/forward cache. */
  leave(request: NavigationRequest): Promise<'stayed' | 'returned'>;
  /** Has to be called before the first `await` after a click. `null` if it is blocked. */
  openWindow(): PopupWindow | null;
  /** Takes a blank window over for a login. */
  asPopup(window: PopupWindow): Popup;
  /** Resolves to the first accepted text that a hidden frame posts from `origin`, or to nothing if none comes in this time. */
  loadInFrame(
    url: string,
    origin: string,
    accepts: (text: string) => boolean,
    seconds: number,
  ): Promise<string | undefined>;
  /** In a popup: passes the callback on. Resolves only if the window is still open later. */
  handToOpener(query: URLSearchParams): Promise<void>;
  /** In a hidden frame: passes the callback on. */
  handToParent(url: string): void;
}

/** The part of the ports that is needed to say who is signed in before the engine has loaded. */
export interface FirstStagePorts extends Pick<Ports, 'clock' | 'siteStorage' | 'cookies' | 'openChannel'> {
  tabStorage: TextStore;
  crypto: Pick<Crypto, 'randomText' | 'decrypt'>;
  network: Pick<Network, 'fetch'>;
  page: PageLocation &
    Pick<Page, 'initialUrl' | 'isFramed' | 'arrival' | 'startedAt'> & {
      on(signal: 'online', listener: () => void): Stop;
    };
  navigation: Pick<Navigation, 'replaceUrl' | 'openWindow'>;
  /** Writes a warning to the console. */
  warn(line: string): void;
}

export interface Ports {
  clock: Clock;
  locks: Locks;
  openChannel: OpenChannel;
  tabStorage: WebStorage;
  siteStorage: TextStore;
  cookies: TextStore;
  database: Database;
  crypto: Crypto;
  network: Network;
  page: Page;
  navigation: Navigation;
  /** Writes a line to the console. */
  print(this: void, line: string): void;
}
