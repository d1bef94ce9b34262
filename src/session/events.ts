export type Stop = () => void;

/** Listens to several space-separated event types until the returned function is called. */
export function listen(target: EventTarget, types: string, listener: (event: Event) => void): Stop {
  const names = types.split(' ');
  for (const name of names) target.addEventListener(name, listener, { capture: true });
  return () => {
    for (const name of names) target.removeEventListener(name, listener, { capture: true });
  };
}

const MAX_DELAY_MS = 2 ** 31 - 1;

/** Runs outside Angular's zone, where a long timer would keep the app from ever becoming stable. */
export function outsideZone<T>(task: () => T): T {
  const { Zone } = globalThis as { Zone?: { root: { run(task: () => T): T } } };
  return Zone ? Zone.root.run(task) : task();
}

export function later(task: () => void, ms: number): Stop {
  // A delay wraps around at 32 bits, a negative one too.
  const timer = outsideZone(() => setTimeout(task, Math.max(0, Math.min(ms, MAX_DELAY_MS))));
  return () => clearTimeout(timer);
}

/** For a failure that was already reported as an event, or that changes nothing. */
export const ignore = (): undefined => undefined;
