import { parseObject, type JsonObject } from '../../oidc/bytes.js';
import type { TextStore } from '../../platform/ports.js';

const VERSION = 1;

/** One JSON record in web storage. Damage and other versions read as nothing. */
export class JsonRecord<T extends object> {
  readonly #storage: TextStore;
  readonly #key: string;
  /** A record that storage refused. It is kept for the life of the page. */
  #unsaved?: T;
  #parsed: { text?: string; record?: JsonObject } = {};

  constructor(storage: TextStore, key: string) {
    this.#storage = storage;
    this.#key = key;
  }

  read(): T | undefined {
    if (this.#unsaved) return this.#unsaved;
    const text = this.#storage.get(this.#key);
    if (text !== this.#parsed.text) this.#parsed = { text, record: text ? parseObject(text) : undefined };
    const { record } = this.#parsed;
    return record?.v === VERSION ? (record as T) : undefined;
  }

  /** With no record it removes. Tells whether storage took it. */
  write(record?: T): boolean {
    const saved = this.#storage.set(this.#key, record && JSON.stringify({ ...record, v: VERSION }));
    this.#unsaved = saved ? undefined : record;
    return saved;
  }
}
