import type { Clock } from '../ports.js';
import { firstStagePorts } from './first-stage-ports.js';

const MAX_DELAY_MS = 2 ** 31 - 1;

/** Runs outside Angular's zone, where a long timer would keep the app from ever becoming stable. */
export function outsideZone<T>(task: () => T): T {
  const { Zone } = globalThis as { Zone?: { root: { run(task: () => T): T } } };
  return Zone ? Zone.root.run(task) : task();
}

export const clock: Clock = {
  now: firstStagePorts.now,

  after(seconds, task) {
    // A delay wraps around at 32 bits, a negative one too.
    const delay = Math.max(0, Math.min(Math.ceil(seconds * 1000), MAX_DELAY_MS));
    const timer = outsideZone(() => setTimeout(task, delay));
    return () => clearTimeout(timer);
  },

  nextTask: firstStagePorts.nextTask,
};
