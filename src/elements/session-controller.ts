import type { ReactiveController, ReactiveElement } from 'lit';
import type { AuthError } from '../oidc/errors.js';
import { clock } from '../platform/browser/clock.js';
import type { Stop } from '../platform/ports.js';
import { registry } from '../session/page.js';
import type { View } from '../session/shared/snapshot.js';
import { emit, reportDelay } from './events.js';

export interface SessionReader extends ReactiveElement {
  clientId?: string | null;
}

interface Hooks {
  /** Throws for an invalid setting of the element's own. */
  checkSettings?(): void;
  /** Called before the app hears of a change. */
  onChange?(): void;
}

/** Renders an element again whenever the page's session changes, and says why it shows nothing. It has no settings to give that session. */
export class SessionController implements ReactiveController {
  readonly #host: SessionReader;
  readonly #hooks: Hooks;
  #stop?: Stop;
  #stopReport?: Stop;
  #errorHint?: string;

  constructor(host: SessionReader, hooks: Hooks = {}) {
    this.#host = host;
    host.addController(this);
    this.#hooks = hooks;
  }

  /** Undefined until it is known who is signed in. */
  get view(): View | undefined {
    const [session, other] = registry.candidates(this.#host.clientId?.trim());
    return other || session?.status === 'loading' ? undefined : session?.view;
  }

  hostConnected(): void {
    this.#stop = registry.onChange(() => {
      this.#host.requestUpdate();
      this.#hooks.onChange?.();
    });
    this.#host.requestUpdate();
  }

  hostDisconnected(): void {
    this.#stop?.();
  }

  hostUpdated(): void {
    const host = this.#host;
    let error: AuthError | undefined;
    try {
      this.#hooks.checkSettings?.();
      registry.findOnceNamed(host.clientId?.trim());
    } catch (thrown) {
      error = thrown as AuthError;
    }
    if (error?.hint === this.#errorHint) return;
    this.#errorHint = error?.hint;
    this.#stopReport?.();
    if (error)
      this.#stopReport = clock.after(
        reportDelay(error),
        () => host.isConnected && emit(host, 'auth-error', error),
      );
  }
}
