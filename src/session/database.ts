import { ignore } from './events.js';
import { PREFIX } from './page.js';

const STORE = 'records';

let connection: Promise<IDBDatabase> | undefined;

export function openDatabase(): Promise<IDBDatabase> {
  return (connection ??= new Promise((resolve, reject) => {
    // No version is asked for, so a database that a later release upgraded still opens.
    const request = indexedDB.open(PREFIX);
    request.onupgradeneeded = () => request.result.createObjectStore(STORE);
    request.onerror = () => reject(new Error('IndexedDB did not open', { cause: request.error }));
    request.onsuccess = () => {
      const database = request.result;
      database.onversionchange = () => database.close();
      resolve(database);
    };
  }));
}

function transact<T>(mode: IDBTransactionMode, act: (store: IDBObjectStore) => IDBRequest): Promise<T> {
  const attempt = async (): Promise<T> => {
    const transaction = (await openDatabase()).transaction(STORE, mode);
    const request = act(transaction.objectStore(STORE));
    return new Promise((resolve, reject) => {
      const done = (): void => resolve(request.result as T);
      // A write counts once it is committed; a read need not wait for that.
      if (mode === 'readonly') request.onsuccess = done;
      transaction.oncomplete = done;
      transaction.onabort = () => reject(new Error('IndexedDB gave up', { cause: transaction.error }));
    });
  };
  // Browsers close the connection of a page that slept, or whose site data was cleared.
  return attempt().catch(() => {
    connection = undefined;
    return attempt();
  });
}

export const readRecord = <T>(key: string): Promise<T | undefined> =>
  transact('readonly', (store) => store.get(key));

export const writeRecord = (key: string, record: object): Promise<void> =>
  transact('readwrite', (store) => store.put(record, key));

/** Never fails: where IndexedDB does not work there is nothing to remove. */
export const removeRecord = (key: string): Promise<void> =>
  transact<void>('readwrite', (store) => store.delete(key)).catch(ignore);
