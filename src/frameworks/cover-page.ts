import { noop, type Stop } from '../platform/ports.js';

const INPUT_EVENTS = ['click', 'keydown', 'submit'];

/**
 * Hides the page and blocks the user's input, for a router that cannot remove a view at once.
 * Unlike `inert` or `visibility`, this leaves the focus where it is.
 */
export function coverPage(): Stop {
  const animation = document.documentElement.animate?.({ opacity: [0, 0] }, { fill: 'forwards' });
  // A browser ignores this rejection by itself, and happy-dom does not.
  animation?.finished.catch(noop);
  const block = (event: Event): void => {
    if (!event.isTrusted) return;
    event.preventDefault();
    event.stopImmediatePropagation();
  };
  for (const type of INPUT_EVENTS) addEventListener(type, block, true);
  return () => {
    animation?.cancel();
    for (const type of INPUT_EVENTS) removeEventListener(type, block, true);
  };
}
