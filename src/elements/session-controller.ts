import type { ReactiveController, ReactiveElement } from 'lit';
import type { AuthError } from '../oidc/errors.js';
import type { Handle } from '../session/handle.js';
import type { Stop } from '../platform/ports.js';
import { findSession, watchSessions } from '../session/registry.js';
import { emit, reportLater } from './events.js';

interface Host extends ReactiveElement {
  clientId?: string | null;
}

/** Renders an element again whenever the page's session changes. It has no settings to give that session. */
export class SessionController implements ReactiveController {
  /** Nothing until it is known who is there. */
  session?: Handle;
  readonly #host: Host;
  readonly #checkSettings?: () => void;
  #stopWatching?: Stop;
  #stopFollowing?: Stop;
  #stopReport?: Stop;
  #followed?: Handle;
  #reportedHint?: string;

  /** `checkSettings` throws for a mistake in the element's own attributes, and nothing shows then. */
  constructor(host: Host, checkSettings?: () => void) {
    (this.#host = host).addController(this);
    this.#checkSettings = checkSettings;
  }

  hostConnected(): void {
    this.#stopWatching = watchSessions(() => this.#host.requestUpdate());
    this.#host.requestUpdate();
  }

  hostDisconnected(): void {
    this.#stopWatching?.();
    this.#stopReport?.();
    this.#follow();
  }

  /** Call it before rendering. */
  update(): void {
    const host = this.#host;
    this.#stopReport?.();
    if (!host.isConnected) return;
    try {
      this.#checkSettings?.();
      this.#follow(findSession(host.clientId?.trim()));
    } catch (thrown) {
      const error = thrown as AuthError;
      this.#follow();
      this.#stopReport = reportLater(error, () => {
        if (error.hint !== this.#reportedHint) emit(host, 'auth-error', error);
        this.#reportedHint = error.hint;
      });
    }
  }

  #follow(session?: Handle): void {
    if (session !== this.#followed) {
      this.#stopFollowing?.();
      this.#stopFollowing = session?.subscribe(() => this.#host.requestUpdate());
      this.#followed = session;
    }
    this.session = session?.status === 'loading' ? undefined : session;
  }
}
