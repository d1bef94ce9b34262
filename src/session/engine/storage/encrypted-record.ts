import { encodeBase64url } from '../../../oidc/bytes.js';
import type { Ciphertext, Ports } from '../../../platform/ports.js';
import type { CiphertextRecord } from '../../shared/startup-cache.js';
import type { EndCause } from '../../shared/types.js';

const VERSION = 1;
/** 32 bytes in base64url. */
const SECRET_LENGTH = 43;

/** The stored format. A record without `iv` and `box` means that the server ended the session. */
interface StoredRecord extends Partial<Ciphertext> {
  v: number;
  /** Only where the content outlasts the browser. */
  key?: CryptoKey;
  /** Only in the record of an ended session. */
  endCause?: EndCause;
}

type RecordPorts = Pick<Ports, 'database' | 'cookies' | 'crypto'>;

/** One IndexedDB record under AES-GCM, with its key in a session cookie or beside it. All methods reject if the database fails. */
export class EncryptedRecord<T extends object> {
  /** From the record that was last read. */
  endCause?: EndCause;
  readonly #ports: RecordPorts;
  readonly #name: string;
  /** A copy of the key, in case the app clears cookies while the page is open. */
  #secret?: string;

  constructor(ports: RecordPorts, name: string) {
    this.#ports = ports;
    this.#name = name;
  }

  async read(): Promise<T | 'ended' | 'unreadable' | 'empty'> {
    const { database, cookies, crypto } = this.#ports;
    const record = (await database.get(this.#name)) as StoredRecord | undefined;
    // After the record, because the cookie is written before it.
    const cookie = record && cookies.get(this.#name);
    this.#secret = record && (cookie?.length === SECRET_LENGTH ? cookie : this.#secret);
    if (!record) return 'empty';
    if (record.v !== VERSION) return 'unreadable';
    const { iv, box, key = this.#secret } = record;
    this.endCause = record.endCause;
    if (!iv) return 'ended';
    return (
      ((key && box && (await crypto.decrypt(key, this.#name, { iv, box }))) as T | undefined) ?? 'unreadable'
    );
  }

  /** `beforeWrite` runs after the last `await`, and can cancel the write by throwing. */
  async write(
    content: T | 'ended',
    outlastsBrowser: boolean,
    beforeWrite: () => void,
    endCause?: EndCause,
  ): Promise<void> {
    const { database, cookies, crypto } = this.#ports;
    const name = this.#name;
    const record: StoredRecord = { v: VERSION, ...(endCause && { endCause }) };
    let secret: string | undefined;
    if (content !== 'ended') {
      if (outlastsBrowser) record.key = await crypto.importKey(crypto.newSecret());
      else {
        this.#secret ??= crypto.newSecret();
        secret = this.#secret;
      }
      Object.assign(record, await crypto.encrypt(record.key ?? (secret as string), name, content));
    }
    beforeWrite();
    if (secret && !cookies.set(name, secret)) throw new Error('Cookies are blocked');
    return database.set(name, record);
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

/** Encrypts for web storage, which takes only text. */
export async function encryptRecord(
  { crypto }: Pick<Ports, 'crypto'>,
  key: string,
  label: string,
  content: object,
): Promise<CiphertextRecord> {
  const { iv, box } = await crypto.encrypt(key, label, content);
  return { iv: encodeBase64url(iv), box: encodeBase64url(new Uint8Array(box)) };
}
