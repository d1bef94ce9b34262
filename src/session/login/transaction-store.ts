import { AuthError } from '../../oidc/errors.js';
import { isExpired, type Transaction } from './transaction.js';
import type { WebStorage } from '../../platform/ports.js';
import { JsonRecord } from '../storage/json-record.js';

const START = 'pending ';

export const storageUnavailable = (store: string): AuthError =>
  new AuthError('storage_unavailable', `Cannot use ${store}. Allow site data for this origin.`);

/** Removes this tab's expired logins, and all those of `session` if it is given. */
export function removeTransactions(storage: WebStorage, now: number, session?: string): void {
  for (const key of storage.keys().filter((each) => each.startsWith(START))) {
    const record = new JsonRecord<Transaction>(storage, key);
    const transaction = record.read();
    if (isExpired(transaction, now) || transaction?.session === session) record.write();
  }
}

export function saveTransaction(storage: WebStorage, transaction: Transaction): void {
  removeTransactions(storage, transaction.startedAt / 1000);
  if (!new JsonRecord(storage, START + transaction.state).write(transaction))
    throw storageUnavailable('sessionStorage');
}

/** Reads and removes the transaction, so that its verifier is used only once. */
export function takeTransaction(storage: WebStorage, state: string | null): Transaction | undefined {
  const record = new JsonRecord<Transaction>(storage, `${START}${state}`);
  const transaction = record.read();
  record.write();
  return transaction;
}
