import { clock } from '../../platform/browser/clock.js';
import { focusedElement } from '../../platform/browser/focus.js';
import type { Stop } from '../../platform/ports.js';
import { create, isRendered, setAttributes } from '../dom.js';
import { nearestLang } from '../locales/button-labels.js';
import { buttonStyles, surfaceStyles } from '../styles.js';
import { dialogStyles } from './dialog-styles.js';
import { shield } from './shield.js';

const TICK_SECONDS = 0.25;

export interface DialogButton {
  label: string;
  part?: string;
  act(): void;
}

export interface ModalContent {
  part: string;
  title: string;
  text: (Node | string)[];
  /** What goes between the text and the buttons. */
  more?: Node;
  buttons: [primary: DialogButton, other: DialogButton];
  /** What Escape does. Without it the dialog cannot be dismissed, and it covers the whole page. */
  onEscape?: () => void;
  /** Called several times a second. The dialog closes when it returns false. */
  onTick?: (dialog: HTMLElement) => boolean;
}

function sheetOf(text: string): CSSStyleSheet {
  const sheet = new CSSStyleSheet();
  sheet.replaceSync(text);
  return sheet;
}

function createDialog({
  part,
  title,
  text,
  more = new Text(),
  buttons,
  onEscape,
}: ModalContent): HTMLDialogElement {
  const elements = buttons.map((choice, index) => {
    const attributes = {
      type: 'button',
      part: choice.part,
      class: `button ${index ? 'outlined' : 'primary'}`,
    };
    const button = create('button', { ...attributes, autofocus: index ? undefined : '' }, choice.label);
    button.addEventListener('click', () => choice.act());
    return button;
  });
  const dialog = create(
    'dialog',
    { part, class: 'surface', 'aria-labelledby': `${part}-title`, 'aria-describedby': `${part}-text` },
    create('h2', { id: `${part}-title` }, title),
    create('p', { id: `${part}-text` }, ...text),
    more,
    create('div', { class: 'buttons' }, ...elements),
  );
  if (!onEscape) setAttributes(dialog, { class: 'surface covering', closedby: 'none' });
  dialog.addEventListener('cancel', (event) => {
    event.preventDefault();
    onEscape?.();
  });
  return dialog as HTMLDialogElement;
}

/** The dialog goes inside the widget, where `::part()` reaches it. If no widget is visible it goes in the body, because a hidden modal would block the page. */
function insert(dialog: HTMLElement, host: HTMLElement | undefined, mayBeInside: boolean): Stop {
  const holder = create('div', { class: 'modal' });
  holder.style.display = 'contents';
  const widget = mayBeInside && isRendered(host) && host?.shadowRoot;
  const root = widget || holder.attachShadow({ mode: 'open' });
  if (widget) widget.prepend(holder);
  else document.body.append(setAttributes(holder, { class: undefined, lang: nearestLang(host) }));
  (widget ? holder : root).append(dialog);

  // Test DOMs have no adopted style sheets. In a widget this sheet goes second, so that a subclass's styles win.
  const adopted = (root as Partial<ShadowRoot>).adoptedStyleSheets;
  const sheet = adopted && sheetOf((widget ? '' : buttonStyles) + surfaceStyles + dialogStyles);
  if (sheet) root.adoptedStyleSheets = [...adopted.slice(0, 1), sheet, ...adopted.slice(1)];
  return () => {
    holder.remove();
    if (sheet) root.adoptedStyleSheets = root.adoptedStyleSheets.filter((each) => each !== sheet);
  };
}

/** The dialogs that cover the page, of which the last is on top. */
const covering: HTMLElement[] = [];

/** A backdrop is not enough: it does not hide later top-layer elements, or the page when it is printed. */
function hidePage(dialog: HTMLElement): Stop {
  const sheet = 'adoptedStyleSheets' in document && sheetOf('body, body * { visibility: hidden !important }');
  if (sheet) document.adoptedStyleSheets = [...document.adoptedStyleSheets, sheet];
  covering.push(dialog);
  return () => {
    covering.splice(covering.indexOf(dialog), 1);
    if (sheet) document.adoptedStyleSheets = document.adoptedStyleSheets.filter((each) => each !== sheet);
  };
}

/** Whether the page has opened a modal of its own since, which makes this one inert. */
function isBlocked(dialog: HTMLElement): boolean {
  const root = dialog.getRootNode() as ShadowRoot;
  const hit = covering.at(-1) === dialog && root.elementFromPoint(innerWidth / 2, innerHeight / 2);
  return !!hit && !dialog.contains(hit);
}

/** Shows a modal dialog, and keeps it showing whatever the page does, until the returned function is called. */
export function showModal(host: HTMLElement | undefined, content: ModalContent): Stop {
  const dialog = createDialog(content);
  // jsdom has neither method.
  const methods: Partial<HTMLDialogElement> = dialog;
  const focused = focusedElement();
  let remove = insert(dialog, host, true);
  const stopShielding = shield(dialog);
  let stopTimer: Stop | undefined;
  let isClosed = false;
  let showPage: Stop | undefined;

  const open = (): void => {
    if (methods.showModal) dialog.showModal();
    else setAttributes(dialog, { open: '' });
  };
  const close = (): void => {
    if (isClosed) return;
    isClosed = true;
    showPage?.();
    stopTimer?.();
    observer.disconnect();
    // First, so that the page hears its field get the focus back.
    stopShielding();
    methods.close?.();
    remove();
    // A dialog that had to be opened again has forgotten where the focus was.
    if (document.activeElement === document.body) focused?.focus?.({ preventScroll: true });
  };
  const keepShowing = (): void => {
    if (isClosed) return;
    if (methods.close && dialog.open && dialog.isConnected && isBlocked(dialog)) dialog.close();
    if (dialog.isConnected && !dialog.open) open();
    // The widget was hidden, moved or removed meanwhile, or the body was replaced.
    if (methods.showModal ? isRendered(dialog) && dialog.matches(':modal') : dialog.isConnected) return;
    methods.close?.();
    remove();
    remove = insert(dialog, host, false);
    open();
  };
  const tick = (): void => {
    if (content.onTick?.(dialog) === false) return close();
    keepShowing();
    stopTimer = clock.after(TICK_SECONDS, tick);
  };
  // The covered content must never show, so this cannot wait for the next tick.
  // Only a dialog inside the widget can be hidden along with the widget.
  const observer = new MutationObserver(() => {
    if (!dialog.isConnected || dialog.getRootNode() === host?.shadowRoot) keepShowing();
  });
  observer.observe(document, { subtree: true, childList: true, attributes: true });
  // In browsers without `closedby`, a second Escape closes a dialog even if a listener cancels it.
  dialog.addEventListener('close', keepShowing);
  tick();
  if (!content.onEscape && !isClosed) showPage = hidePage(dialog);
  return close;
}
