import { DatabaseBusy, DatabaseTimeout, PREFIX, type Database } from '../ports.js';
import { clock } from './clock.js';

const STORE = 'records';
const TIMEOUT_SECONDS = 3;

let connection: Promise<IDBDatabase> | undefined;
/** The number of operations that timed out before the database had opened. While there is one, new operations fail at once. */
let overdue = 0;

function open(): Promise<IDBDatabase> {
  connection ??= new Promise((resolve, reject) => {
    // No version is asked for, so a database that a later release upgraded still opens.
    const request = indexedDB.open(PREFIX);
    request.onupgradeneeded = () => request.result.createObjectStore(STORE);
    request.onerror = () => reject(new Error('IndexedDB did not open', { cause: request.error }));
    request.onsuccess = () => {
      const database = request.result;
      database.onversionchange = () => database.close();
      // WebKit leaves the transactions of a page in the back/forward cache open, and they block every other tab's.
      addEventListener('pagehide', () => database.close(), { once: true });
      resolve(database);
    };
  });
  return connection;
}

function transact<T>(mode: IDBTransactionMode, act: (store: IDBObjectStore) => IDBRequest): Promise<T> {
  if (overdue) return Promise.reject(new DatabaseTimeout());
  let isLate = false;
  let isQueued = false;
  const attempt = async (): Promise<T> => {
    const database = await open();
    // A write that timed out must not overwrite a later one.
    if (isLate) throw new DatabaseTimeout();
    const transaction = database.transaction(STORE, mode);
    const request = act(transaction.objectStore(STORE));
    transaction.commit();
    isQueued = true;
    return new Promise((resolve, reject) => {
      const done = (): void => resolve(request.result as T);
      // A write counts once it is committed; a read need not wait for that.
      if (mode === 'readonly') request.onsuccess = done;
      transaction.oncomplete = done;
      transaction.onabort = () => reject(new Error('IndexedDB gave up', { cause: transaction.error }));
    });
  };
  // Browsers close the connection of a page that slept, or whose site data was cleared.
  const reopen = (): Promise<T> => {
    connection = undefined;
    isQueued = false;
    return attempt();
  };

  return new Promise((resolve, reject) => {
    const giveUp = (): void => {
      isLate = true;
      if (isQueued) return reject(new DatabaseBusy());
      overdue++;
      stop = () => overdue--;
      reject(new DatabaseTimeout());
    };
    // Two timers, because a page that wakes from sleep runs a due timer before the result that is waiting.
    let stop = clock.after(TIMEOUT_SECONDS - 1, () => {
      stop = clock.after(1, giveUp);
    });
    void attempt()
      .catch(reopen)
      .then(resolve, reject)
      .finally(() => stop());
  });
}

export const database: Database = {
  get: (key) => transact('readonly', (store) => store.get(key)),
  set: (key, record) =>
    transact('readwrite', (store) => (record ? store.put(record, key) : store.delete(key))),
};
