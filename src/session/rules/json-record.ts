import { isObject } from '../../oidc/values.js';
import type { TextStore } from '../../platform/ports.js';
import { fromRecord, toRecord } from '../shared/records.js';

/** Whether every field that `example` has is either absent or of the same type, at any depth. */
function isShapedLike(value: unknown, example: unknown): boolean {
  if (value === undefined) return true;
  if (Array.isArray(example))
    return Array.isArray(value) && value.every((item) => isShapedLike(item, example[0]));
  if (typeof example !== 'object') return typeof value === typeof example;
  return (
    isObject(value) &&
    Object.entries(example as object).every(([name, each]) => isShapedLike(value[name], each))
  );
}

/** One versioned JSON record in web storage. */
export class JsonRecord<T extends object> {
  readonly #storage: TextStore;
  readonly #key: string;
  readonly #example: object;
  /** A record that storage refused. It is kept for the life of the page. */
  #unsaved?: T;
  #parsed: { text?: string; record?: T } = {};

  /** A stored record that is not shaped like `example` is damaged, and reads as none. */
  constructor(storage: TextStore, key: string, example: object = {}) {
    this.#storage = storage;
    this.#key = key;
    this.#example = example;
  }

  read(): T | undefined {
    if (this.#unsaved) return this.#unsaved;
    const text = this.#storage.get(this.#key);
    if (text !== this.#parsed.text) {
      const record = fromRecord<T>(text);
      this.#parsed = { text, record: isShapedLike(record, this.#example) ? record : undefined };
    }
    return this.#parsed.record;
  }

  /** With no record it removes. Returns whether storage took it. */
  write(record?: T): boolean {
    const saved = this.#storage.set(this.#key, record && toRecord(record));
    this.#unsaved = saved ? undefined : record;
    return saved;
  }
}
