import type { ReactiveController, ReactiveElement } from 'lit';
import { listen } from '../../platform/browser/page.js';
import type { Stop } from '../../platform/ports.js';
import { focusFirst, shownIn } from './focus.js';

const CONTROLS = 'a[href], button';

/** Opens and closes the account menu, and moves the focus through it. It holds the page's own links, so it uses the disclosure pattern, not the ARIA menu role. */
export class Menu implements ReactiveController {
  isOpen = false;
  /** The picture that did not load. */
  brokenPicture?: string;
  readonly #host: ReactiveElement;
  #stopListening?: Stop;

  constructor(host: ReactiveElement) {
    this.#host = host;
    host.addController(this);
  }

  setOpen(isOpen: boolean): void {
    if (!isOpen) this.#close();
    else if (!this.isOpen) this.#open();
  }

  readonly onPictureError = (event: Event): void => {
    this.brokenPicture = (event.target as HTMLImageElement).src;
    this.#host.requestUpdate();
  };

  /** Closes the menu when the user picks an item. */
  readonly onClick = (event: Event): void => {
    if (event.composedPath().some((node) => (node as Partial<Element>).matches?.(CONTROLS))) this.#close();
  };

  readonly onKeydown = (event: KeyboardEvent): void => {
    const { key } = event;
    const isArrow = key === 'ArrowDown' || key === 'ArrowUp';
    const isInField = (event.composedPath()[0] as Element).matches('input, select, textarea');
    if (isInField || !(isArrow || (this.isOpen && (key === 'Home' || key === 'End')))) return;
    event.preventDefault();
    if (!this.isOpen) return this.#open(key === 'ArrowUp');

    const items = this.#items(key === 'ArrowUp' || key === 'End');
    const next = isArrow ? items.findIndex((item) => item.matches(':focus')) + 1 : 0;
    focusFirst([...items.slice(next), ...items]);
  };

  hostUpdated(): void {
    if (this.isOpen && !this.#find('menu')) this.#close(false);
  }

  hostDisconnected(): void {
    this.#close(false);
  }

  #find(part: string): HTMLElement | null {
    return this.#host.renderRoot.querySelector(`[part=${part}]`);
  }

  #items(backwards: boolean): HTMLElement[] {
    const own = [...(this.#find('menu')?.querySelectorAll<HTMLElement>(`${CONTROLS}, slot`) ?? [])];
    const items = own.flatMap((item) => (item instanceof HTMLSlotElement ? shownIn(item) : item));
    return backwards ? items.reverse() : items;
  }

  #open(atEnd = false): void {
    const host = this.#host;
    this.isOpen = true;
    this.#stopListening = listen(window, ['pointerdown', 'focusin', 'keydown'], (event) => {
      if (event.type === 'keydown') return void ((event as KeyboardEvent).key === 'Escape' && this.#close());
      if (!event.composedPath().includes(host)) this.#close(false);
    });
    host.requestUpdate();
    // In a long list of organizations, the focus starts on the active one.
    const active = (): HTMLElement[] =>
      atEnd ? [] : [...host.renderRoot.querySelectorAll<HTMLElement>('[aria-current]')];
    void host.updateComplete.then(() => focusFirst([...active(), ...this.#items(atEnd)]));
  }

  #close(giveFocusBack = true): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.#stopListening?.();
    if (giveFocusBack) this.#find('menu-button')?.focus();
    this.#host.requestUpdate();
  }
}
