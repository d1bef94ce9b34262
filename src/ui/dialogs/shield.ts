// Many panels close on a click, a key or a move of the focus outside them, and take what the user has typed with them.
// So the page hears nothing of what happens in a dialog of ours.
import { outsideZone } from '../../platform/browser/clock.js';
import type { Stop } from '../../platform/ports.js';

const INPUT = [
  'pointerdown',
  'pointerup',
  'mousedown',
  'mouseup',
  'touchstart',
  'touchend',
  'click',
  'auxclick',
  'contextmenu',
  'keydown',
  'keyup',
  // A panel's scroll lock would cancel these.
  'wheel',
  'touchmove',
];
const FOCUS = ['focus', 'blur', 'focusin', 'focusout'];

const dialogs = new Set<HTMLElement>();

function intercept(event: Event): void {
  const path = dialogs.size ? event.composedPath() : [];
  const isInside = [...dialogs].some((dialog) => path.includes(dialog));
  // The page's field loses the focus to the dialog. The window's own events say that the user has come back.
  const isFocusMove = FOCUS.includes(event.type) && path.length > 1;
  if (!isInside && !isFocusMove) return;
  event.stopImmediatePropagation();
  // A press would move the page's selection, and Chromium then takes no typing in the field that gets the focus back.
  if (event.type === 'mousedown') event.preventDefault();
  // The button has not had its click. This one does not leave the shadow root.
  if (event.type === 'click')
    path.find((target) => target instanceof HTMLButtonElement)?.dispatchEvent(new Event('click'));
}

/** Listeners on the window run in the order in which they were added, so the sooner this is called, the more it hides from. */
export function shieldDialogs(): void {
  // In Angular's zone, each of these events would run the app's change detection.
  outsideZone(() => {
    for (const type of [...INPUT, ...FOCUS])
      addEventListener(type, intercept, { capture: true, passive: type !== 'mousedown' });
  });
}

/** Hides this dialog's events from the page, until the result is called. */
export function shield(dialog: HTMLElement): Stop {
  shieldDialogs();
  dialogs.add(dialog);
  return () => dialogs.delete(dialog);
}
