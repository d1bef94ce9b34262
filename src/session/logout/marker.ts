import type { Clock, Ports } from '../../platform/ports.js';
import { doubled } from '../storage/mirrored-store.js';
import { JsonRecord } from '../storage/json-record.js';

/** What a logout has to end on the server: the whole session, or only this client's tokens. */
export type Owed = 'session' | 'tokens';

/** A logout that is not finished. It holds no secret, and is written before the first `await`. */
export interface LogoutMark {
  id: string;
  reason: 'logout' | 'idle';
  /** When the first of the logouts that it stands for began. */
  since: number;
  /** Until this is set, the stored grant is void. */
  erased?: boolean;
  owed?: Owed;
  /** Until then a tab is on its way to the logout endpoint, and nobody else may end the session. */
  leavingUntil?: number;
  /** The session that the tab showed, and names there. */
  sid?: string;
}

/** A write to `localStorage` can reach another tab later than a message does. */
const STORAGE_LAG_SECONDS = 1;

const isOpen = ({ erased, owed }: LogoutMark): boolean => !erased || !!owed;

/** A mark that takes an open one's place keeps its `since`, and never owes less. */
const isLater = (mark: LogoutMark, other: LogoutMark): boolean =>
  mark.since === other.since ? mark.owed === 'session' && other.owed !== 'session' : mark.since > other.since;

/** The mark of a session's open logout, which every tab can read at any moment. */
export class LogoutMarks {
  /** Called when another tab writes the mark. */
  readonly watchers = new Set<(mark: LogoutMark) => void>();
  readonly #record: JsonRecord<LogoutMark>;
  readonly #inStorage: JsonRecord<LogoutMark>;
  readonly #clock: Clock;
  readonly #post: (mark: LogoutMark) => void;
  #heard?: { mark: LogoutMark; at: number };

  constructor(ports: Pick<Ports, 'siteStorage' | 'cookies' | 'clock' | 'openChannel'>, session: string) {
    const { siteStorage, clock, openChannel } = ports;
    this.#record = new JsonRecord(doubled(ports), `logout ${session}`);
    this.#inStorage = new JsonRecord(siteStorage, `logout ${session}`);
    this.#clock = clock;
    this.#post = openChannel(`logout ${session}`, (message) => {
      const mark = message as LogoutMark;
      // Only the first word of a logout can be ahead of storage in a way that matters.
      this.#heard = mark.erased ? undefined : { mark, at: clock.now() };
      for (const watcher of this.watchers) watcher(mark);
    });
  }

  read(): LogoutMark | undefined {
    const stored = this.#record.read();
    const heard = this.#heard;
    if (!heard) return stored;
    if (stored?.id !== heard.mark.id && Math.abs(this.#clock.now() - heard.at) < STORAGE_LAG_SECONDS) {
      return stored && isLater(stored, heard.mark) ? stored : heard.mark;
    }
    this.#heard = undefined;
    return stored;
  }

  /** Cheap enough for every use of a token. It misses a mark that only the cookie has, of which a message tells. */
  peek(): LogoutMark | undefined {
    return this.#inStorage.read();
  }

  write(mark: LogoutMark): void {
    this.#heard = undefined;
    this.#record.write(isOpen(mark) ? mark : undefined);
    this.#post(mark);
  }

  /** Changes the mark, unless a later logout has taken its place. */
  amend(id: string | undefined, changes: Partial<LogoutMark>): void {
    const mark = this.#record.read();
    if (mark && mark.id === id) this.write({ ...mark, ...changes });
  }
}
