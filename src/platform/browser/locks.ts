import { noop, PREFIX, type Locks } from '../ports.js';
import { clock } from './clock.js';

/** Longer than any request may take, so a tab that holds a lock for this long is frozen. */
const TIMEOUT_SECONDS = 20;

const manager = (): LockManager | undefined => (navigator as Partial<Navigator>).locks;

const holderOf = async (name: string): Promise<string | undefined> =>
  (await manager()?.query())?.held?.find((lock) => lock.name === name)?.clientId;

function run<T>(label: string, task: () => Promise<T> | T): Promise<T> {
  const locks = manager();
  if (!locks) return Promise.resolve().then(task);

  const name = `${PREFIX} ${label}`;
  let waiting = true;
  const watch = async (before?: string): Promise<void> => {
    const holder = await holderOf(name);
    if (!waiting) return;
    // Stealing the lock and releasing it at once passes it to the next tab in the queue.
    if (holder && holder === before) await locks.request(name, { steal: true }, noop);
    if (waiting) stopWatching = clock.after(TIMEOUT_SECONDS, () => void watch(holder).catch(noop));
  };
  let stopWatching = clock.after(1, () => void watch().catch(noop));

  return new Promise((resolve) => {
    const start = (): Promise<unknown> | undefined => {
      if (!waiting) return;
      waiting = false;
      stopWatching();
      const result = Promise.resolve().then(task);
      resolve(result);
      return result.catch(noop);
    };
    // The request fails when the lock is taken from us, or at once where site data is blocked.
    locks.request(name, start).catch(start);
  });
}

export const locks: Locks = {
  get available() {
    return !!manager();
  },
  run,
  isHeld: async (label) => !!(await holderOf(`${PREFIX} ${label}`).catch(noop)),
};
