import { SettingError, type AuthError } from '../oidc/errors.js';
import { clock } from '../platform/browser/clock.js';
import { isCancelable } from '../session/handle.js';
import type { Stop } from '../platform/ports.js';

/** Frameworks set properties one by one, some after the first render. A missing one gets this long to come. */
const GRACE_SECONDS = 2;

const logged = new Set<string>();

/** Sends an event that bubbles out of shadow roots. False if a listener cancelled it. */
export function emit(host: HTMLElement, type: string, detail: object): boolean {
  if (type === 'auth-error') {
    const { code, hint } = detail as AuthError;
    if (!logged.has(hint)) console.warn(`<${host.localName}> ${code}:`, hint);
    logged.add(hint);
  }
  return host.dispatchEvent(
    new CustomEvent(type, { detail, bubbles: true, composed: true, cancelable: isCancelable(type) }),
  );
}

/** Reports a mistake in the settings in a later task, when the app's listeners are in place. */
export const reportLater = (error: AuthError, report: () => void): Stop =>
  clock.after(error instanceof SettingError && error.isMissing ? GRACE_SECONDS : 0, report);
