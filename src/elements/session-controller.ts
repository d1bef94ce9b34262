import type { ReactiveController, ReactiveElement } from 'lit';
import type { Stop } from '../platform/ports.js';
import { onChange } from '../session/first-stage/changes.js';
import { findSessions, sessionNamed } from '../session/first-stage/registry.js';
import type { Snapshot } from '../session/shared/types.js';
import type { SessionReader, SettingsReporter } from './panels/settings-reporter.js';
import { secondStage } from './stages.js';

/** Renders an element again whenever the page's session changes. It has no settings to give that session. */
export class SessionController implements ReactiveController {
  readonly #host: ReactiveElement & SessionReader;
  #stop?: Stop;
  #reporter?: SettingsReporter;

  constructor(host: ReactiveElement & SessionReader) {
    (this.#host = host).addController(this);
  }

  /** Nothing until it is known who is signed in. */
  get snapshot(): Snapshot | undefined {
    const [session, other] = findSessions(this.#host.clientId?.trim());
    return other || session?.status === 'loading' ? undefined : session?.snapshot;
  }

  hostConnected(): void {
    this.#stop = onChange(() => this.#host.requestUpdate());
    this.#host.requestUpdate();
    // With no session on the page, nothing else would load the stage that reports it.
    if (!findSessions().length) sessionNamed();
  }

  hostDisconnected(): void {
    this.#stop?.();
  }

  hostUpdated(): void {
    if (secondStage.SettingsReporter)
      (this.#reporter ??= new secondStage.SettingsReporter()).check(this.#host);
  }
}
