// How records are written to web storage, and the names of those that both stages use.
import { parseObject } from '../../oidc/values.js';

const VERSION = 1;

export const toRecord = (record: object): string => JSON.stringify({ ...record, v: VERSION });

/** Damaged text and other versions read as nothing. */
export function fromRecord<T>(text?: string): T | undefined {
  const record = text ? parseObject(text) : undefined;
  return record?.v === VERSION ? (record as T) : undefined;
}

export const cacheName = (session: string): string => `copy ${session}`;
export const tabStateName = (session: string): string => `notes ${session}`;
export const hiddenName = (session: string): string => `hidden ${session}`;
export const recheckName = (session: string): string => `recheck ${session}`;
export const exchangeName = (session: string): string => `exchange ${session}`;
export const transactionName = (state: string | null): string => `pending ${state}`;
