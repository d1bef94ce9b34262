import { openDatabase, readRecord, removeRecord, writeRecord } from './database.js';
import { ignore } from './events.js';
import type { Grant } from './grant.js';
import { readKeyCookie, writeKeyCookie } from './key-cookie.js';
import { withLock } from './lock.js';
import { addNotes, readNotes } from './notes.js';
import { importKey, newSecret, seal, unseal, VERSION, type Sealed } from './seal.js';
import type { Settings } from './settings.js';

/**
 * A grant, or why there is none: `ended` when the server refused it or a reload emptied memory,
 * `unreadable` when a record is there and cannot be opened, `empty` when nobody is signed in.
 */
export type Stored = Grant | 'ended' | 'unreadable' | 'empty';

export const grantIn = (stored: Stored): Grant | undefined =>
  typeof stored === 'object' ? stored : undefined;

/** The one copy of a session's tokens: sealed in IndexedDB for all tabs, or else in this page's memory. */
export class Vault {
  readonly #name: string;
  readonly #storage: () => Settings['storage'];
  #degraded = !navigator.locks;
  /** What this page last read or wrote. */
  #copy: Stored;
  /** Outlives the cookie, should something clear that in the middle of a session. */
  #secret?: string;

  constructor(name: string, storage: () => Settings['storage']) {
    this.#name = name;
    this.#storage = storage;
    // First, because reading a cookie or sessionStorage blocks for milliseconds that the database can use.
    if (this.shared) openDatabase().catch(ignore);
    this.#copy = readNotes(name).inMemory ? 'ended' : 'empty';
  }

  /** Whether tokens outlast this page and reach other tabs. */
  get shared(): boolean {
    return !this.#degraded && this.#storage() !== 'memory';
  }

  async read(): Promise<Stored> {
    if (!this.shared) return this.#copy;
    const name = this.#name;
    let stored: Stored = 'unreadable';
    try {
      const cookie = readKeyCookie(name);
      const secret = cookie ?? this.#secret;
      const [record, key] = await Promise.all([
        readRecord<Sealed>(name),
        secret ? importKey(secret) : undefined,
      ]);
      this.#secret = record ? secret : cookie;
      if (!record) stored = readNotes(name).inMemory ? 'ended' : 'empty';
      else if (record.v === VERSION && !record.iv) stored = 'ended';
      else stored = (await unseal(name, record.key ?? key, record)) ?? stored;
    } catch {
      // IndexedDB is not working, which says nothing about the person.
      return this.#copy;
    }
    return (this.#copy = (stored === 'unreadable' && grantIn(this.#copy)) || stored);
  }

  /**
   * Stores what `change` makes of the present content, unless that is nothing, and resolves to the new
   * content. A page that keeps its tokens to itself empties the shared record only for a `logout`.
   */
  update(change: (stored: Stored) => Stored | undefined, logout = false): Promise<Stored> {
    return withLock(`write ${this.#name}`, async () => {
      const stored = await this.read();
      const next = change(stored);
      if (!next) return stored;
      if (next === 'empty' && (logout || this.shared)) await this.#erase();
      else if (this.shared) {
        await this.#write(next).catch(() => {
          this.#degraded = true;
          // The old record must go: another tab would send its spent refresh token.
          return this.#erase();
        });
      }
      this.#copy = next;
      const inMemory = !this.shared && next !== 'empty';
      if (inMemory || readNotes(this.#name).inMemory) addNotes(this.#name, { inMemory });
      return next;
    });
  }

  async #write(stored: Stored): Promise<void> {
    const name = this.#name;
    const grant = grantIn(stored);
    if (!grant) return writeRecord(name, { v: VERSION });

    const local = this.#storage() === 'local';
    const secret = local ? newSecret() : (this.#secret ??= newSecret());
    if (!local) {
      writeKeyCookie(name, secret);
      if (!readKeyCookie(name)) throw new Error('No cookies');
    }
    const key = await importKey(secret);
    await writeRecord(name, { ...(await seal(name, key, grant)), ...(local && { key }) });
  }

  async #erase(): Promise<void> {
    await removeRecord(this.#name);
    this.#secret = undefined;
    writeKeyCookie(this.#name);
  }
}
