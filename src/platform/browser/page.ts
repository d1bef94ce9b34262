import type { Page, PageSignal, Stop } from '../ports.js';
import { outsideZone } from './clock.js';
import { firstStagePorts } from './first-stage-ports.js';
import { focusedElement } from './focus.js';

/** Listens to several event types until the returned function is called. */
export function listen(target: EventTarget, types: string[], listener: (event: Event) => void): Stop {
  const options = { capture: true };
  outsideZone(() => types.forEach((type) => target.addEventListener(type, listener, options)));
  return () => types.forEach((type) => target.removeEventListener(type, listener, options));
}

export const print = (line: string): void => console.info(line);

export const isFromCache = (event: Event): boolean => (event as PageTransitionEvent).persisted;

/** Whether the user caused the event. Scripts fire input events too, and so does a page that scrolls under a resting pointer. */
function isOwnInput(event: Event): boolean {
  if (event.type !== 'pointermove') return event.isTrusted;
  const { screenX, screenY } = event as PointerEvent;
  const hasMoved =
    lastPointer.event === event || screenX !== lastPointer.screenX || screenY !== lastPointer.screenY;
  if (hasMoved) lastPointer = { screenX, screenY, event };
  return event.isTrusted && hasMoved;
}
let lastPointer: { screenX?: number; screenY?: number; event?: Event } = {};

const isShown = (event: Event): boolean =>
  event.type === 'pageshow' ? isFromCache(event) : !document.hidden;

const SIGNALS: Record<PageSignal, { types: string[]; counts?: (event: Event) => boolean }> = {
  online: { types: ['online'] },
  input: {
    types: ['pointerdown', 'pointermove', 'keydown', 'wheel', 'click', 'beforeinput'],
    counts: isOwnInput,
  },
  gesture: { types: ['keydown', 'click'] },
  wake: {
    types: ['visibilitychange', 'pageshow', 'resume'],
    counts: (event) => event.type === 'resume' || isShown(event),
  },
  focus: {
    types: ['visibilitychange', 'pageshow', 'focus'],
    counts: (event) => (event.type === 'focus' ? event.target === window : isShown(event)),
  },
  hide: { types: ['pagehide'] },
  restore: { types: ['pageshow'], counts: isFromCache },
};

export const page: Page = {
  ...firstStagePorts.page,

  isPrerendering: () => !!(document as { prerendering?: boolean }).prerendering,
  activated: () =>
    new Promise((resolve) =>
      document.addEventListener('prerenderingchange', () => resolve(), { once: true }),
    ),
  isOnline: () => navigator.onLine,
  isVisible: () => !document.hidden,
  isFocusInFrame: () => !document.hidden && document.hasFocus() && focusedElement()?.localName === 'iframe',
  hasActivation: () => navigator.userActivation?.isActive !== false,

  on(signal, listener) {
    const { types, counts = () => true } = SIGNALS[signal];
    return listen(window, types, (event) => counts(event) && listener());
  },
};
