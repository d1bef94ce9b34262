import type { AuthError } from '../../oidc/errors.js';
import type { Stop } from '../../platform/ports.js';
import { findSession } from '../../session/open-session.js';
import { emit } from '../emit.js';
import { reportLater } from '../report-later.js';
import { parseKeyword } from './appearance.js';

export interface SessionReader extends HTMLElement {
  clientId?: string | null;
  when?: string | null;
}

/** Says why a `<keycloak-show>` or a `<keycloak-claim>` shows nothing. */
export class SettingsReporter {
  #stop?: Stop;
  #reportedHint?: string;

  check(host: SessionReader): void {
    this.#stop?.();
    if (!host.isConnected) return;
    try {
      // On an element with no such property, `when` is the method of `EventTarget`.
      if (typeof host.when !== 'function') parseKeyword('when', host.when, ['signed-in', 'signed-out']);
      findSession(host.clientId?.trim());
    } catch (thrown) {
      const error = thrown as AuthError;
      this.#stop = reportLater(error, () => {
        if (error.hint !== this.#reportedHint && host.isConnected) emit(host, 'auth-error', error);
        this.#reportedHint = error.hint;
      });
    }
  }
}
