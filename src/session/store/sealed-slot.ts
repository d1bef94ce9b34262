import type { Box, Ports } from '../model/ports.js';

const VERSION = 1;

/** With no `box`, a record only says that there was something. */
interface Sealed extends Partial<Box> {
  v: number;
  /** Only where the content outlasts the browser. */
  key?: CryptoKey;
}

type SlotPorts = Pick<Ports, 'database' | 'cookies' | 'crypto'>;

/** One IndexedDB record under AES-GCM, with its key in a session cookie or beside it. All methods reject if the database fails. */
export class SealedSlot<T extends object> {
  readonly #ports: SlotPorts;
  readonly #name: string;
  /** Outlives the cookie, should something clear that in the middle of a session. */
  #secret?: string;

  constructor(ports: SlotPorts, name: string) {
    this.#ports = ports;
    this.#name = name;
  }

  async read(): Promise<T | 'ended' | 'unreadable' | 'empty'> {
    const { database, cookies, crypto } = this.#ports;
    const record = (await database.get(this.#name)) as Sealed | undefined;
    // After the record, because the cookie is written before it.
    const secret = (this.#secret = record && (cookies.get(this.#name) ?? this.#secret));
    if (!record) return 'empty';
    if (record.v !== VERSION) return 'unreadable';
    const { iv, box, key = secret } = record;
    if (!iv) return 'ended';
    return (
      ((key && box && (await crypto.unseal(key, this.#name, { iv, box }))) as T | undefined) ?? 'unreadable'
    );
  }

  async write(content: T | 'ended', outlastsBrowser: boolean): Promise<void> {
    const { database, cookies, crypto } = this.#ports;
    const name = this.#name;
    if (content === 'ended') return database.set(name, { v: VERSION });
    if (outlastsBrowser) {
      const key = await crypto.lockKey(crypto.newSecret());
      return database.set(name, { v: VERSION, key, ...(await crypto.seal(key, name, content)) });
    }
    const secret = (this.#secret ??= crypto.newSecret());
    if (!cookies.set(name, secret)) throw new Error('Cookies are blocked');
    return database.set(name, { v: VERSION, ...(await crypto.seal(secret, name, content)) });
  }

  async erase(): Promise<void> {
    try {
      await this.#ports.database.set(this.#name);
    } finally {
      this.#secret = undefined;
      this.#ports.cookies.set(this.#name);
    }
  }
}
