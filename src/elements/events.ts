import type { AuthError, SettingError } from '../oidc/errors.js';
import { registry } from '../session/page.js';

/** Frameworks set properties one by one, some after the first render. A missing one gets this long to arrive. */
const GRACE_SECONDS = 2;

/** How long a tag with no settings waits for the app to give them. */
const APP_START_SECONDS = 60;

const logged = new Set<string>();

/** Sends an event that bubbles out of shadow roots. Returns false if a listener cancelled it. */
export function emit(host: HTMLElement, type: string, detail: object, cancelable?: boolean): boolean {
  if (type === 'auth-error') {
    const { code, hint } = detail as AuthError;
    if (!logged.has(hint)) console.warn(`<${host.localName}> ${code}:`, hint);
    logged.add(hint);
  }
  return host.dispatchEvent(new CustomEvent(type, { detail, bubbles: true, composed: true, cancelable }));
}

/** The seconds until an invalid setting is reported. */
export function reportDelay({ isMissing, setting }: SettingError): number {
  if (!isMissing) return 0;
  return setting === 'url' && registry.expectsApp ? APP_START_SECONDS : GRACE_SECONDS;
}
