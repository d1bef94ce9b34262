import { AuthError } from '../../../oidc/errors.js';
import type { WebStorage } from '../../../platform/ports.js';
import { transactionName } from '../../first-stage/initial-url.js';
import { JsonRecord } from '../../shared/records.js';
import { isExpired, type Transaction } from '../../shared/transaction.js';

export const storageUnavailable = (store: string): AuthError =>
  new AuthError('storage_unavailable', `Cannot use ${store}. Allow site data for this origin.`);

/** Removes this tab's expired transactions, and all those of `session` if it is given. */
export function removeTransactions(storage: WebStorage, now: number, session?: string): void {
  for (const key of storage.keys().filter((each) => each.startsWith(transactionName('')))) {
    const record = new JsonRecord<Transaction>(storage, key);
    const transaction = record.read();
    if (isExpired(transaction, now) || transaction?.session === session) record.write();
  }
}

export function saveTransaction(storage: WebStorage, transaction: Transaction): void {
  removeTransactions(storage, transaction.startedAt / 1000);
  if (!new JsonRecord(storage, transactionName(transaction.state)).write(transaction))
    throw storageUnavailable('sessionStorage');
}
