import { AuthError } from '../../oidc/errors.js';
import { isExpired, type Pending } from './transaction.js';
import type { WebStorage } from '../../platform/ports.js';
import { JsonRecord } from '../storage/json-record.js';

const START = 'pending ';

export const storageUnavailable = (store: string): AuthError =>
  new AuthError('storage_unavailable', `Cannot use ${store}. Allow site data for this origin.`);

/** Removes this tab's expired logins, and all those of `session` if it is given. */
export function sweepPending(storage: WebStorage, now: number, session?: string): void {
  for (const key of storage.keys().filter((each) => each.startsWith(START))) {
    const record = new JsonRecord<Pending>(storage, key);
    const pending = record.read();
    if (isExpired(pending, now) || pending?.session === session) record.write();
  }
}

export function savePending(storage: WebStorage, pending: Pending): void {
  sweepPending(storage, pending.startedAt / 1000);
  if (!new JsonRecord(storage, START + pending.state).write(pending))
    throw storageUnavailable('sessionStorage');
}

/** Reads and removes at once, so that a verifier serves one exchange. */
export function takePending(storage: WebStorage, state: string | null): Pending | undefined {
  const record = new JsonRecord<Pending>(storage, `${START}${state}`);
  const pending = record.read();
  record.write();
  return pending;
}
