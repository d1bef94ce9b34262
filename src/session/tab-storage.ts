import { parseObject } from '../protocol/bytes.js';
import { PREFIX } from './page.js';

const VERSION = 1;

/** A record of this tab's `sessionStorage`. Blocked storage, damage and other versions read as nothing. */
export function readTab<T>(key: string): T | undefined {
  try {
    const record = parseObject(sessionStorage.getItem(`${PREFIX} ${key}`) ?? '');
    return record?.v === VERSION ? (record as T) : undefined;
  } catch {
    return undefined;
  }
}

/** Writes a record, or with none removes it. Tells whether that worked. */
export function writeTab(key: string, record?: object): boolean {
  try {
    if (record) sessionStorage.setItem(`${PREFIX} ${key}`, JSON.stringify({ ...record, v: VERSION }));
    else sessionStorage.removeItem(`${PREFIX} ${key}`);
    return true;
  } catch {
    return false;
  }
}

/** The keys that begin with `start`. */
export function tabKeys(start: string): string[] {
  try {
    return Object.keys(sessionStorage)
      .filter((key) => key.startsWith(`${PREFIX} ${start}`))
      .map((key) => key.slice(PREFIX.length + 1));
  } catch {
    return [];
  }
}
