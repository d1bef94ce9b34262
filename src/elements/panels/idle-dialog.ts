import { adoptStyles, html, render } from 'lit';
import { clock } from '../../platform/browser/clock.js';
import { noop } from '../../platform/ports.js';
import type { Handle } from '../../session/first-stage/handle.js';
import { nearestLang } from '../locales/button-labels.js';
import type { Labels } from '../locales/translations.js';
import { styles } from '../login/styles.js';
import { isRendered } from './focus.js';
import { panelStyles } from './panel-styles.js';

const TICK_SECONDS = 0.25;

/** The sessions that have a dialog open, so that several tags show only one. */
const warned = new WeakSet<Handle>();

const asClock = (seconds: number): string =>
  `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, '0')}`;

/** The dialog goes inside the widget, where `::part()` reaches it. If the widget is hidden, it goes in the body: a hidden modal would block the page. */
function createHolder(
  host: HTMLElement,
  mayBeInside: boolean,
): { holder: HTMLElement; root: HTMLElement | ShadowRoot } {
  const holder = document.createElement('div');
  holder.style.display = 'contents';
  if (mayBeInside && isRendered(host))
    return { holder, root: host.shadowRoot?.appendChild(holder) ?? holder };

  holder.lang = nearestLang(host) ?? '';
  const root = document.body.appendChild(holder).attachShadow({ mode: 'open' });
  adoptStyles(root, [styles, panelStyles]);
  return { holder, root };
}

/** Shows the warning until it is answered in any tab, or the time is up. */
export function showIdleDialog(host: HTMLElement, session: Handle, labels: Labels, mayBeInside = true): void {
  if (warned.has(session) || !session.engine) return;
  warned.add(session);
  const { idleWarning, log } = session.engine;
  idleWarning.hold();
  const { holder, root } = createHolder(host, mayBeInside);
  const [before, after] = labels.idleText.split('{time}');
  let stopTimer = noop as () => void;

  const close = (): void => {
    stopTimer();
    root.querySelector('dialog')?.close();
    holder.remove();
    warned.delete(session);
  };
  const stay = (): void => {
    session.stayActive();
    close();
  };
  const signOut = (): void => {
    close();
    session.logout().catch(log.swallow('Signing out from the idle dialog'));
  };
  // A timer is not a live region, so the time is read once, with the dialog.
  const draw = (seconds: number): unknown =>
    render(
      html`<dialog
        part="idle-dialog"
        class="surface"
        aria-labelledby="idle-title"
        aria-describedby="idle-text"
        @cancel=${stay}
      >
        <h2 id="idle-title">${labels.idleTitle}</h2>
        <p id="idle-text">${before}<span role="timer">${asClock(seconds)}</span>${after}</p>
        <div class="answers">
          <button type="button" class="button primary" autofocus @click=${stay}>${labels.stay}</button>
          <button type="button" class="button outlined" @click=${signOut}>${labels.logout}</button>
        </div>
      </dialog>`,
      root,
    );

  const tick = (): void => {
    const seconds = idleWarning.secondsLeft;
    if (seconds === undefined) return close();
    draw(seconds);
    const dialog = root.querySelector('dialog');
    if (dialog?.isConnected && !dialog.open) dialog.showModal();
    // The widget was hidden or removed meanwhile, or the body was replaced.
    if (root === holder ? !isRendered(dialog) : !holder.isConnected) {
      close();
      return showIdleDialog(host, session, labels, false);
    }
    stopTimer = clock.after(TICK_SECONDS, tick);
  };
  tick();
}
