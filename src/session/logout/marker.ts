import type { Clock, Ports } from '../../platform/ports.js';
import { mirroredStore } from '../storage/mirrored-store.js';
import { JsonRecord } from '../storage/json-record.js';

/** What a logout has to end on the server: the whole session, or only this client's tokens. */
export type LogoutScope = 'session' | 'tokens';

/** A logout that is not finished. It holds no secret, and is written before the first `await`. */
export interface Marker {
  id: string;
  reason: 'logout' | 'idle';
  /** When the first of the logouts that it stands for began. */
  since: number;
  /** Until this is set, the stored token set is void. */
  erased?: boolean;
  owed?: LogoutScope;
  /** Until then a tab is on its way to the logout endpoint, and nobody else may end the session. */
  leavingUntil?: number;
  /** The session that the tab showed, and names there. */
  sid?: string;
}

/** A write to `localStorage` can reach another tab later than a message does. */
const STORAGE_LAG_SECONDS = 1;

const isOpen = ({ erased, owed }: Marker): boolean => !erased || !!owed;

/** A marker that takes an open one's place keeps its `since`, and never owes less. */
const isLater = (marker: Marker, other: Marker): boolean =>
  marker.since === other.since
    ? marker.owed === 'session' && other.owed !== 'session'
    : marker.since > other.since;

/** The marker of a session's open logout, which every tab can read at any moment. */
export class LogoutMarker {
  /** Called when another tab writes the marker. */
  readonly watchers = new Set<(marker: Marker) => void>();
  readonly #record: JsonRecord<Marker>;
  readonly #inStorage: JsonRecord<Marker>;
  readonly #clock: Clock;
  readonly #post: (marker: Marker) => void;
  #heard?: { marker: Marker; at: number };

  constructor(ports: Pick<Ports, 'siteStorage' | 'cookies' | 'clock' | 'openChannel'>, session: string) {
    const { siteStorage, clock, openChannel } = ports;
    this.#record = new JsonRecord(mirroredStore(ports), `logout ${session}`);
    this.#inStorage = new JsonRecord(siteStorage, `logout ${session}`);
    this.#clock = clock;
    this.#post = openChannel(`logout ${session}`, (message) => {
      const marker = message as Marker;
      // Only the first word of a logout can be ahead of storage in a way that matters.
      this.#heard = marker.erased ? undefined : { marker, at: clock.now() };
      for (const watcher of this.watchers) watcher(marker);
    });
  }

  read(): Marker | undefined {
    const stored = this.#record.read();
    const heard = this.#heard;
    if (!heard) return stored;
    if (stored?.id !== heard.marker.id && Math.abs(this.#clock.now() - heard.at) < STORAGE_LAG_SECONDS) {
      return stored && isLater(stored, heard.marker) ? stored : heard.marker;
    }
    this.#heard = undefined;
    return stored;
  }

  /** Cheap enough for every use of a token. It misses a marker that only the cookie has, of which a message tells. */
  peek(): Marker | undefined {
    return this.#inStorage.read();
  }

  write(marker: Marker): void {
    this.#heard = undefined;
    this.#record.write(isOpen(marker) ? marker : undefined);
    this.#post(marker);
  }

  /** Changes the marker, unless a later logout has taken its place. */
  amend(id: string | undefined, changes: Partial<Marker>): void {
    const marker = this.#record.read();
    if (marker && marker.id === id) this.write({ ...marker, ...changes });
  }
}
