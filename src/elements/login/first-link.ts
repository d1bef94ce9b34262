import type { Handle } from '../../session/first-stage/handle.js';
import { findSessions, sessionNamed } from '../../session/first-stage/registry.js';
import { namesSession, sessionName } from '../../session/shared/options.js';
import type { SessionOptions } from '../../session/shared/types.js';

export const EVENTS = ['token', 'auth-error', 'signed-out', 'status-change', 'auth-return', 'idle-warning'];

/** Connects an element to a session until the second stage, which validates the settings, takes over. */
export class FirstLink {
  session?: Handle;
  /** The events that the element has emitted, so that the second stage does not repeat them. */
  readonly emitted: CustomEvent<object>[] = [];
  resolveReady!: () => void;
  readonly ready = new Promise<void>((resolve) => (this.resolveReady = resolve));
  readonly #host: HTMLElement;

  constructor(host: HTMLElement) {
    this.#host = host;
  }

  join(options: SessionOptions): Handle {
    const [only, other] = namesSession(options) ? [] : findSessions();
    const name = (other ? undefined : only?.name) ?? sessionName(options, location.href) ?? '';
    if (this.session?.name !== name) {
      this.session?.withdraw(this.#host);
      this.stopListening();
      this.session = sessionNamed(name);
    }
    for (const type of EVENTS) this.session.addEventListener(type, this.#forward);
    this.session.configure(options, this.#host);
    return this.session;
  }

  stopListening(): void {
    for (const type of EVENTS) this.session?.removeEventListener(type, this.#forward);
  }

  readonly #forward = (event: Event): void => {
    const { type, detail } = event as CustomEvent<object>;
    this.emitted.push(event as CustomEvent<object>);
    this.resolveReady();
    this.#host.dispatchEvent(new CustomEvent(type, { detail, bubbles: true, composed: true }));
  };
}
