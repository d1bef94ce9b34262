import type { Clock } from '../ports.js';

const MAX_DELAY_MS = 2 ** 31 - 1;

/** Runs outside Angular's zone, where a long timer would keep the app from ever becoming stable. */
export function outsideZone<T>(task: () => T): T {
  const { Zone } = globalThis as { Zone?: { root: { run(task: () => T): T } } };
  return Zone ? Zone.root.run(task) : task();
}

export const clock: Clock = {
  now: () => Date.now() / 1000,

  after(seconds, task) {
    // A delay wraps around at 32 bits, a negative one too.
    const delay = Math.max(0, Math.min(Math.ceil(seconds * 1000), MAX_DELAY_MS));
    const timer = outsideZone(() => setTimeout(task, delay));
    return () => clearTimeout(timer);
  },

  // A timer would be throttled in a background tab.
  nextTask: () =>
    new Promise((resolve) => {
      const { port1, port2 } = new MessageChannel();
      port1.onmessage = () => resolve(port1.close());
      port2.postMessage(null);
      // On a loading page `pageshow` comes after all scripts have run, and sooner than the message, which waits for the first paint.
      addEventListener('pageshow', () => resolve(), { once: true });
    }),
};
