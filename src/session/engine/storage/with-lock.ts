import { LOCK_TRUST_SECONDS, type Ports } from '../../../platform/ports.js';

export class LockLost extends Error {}

/**
 * Runs a task under a lock, which a tab loses if it is frozen. The task calls `assertHeld` right before it
 * writes, and starts again under a new lock if what it has read may be out of date.
 */
export function withLock<T>(
  ports: Pick<Ports, 'locks' | 'clock'>,
  name: string,
  task: (assertHeld: () => void) => Promise<T>,
): Promise<T> {
  const { locks, clock } = ports;
  const askedAt = clock.now();
  const assertHeld = (): void => {
    if (clock.now() - askedAt > LOCK_TRUST_SECONDS) throw new LockLost();
  };
  return locks
    .run(name, () => task(assertHeld))
    .catch((error: unknown) => {
      if (error instanceof LockLost) return withLock(ports, name, task);
      throw error;
    });
}
