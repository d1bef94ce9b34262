import type { Session } from '../../session/first-stage/session.js';
import { showModal } from '../../ui/dialogs/modal.js';
import { create } from '../../ui/dom.js';
import type { Labels } from '../../ui/locales/translations.js';

/** The sessions that have a dialog open, so that several tags show only one. */
const warned = new WeakSet<Session>();

const asClock = (seconds: number): string =>
  `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, '0')}`;

/** Shows the warning until it is answered in any tab, or the time is up. */
export function showIdleDialog(host: HTMLElement, session: Session, labels: Labels): void {
  if (warned.has(session) || !session.engine) return;
  warned.add(session);
  const { idleWarning, log } = session.engine;
  idleWarning.hold();
  const [before = '', after = ''] = labels.idleText.split('{time}');

  const closeAnd = (act: () => void) => (): void => {
    warned.delete(session);
    close();
    act();
  };
  const stay = closeAnd(() => session.stayActive());
  const signOut = closeAnd(
    () => void session.logout().catch(log.swallow('Signing out from the idle dialog')),
  );
  const close = showModal(host, {
    part: 'idle-dialog',
    title: labels.idleTitle,
    // A timer is not a live region, so the time is read once, with the dialog.
    text: [before, create('span', { role: 'timer', translate: 'no' }), after],
    buttons: [
      { label: labels.stay, act: stay },
      { label: labels.logout, act: signOut },
    ],
    onEscape: stay,
    onTick(dialog) {
      const seconds = idleWarning.secondsLeft;
      if (seconds === undefined) {
        warned.delete(session);
        return false;
      }
      // Looked up each time, because a browser that translates the page replaces its nodes.
      const timer = dialog.querySelector('[role=timer]');
      if (timer && timer.textContent !== asClock(seconds)) timer.textContent = asClock(seconds);
      return true;
    },
  });
}
