import type { TextStore } from '../../platform/ports.js';
import { fromRecord, toRecord } from './json.js';

/** One versioned JSON record in web storage. */
export class JsonRecord<T extends object> {
  readonly #storage: TextStore;
  readonly #key: string;
  /** A record that storage refused. It is kept for the life of the page. */
  #unsaved?: T;
  #parsed: { text?: string; record?: T } = {};

  constructor(storage: TextStore, key: string) {
    this.#storage = storage;
    this.#key = key;
  }

  read(): T | undefined {
    if (this.#unsaved) return this.#unsaved;
    const text = this.#storage.get(this.#key);
    if (text !== this.#parsed.text) this.#parsed = { text, record: fromRecord(text) };
    return this.#parsed.record;
  }

  /** With no record it removes. Returns whether storage took it. */
  write(record?: T): boolean {
    const saved = this.#storage.set(this.#key, record && toRecord(record));
    this.#unsaved = saved ? undefined : record;
    return saved;
  }
}
