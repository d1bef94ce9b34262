import type { AuthError } from '../oidc/errors.js';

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
