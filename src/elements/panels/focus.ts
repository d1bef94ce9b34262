import { isRendered } from '../../ui/dom.js';

/** The elements that a slot shows, at any depth. */
export const shownIn = (slot?: HTMLSlotElement | null): HTMLElement[] =>
  (slot?.assignedElements({ flatten: true }) ?? []).flatMap((top) => [
    top,
    ...top.querySelectorAll('*'),
  ]) as HTMLElement[];

/** Focuses the first element that accepts focus. For a custom element, the only way to know is to try. */
export const focusFirst = (elements: HTMLElement[]): boolean =>
  elements.some((element) => (element.focus(), element.matches(':focus')));

/** The focused element in the host. `:focus-within` would not do, because in Chromium it stops at a popover. */
export const focusedIn = (host: HTMLElement): Element | null =>
  host.shadowRoot?.activeElement ?? host.querySelector(':focus');

/** If a change of state has removed the focused control, focuses the first control that shows now. */
export function keepFocus(host: HTMLElement): void {
  if (!isRendered(focusedIn(host))) focusFirst(shownIn(host.shadowRoot?.querySelector('slot')));
}
