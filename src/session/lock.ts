import { ignore, later } from './events.js';
import { PREFIX } from './page.js';

/** Longer than any request may take, so a tab that holds a lock for this long is frozen. */
const PATIENCE_MS = 20_000;

/** Runs a task while no other tab runs one of the same name. Without Web Locks, tabs share nothing to guard. */
export function withLock<T>(label: string, task: () => Promise<T> | T): Promise<T> {
  const { locks } = navigator as Partial<Navigator>;
  if (!locks) return Promise.resolve().then(task);

  const name = `${PREFIX} ${label}`;
  let waiting = true;
  const watch = async (before?: string): Promise<void> => {
    const holder = (await locks.query()).held?.find((lock) => lock.name === name)?.clientId;
    if (!waiting) return;
    // Taking the lock and letting go at once frees it for whoever is first in line.
    if (holder && holder === before) await locks.request(name, { steal: true }, ignore);
    if (waiting) stopWatching = later(() => void watch(holder).catch(ignore), PATIENCE_MS);
  };
  let stopWatching = later(() => void watch().catch(ignore), 1000);

  return new Promise((resolve) => {
    const run = (): Promise<unknown> | undefined => {
      if (!waiting) return;
      waiting = false;
      stopWatching();
      const result = Promise.resolve().then(task);
      resolve(result);
      return result.catch(ignore);
    };
    // The request fails when the lock is taken from us, or at once where site data is blocked.
    locks.request(name, run).catch(run);
  });
}
