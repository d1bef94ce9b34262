import type { ReactiveController, ReactiveElement } from 'lit';
import { listen } from '../../platform/browser/page.js';
import type { Stop } from '../../platform/ports.js';

/** In pixels, from the widget and from the edge of the window. */
const GAP = 8;

const clamp = (value: number, most: number): number => Math.max(GAP, Math.min(value, most - GAP));

/** Puts a panel under the widget's end, or above it where there is more room, and keeps it on screen. */
function place(panel: HTMLElement, anchor: DOMRect, isRtl: boolean): void {
  const { clientWidth } = document.documentElement;
  const { style } = panel;
  const [below, above] = [innerHeight - anchor.bottom, anchor.top];
  Object.assign(style, {
    left: '0',
    top: '0',
    maxWidth: `${clientWidth - 2 * GAP}px`,
    maxHeight: `${Math.max(below, above) - 2 * GAP}px`,
  });
  // Outside the top layer, an ancestor with a transform shifts the origin of the coordinates.
  const { x, y, width, height } = panel.getBoundingClientRect();
  const isBelow = height + 2 * GAP <= below || below >= above;
  style.left = `${clamp(isRtl ? anchor.left : anchor.right - width, clientWidth - width) - x}px`;
  style.top = `${(isBelow ? anchor.bottom + GAP : anchor.top - GAP - height) - y}px`;
}

/** Floats the menu and the error box beside the widget, in the top layer where the browser has popovers. */
export class Placement implements ReactiveController {
  readonly #host: ReactiveElement;
  #stopFollowing?: Stop;

  constructor(host: ReactiveElement) {
    this.#host = host;
  }

  hostUpdated(): void {
    const host = this.#host;
    const panels = host.isConnected ? [...host.renderRoot.querySelectorAll<HTMLElement>('.panel')] : [];
    const shown = panels.filter((panel) => !panel.hidden);
    for (const panel of panels) (panel as Partial<HTMLElement>).togglePopover?.(shown.includes(panel));
    this.hostDisconnected();
    if (!shown.length) return;

    const follow = (): void => {
      const isRtl = getComputedStyle(host).direction === 'rtl';
      for (const panel of shown) place(panel, host.getBoundingClientRect(), isRtl);
    };
    follow();
    const stopListening = listen(window, ['scroll', 'resize'], follow);
    const observer = 'ResizeObserver' in globalThis ? new ResizeObserver(follow) : undefined;
    for (const element of [document.documentElement, host]) observer?.observe(element);
    this.#stopFollowing = () => {
      stopListening();
      observer?.disconnect();
    };
  }

  hostDisconnected(): void {
    this.#stopFollowing?.();
    this.#stopFollowing = undefined;
  }
}
