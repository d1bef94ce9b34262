import { decodeBase64url, encodeBase64url, utf8 } from '../../oidc/bytes.js';
import { parseObject } from '../../oidc/values.js';
import type { Ports, TextStore } from '../../platform/ports.js';

const VERSION = 1;

export const toRecord = (record: object): string => JSON.stringify({ ...record, v: VERSION });

/** Damaged text and other versions read as nothing. */
export function fromRecord<T>(text?: string): T | undefined {
  const record = text ? parseObject(text) : undefined;
  return record?.v === VERSION ? (record as T) : undefined;
}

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

/** A cookie mirrors the record under this name, for apps that clear or fill `localStorage`. */
export const mirrorName = (record: string): string => `double ${record}`;

export type MirrorPorts = Pick<Ports, 'cookies' | 'siteStorage'>;

/** The cookie is read first, because other tabs see it sooner. */
export function readMirrored({ cookies, siteStorage }: MirrorPorts, key: string): string | undefined {
  const encoded = cookies.get(mirrorName(key));
  try {
    if (encoded) return new TextDecoder().decode(decodeBase64url(encoded));
  } catch {
    // A damaged cookie counts as none.
  }
  return siteStorage.get(key);
}

/** Writes the text. If it does not fit, the old text is removed so that it cannot be mistaken for the new one. */
function replace(store: TextStore, key: string, text?: string): boolean {
  const isSaved = store.set(key, text);
  if (!isSaved) store.set(key);
  return isSaved;
}

/** Stores each text in a session cookie and in `localStorage`. Apps clear or fill `localStorage`, and the cookie ends with the browser. */
export function mirroredStore(ports: MirrorPorts): TextStore {
  return {
    get: (key) => readMirrored(ports, key),
    set(key, text) {
      const isInCookie = replace(ports.cookies, mirrorName(key), text && encodeBase64url(utf8(text)));
      return replace(ports.siteStorage, key, text) || isInCookie;
    },
  };
}
