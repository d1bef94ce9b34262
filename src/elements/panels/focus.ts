import { isRendered } from '../../ui/dom.js';

/** The elements that a slot shows, at any depth. */
export const shownIn = (slot?: HTMLSlotElement | null): HTMLElement[] =>
  (slot?.assignedElements({ flatten: true }) ?? []).flatMap((top) => [
    top,
    ...top.querySelectorAll('*'),
  ]) as HTMLElement[];

/** Focuses the first element that accepts focus. For a custom element, only trying shows that. */
export const focusFirst = (elements: HTMLElement[]): boolean =>
  elements.some((element) => (element.focus(), element.matches(':focus')));

/** Not by `:focus-within`, which in Chromium stops at a popover. */
export const focusedIn = (host: HTMLElement): Element | null =>
  host.shadowRoot?.activeElement ?? host.querySelector(':focus');

/** When the focused control has gone with the old state, the first control of the new one takes over. */
export function keepFocus(host: HTMLElement): void {
  if (!isRendered(focusedIn(host))) focusFirst(shownIn(host.shadowRoot?.querySelector('slot')));
}
