import { storageUnavailable } from '../../../oidc/errors.js';
import { TRANSACTION_SECONDS, type WebStorage } from '../../../platform/ports.js';
import { transactionName } from '../../shared/records.js';
import { STATE_PREFIX, type Transaction } from '../../shared/transaction.js';
import type { LoginOptions } from '../../shared/types.js';
import { JsonRecord } from '../../rules/json-record.js';

export const POPUP_PREFIX = `${STATE_PREFIX}popup-`;
export const FRAME_PREFIX = `${STATE_PREFIX}frame-`;

/** This much of a state's end is enough to recognise it, and too little to forge it. */
export const STATE_END = -8;

export const isExpired = (transaction: Pick<Transaction, 'startedAt'> | undefined, now: number): boolean =>
  !transaction || Math.abs(now - transaction.startedAt / 1000) > TRANSACTION_SECONDS;

/** The default scope, and what is tried next. Keycloak refuses a whole login for one scope that the client lacks. */
export const DEFAULT_SCOPES = ['openid profile email', 'openid profile', 'openid'] as const;

export const narrowerScope = (
  { scope, scopeIsDefault }: Transaction,
  errorCode?: string | null,
): string | undefined =>
  scopeIsDefault && errorCode === 'invalid_scope'
    ? DEFAULT_SCOPES[DEFAULT_SCOPES.findIndex((each) => each === scope) + 1]
    : undefined;

/** For repeating a login after Keycloak has done what needed its form. */
export const withoutFormOptions = (options: LoginOptions): LoginOptions => ({
  ...options,
  prompt: null,
  maxAge: null,
  action: undefined,
});

/** Removes this tab's expired transactions, and all those of `session` if it is given. */
export function removeTransactions(storage: WebStorage, now: number, session?: string): void {
  for (const key of storage.keys().filter((each) => each.startsWith(transactionName('')))) {
    const record = new JsonRecord<Transaction>(storage, key, { startedAt: 0 });
    const transaction = record.read();
    if (isExpired(transaction, now) || transaction?.session === session) record.write();
  }
}

export function saveTransaction(storage: WebStorage, transaction: Transaction): void {
  removeTransactions(storage, transaction.startedAt / 1000);
  if (!new JsonRecord(storage, transactionName(transaction.state)).write(transaction))
    throw storageUnavailable('sessionStorage');
}
