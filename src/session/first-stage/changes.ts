import { pageGlobal } from '../../platform/browser/first-stage-ports.js';
import { PREFIX, type Stop } from '../../platform/ports.js';

// An `EventTarget`, so that a listener that throws does not stop the others.
const changes = pageGlobal(`${PREFIX} changes`, new EventTarget());

/** Call it after a session's snapshot has changed, a session was added, or the second stage has loaded. */
export const notifyChange = (): void => void changes.dispatchEvent(new Event('change'));

export function onChange(listener: () => void): Stop {
  changes.addEventListener('change', listener);
  return () => changes.removeEventListener('change', listener);
}

/** Calls the listener with the value at once, and whenever it is another object. */
export function subscribeTo<T>(read: () => T, listener: (value: T) => void): Stop {
  let last = read();
  const stop = onChange(() => last !== read() && listener((last = read())));
  listener(last);
  return stop;
}
