import type { Clock } from './ports.js';

/** Resolves to the task's result, or to `undefined` after this time. The task keeps running. */
export function withTimeout<T>(clock: Clock, seconds: number, task: Promise<T>): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const stop = clock.after(seconds, () => resolve(undefined));
    void task.then(resolve, reject).finally(stop);
  });
}

/** Rejects when the signal aborts. The task, which other callers may share, keeps running. */
export function unlessAborted<T>(
  signal: AbortSignal | null | undefined,
  task: Promise<T>,
  reason = (): Error => signal?.reason as Error,
): Promise<T> {
  if (!signal) return task;
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(reason());
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort);
    void task.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}

export const pause = (clock: Clock, seconds: number): Promise<void> =>
  new Promise((resolve) => clock.after(seconds, resolve));

/** One timer, which each `set` replaces. */
export class Timer {
  readonly #clock: Clock;
  #stop?: () => void;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Runs the task at that time on the clock. */
  set(time: number, task: () => void): void {
    this.clear();
    if (time === Infinity) return;
    // A delay beyond the timer's range fires early.
    const fire = (): void => (this.#clock.now() < time ? this.set(time, task) : task());
    this.#stop = this.#clock.after(time - this.#clock.now(), fire);
  }

  clear(): void {
    this.#stop?.();
    this.#stop = undefined;
  }
}

/** Seconds until the next try, with jitter so that a server that comes back is not rushed. */
export const backoff = (failures: number, longest: number): number =>
  Math.min(longest, 2 ** failures) * (0.5 + Math.random() / 2);
