import { parseObject } from '../../oidc/bytes.js';

const VERSION = 1;

export const toRecord = (record: object): string => JSON.stringify({ ...record, v: VERSION });

/** Damaged text and other versions read as nothing. */
export function fromRecord<T>(text?: string): T | undefined {
  const record = text ? parseObject(text) : undefined;
  return record?.v === VERSION ? (record as T) : undefined;
}
