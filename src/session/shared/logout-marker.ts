import { decodeBase64url, encodeBase64url, fromUtf8, utf8 } from '../../oidc/bytes.js';
import {
  NAVIGATION_TIMEOUT_SECONDS,
  STORAGE_LAG_SECONDS,
  type FirstStagePorts,
  type TextStore,
} from '../../platform/ports.js';
import { fromRecord, toRecord } from './records.js';
import { STATE_PREFIX } from './transaction.js';
import type { SignedOutDetail } from './types.js';

/** What a logout has to end on the server: the whole session, or only this client's tokens. */
export type LogoutScope = 'session' | 'tokens';

/** The stored record of a logout that is not finished. It holds no secret. See `LogoutPhase` for its phases. */
export interface Marker {
  id: string;
  reason: 'logout' | 'idle';
  /** When the logout began. A marker that replaces an unconfirmed one keeps the earlier time. */
  since: number;
  /** Ends the `erasing` phase. */
  erased?: boolean;
  /** What the server has yet to end. Removing it ends the `unconfirmed` phase. */
  owed?: LogoutScope;
  /** The `redirecting` phase lasts until this time at most. */
  leavingUntil?: number;
  /** The server's ID of the session that the tab showed. */
  sid?: string;
}

/**
 * A logout begins in all the phases that apply to it, and they end in any order.
 * - `erasing`: the stored tokens are invalid, and have yet to be moved to the logout queue.
 * - `redirecting`: a tab is navigating to the logout endpoint, so no other tab may end the session by request.
 * - `unconfirmed`: the server is not known to have ended the session, so a login must ask for the password.
 */
export type LogoutPhase = 'erasing' | 'redirecting' | 'unconfirmed';

const END_OF: Record<LogoutPhase, Partial<Marker>> = {
  erasing: { erased: true },
  redirecting: { leavingUntil: undefined },
  unconfirmed: { owed: undefined },
};

/** Whether a logout has begun since this login did. */
export const cancelsLogin = (marker: Marker | undefined, { pastLogout }: { pastLogout?: string }): boolean =>
  !!marker?.owed && marker.id !== pastLogout;

/** A logout's ID comes back as `state`, so it begins as this package's other states do. */
export const LOGOUT_ID_PREFIX = `${STATE_PREFIX}logout-`;

/** The detail of `signed-out` for a logout. An idle timeout is that of all tabs. */
export const logoutDetail = (reason: Marker['reason'], isOwn?: boolean): SignedOutDetail =>
  reason === 'idle'
    ? { reason, hint: 'idle-timeout has passed with no input.' }
    : { reason: isOwn ? 'logout' : 'other-tab', hint: 'logout() was called.' };

/** A marker that replaces another keeps its `since`, and never has a smaller scope. */
const isLater = (marker: Marker, other: Marker): boolean =>
  marker.since === other.since
    ? marker.owed === 'session' && other.owed !== 'session'
    : marker.since > other.since;

type MarkerPorts = Pick<FirstStagePorts, 'siteStorage' | 'cookies' | 'clock' | 'crypto' | 'openChannel'>;

/**
 * The one reader and writer of a session's logout marker, which every tab can read synchronously. The marker is in
 * `localStorage` and in a session cookie: apps clear or fill the first, and the second ends with the browser.
 */
export class LogoutMarker {
  /** Called when another tab writes the marker. */
  readonly watchers = new Set<(marker: Marker) => void>();
  readonly #ports: MarkerPorts;
  readonly #name: string;
  readonly #cookieName: string;
  readonly #post: (marker: Marker) => void;
  #received?: { marker: Marker; at: number };
  /** The IDs of the logouts that this tab has written or heard of. */
  readonly #seen = new Set<string>();
  /** A marker that both stores refused. */
  #unsaved?: Marker;

  constructor(ports: MarkerPorts, session: string) {
    this.#ports = ports;
    this.#name = `logout ${session}`;
    this.#cookieName = `double ${this.#name}`;
    this.#post = ports.openChannel(this.#name, (message) => {
      const marker = message as Marker;
      this.#receive(marker);
      for (const watcher of this.watchers) watcher(marker);
    });
  }

  /** Reads `localStorage` alone, which is fast enough for every use of a token. A marker that only the cookie holds arrives by message. */
  peek(): Marker | undefined {
    return fromRecord(this.#ports.siteStorage.get(this.#name));
  }

  /** The cookie is read first, because other tabs see it sooner. */
  #stored(): Marker | undefined {
    const encoded = this.#ports.cookies.get(this.#cookieName);
    try {
      if (encoded) return fromRecord(fromUtf8(decodeBase64url(encoded)));
    } catch {
      // A damaged cookie counts as none.
    }
    return this.#unsaved ?? this.peek();
  }

  /** The latest marker, stored or just received. */
  read(): Marker | undefined {
    const stored = this.#stored();
    const { marker, at = 0 } = this.#received ?? {};
    if (marker && marker.id !== stored?.id && Math.abs(this.#ports.clock.now() - at) < STORAGE_LAG_SECONDS)
      return stored && isLater(stored, marker) ? stored : marker;
    this.#received = undefined;
    return stored;
  }

  /** The marker, if its logout is in this phase. */
  during(phase: LogoutPhase): Marker | undefined {
    const marker = this.read();
    const secondsLeft = (marker?.leavingUntil ?? 0) - this.#ports.clock.now();
    const phases = {
      erasing: !marker?.erased,
      // A time further ahead comes from a clock that has been set back since.
      redirecting: secondsLeft > 0 && secondsLeft <= NAVIGATION_TIMEOUT_SECONDS,
      unconfirmed: marker?.owed,
    };
    return phases[phase] ? marker : undefined;
  }

  /** Writes the marker of a new logout, which takes over whatever an unfinished one has left to do. */
  begin(
    reason: Marker['reason'],
    scope: LogoutScope,
    { sid, redirects }: { sid?: string; redirects?: boolean } = {},
  ): Marker {
    const { clock, crypto } = this.#ports;
    const unfinished = this.read();
    const marker = {
      ...unfinished,
      ...(sid && { sid }),
      ...(redirects && this.#redirectingPhase()),
      id: LOGOUT_ID_PREFIX + crypto.randomText(16),
      reason,
      erased: undefined,
      since: Math.min(clock.now(), unfinished?.owed ? unfinished.since : Infinity),
      owed: unfinished?.owed === 'session' ? unfinished.owed : scope,
    };
    this.write(marker);
    return marker;
  }

  /** Starts the `redirecting` phase anew, as the navigation begins. */
  redirect(id: string, sid?: string): void {
    this.#change(id, { ...this.#redirectingPhase(), sid });
  }

  finish(id: string | undefined, phase: LogoutPhase): void {
    this.#change(id, END_OF[phase]);
  }

  /** A marker with nothing left to do is removed. */
  write(marker: Marker): void {
    const { cookies, siteStorage } = this.#ports;
    const text = marker.erased && !marker.owed ? undefined : toRecord(marker);
    // A text that does not fit must not leave the old one in its place.
    const replace = (store: TextStore, key: string, value?: string): boolean =>
      store.set(key, value) || (store.set(key), false);
    const isInCookie = replace(cookies, this.#cookieName, text && encodeBase64url(utf8(text)));
    const isSaved = replace(siteStorage, this.#name, text) || isInCookie;
    this.#unsaved = text && !isSaved ? marker : undefined;
    this.#received = undefined;
    this.#seen.add(marker.id);
    this.#post(marker);
  }

  #redirectingPhase(): Partial<Marker> {
    return { leavingUntil: this.#ports.clock.now() + NAVIGATION_TIMEOUT_SECONDS };
  }

  /** Does nothing if a later logout has replaced this one. */
  #change(id: string | undefined, changes: Partial<Marker>): void {
    const marker = this.#stored();
    if (marker && marker.id === id) this.write({ ...marker, ...changes });
  }

  /** Holds another tab's marker until the stores have it. */
  #receive(marker: Marker): void {
    // A message can cross a later write, and must not bring back a logout that has finished since.
    const isCurrent = !this.#seen.has(marker.id) || this.#received?.marker.id === marker.id;
    this.#seen.add(marker.id);
    // Once the tokens are erased, a tab that reads an outdated marker can no longer use them.
    if (marker.erased) this.#received = undefined;
    else if (isCurrent) this.#received = { marker, at: this.#ports.clock.now() };
  }
}
