// What exists only for copies of releases 0.1 and 0.2 on the same page.
import { pageGlobal } from '../../platform/browser/first-stage-ports.js';
import { PREFIX } from '../../platform/ports.js';
import type { InitialUrl } from '../shared/engine.js';
import type { Transaction } from '../shared/transaction.js';

interface SharedPage {
  sessions: Map<string, unknown>;
  landing?: { address: string; pending?: Transaction; unclaimed?: Promise<void> } | null;
}

/** If an earlier release was imported first, it holds the callback's transaction, or has used it already. */
export function takeFromEarlierRelease(): InitialUrl {
  const page = pageGlobal<SharedPage>(PREFIX, { sessions: new Map() });
  const { landing } = page;
  page.landing = null;
  if (landing === null) return { url: undefined };
  return landing?.pending
    ? { url: landing.address, transaction: landing.pending }
    : { unclaimed: landing?.unclaimed };
}
