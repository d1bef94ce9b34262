import { NAVIGATION_TIMEOUT_SECONDS, type Ports } from '../../../platform/ports.js';
import { markerName, nextMarker, type LogoutScope, type Marker } from '../../shared/marker.js';
import { JsonRecord, mirroredStore } from '../../shared/records.js';

/**
 * A logout begins in all the phases that apply to it, and they end in any order.
 * - `erasing`: the stored tokens are invalid, and have yet to be moved to the logout queue.
 * - `redirecting`: a tab is navigating to the logout endpoint, so no other tab may end the session by request.
 * - `unconfirmed`: the server is not known to have ended the session, so a login must ask for the password.
 */
export type LogoutPhase = 'erasing' | 'redirecting' | 'unconfirmed';

/** A logout's ID comes back as `state`, so it begins as this package's other states do. */
export const LOGOUT_ID_PREFIX = 'kcl-logout-';

const END_OF: Record<LogoutPhase, Partial<Marker>> = {
  erasing: { erased: true },
  redirecting: { leavingUntil: undefined },
  unconfirmed: { owed: undefined },
};

/** A write to `localStorage` can reach another tab later than a message does. */
const STORAGE_LAG_SECONDS = 1;

/** What the server has yet to end, while the logout is `unconfirmed`. */
export const unconfirmedScope = (marker?: Marker): LogoutScope | undefined => marker?.owed;

/** Whether a logout has begun since this login did. */
export const cancelsLogin = (marker: Marker | undefined, { pastLogout }: { pastLogout?: string }): boolean =>
  !!unconfirmedScope(marker) && marker?.id !== pastLogout;

/** A marker that replaces another keeps its `since`, and never has a smaller scope. */
const isLater = (marker: Marker, other: Marker): boolean =>
  marker.since === other.since
    ? marker.owed === 'session' && other.owed !== 'session'
    : marker.since > other.since;

type MarkerPorts = Pick<Ports, 'siteStorage' | 'cookies' | 'clock' | 'crypto' | 'openChannel'>;

/** The one writer of the logout marker, which every tab can read synchronously. */
export class LogoutMarker {
  /** Called when another tab writes the marker. */
  readonly watchers = new Set<(marker: Marker) => void>();
  readonly #ports: MarkerPorts;
  readonly #record: JsonRecord<Marker>;
  readonly #inStorage: JsonRecord<Marker>;
  readonly #post: (marker: Marker) => void;
  #received?: { marker: Marker; at: number };

  constructor(ports: MarkerPorts, session: string) {
    const name = markerName(session);
    this.#ports = ports;
    this.#record = new JsonRecord(mirroredStore(ports), name);
    this.#inStorage = new JsonRecord(ports.siteStorage, name);
    this.#post = ports.openChannel(name, (message) => {
      const marker = message as Marker;
      // Once the tokens are erased, a tab that reads an outdated marker can no longer use them.
      this.#received = marker.erased ? undefined : { marker, at: ports.clock.now() };
      for (const watcher of this.watchers) watcher(marker);
    });
  }

  read(): Marker | undefined {
    const stored = this.#record.read();
    const received = this.#received;
    if (!received) return stored;
    const isRecent = Math.abs(this.#ports.clock.now() - received.at) < STORAGE_LAG_SECONDS;
    if (stored?.id !== received.marker.id && isRecent)
      return stored && isLater(stored, received.marker) ? stored : received.marker;
    this.#received = undefined;
    return stored;
  }

  /** Reads `localStorage` alone, which is fast enough for every use of a token. A marker that only the cookie holds arrives by message. */
  peek(): Marker | undefined {
    return this.#inStorage.read();
  }

  /** The marker, if its logout is in this phase. */
  during(phase: LogoutPhase): Marker | undefined {
    const marker = this.read();
    const secondsLeft = (marker?.leavingUntil ?? 0) - this.#ports.clock.now();
    const phases = {
      erasing: !marker?.erased,
      // A time further ahead comes from a clock that has been set back since.
      redirecting: secondsLeft > 0 && secondsLeft <= NAVIGATION_TIMEOUT_SECONDS,
      unconfirmed: !!marker?.owed,
    };
    return phases[phase] ? marker : undefined;
  }

  begin(
    reason: Marker['reason'],
    scope: LogoutScope,
    { sid, redirects }: { sid?: string; redirects: boolean },
  ): Marker {
    const { clock, crypto } = this.#ports;
    const logout = {
      id: LOGOUT_ID_PREFIX + crypto.randomText(16),
      reason,
      since: clock.now(),
      ...(sid && { sid }),
      ...(redirects && this.#redirectingPhase()),
    };
    const marker = nextMarker(this.read(), logout, scope);
    this.#write(marker);
    return marker;
  }

  /** Writes the marker again if the app has cleared both cookies and `localStorage`. */
  restore(marker: Marker): void {
    if (!this.read()) this.#write(marker);
  }

  /** Starts the `redirecting` phase anew, as the navigation begins. */
  redirect(id: string, sid?: string): void {
    this.#change(id, { ...this.#redirectingPhase(), sid });
  }

  finish(id: string | undefined, phase: LogoutPhase): void {
    this.#change(id, END_OF[phase]);
  }

  #redirectingPhase(): Partial<Marker> {
    return { leavingUntil: this.#ports.clock.now() + NAVIGATION_TIMEOUT_SECONDS };
  }

  /** Does nothing if a later logout has replaced this one. */
  #change(id: string | undefined, changes: Partial<Marker>): void {
    const marker = this.#record.read();
    if (marker && marker.id === id) this.#write({ ...marker, ...changes });
  }

  #write(marker: Marker): void {
    this.#received = undefined;
    this.#record.write(marker.erased && !marker.owed ? undefined : marker);
    this.#post(marker);
  }
}
