import { AuthError } from '../../oidc/errors.js';
import type { Ports } from '../../platform/ports.js';
import type { LogEntry } from '../shared/types.js';
import type { ParsedOptions } from '../shared/settings.js';

/** Only an `AuthError` is known to hold no secret. The message of any other error may quote one. */
export function describeError(error: unknown): string {
  if (error instanceof AuthError) return `${error.code}: ${error.hint}`;
  return error instanceof Error ? error.name : 'an unknown error';
}

/** The output of the `debug` setting. */
export class Log {
  readonly #ports: Pick<Ports, 'clock' | 'print'>;
  readonly #setting: () => ParsedOptions['debug'];

  constructor(ports: Pick<Ports, 'clock' | 'print'>, setting: () => ParsedOptions['debug']) {
    this.#ports = ports;
    this.#setting = setting;
  }

  write(topic: LogEntry['topic'], message: string): void {
    const debug = this.#setting();
    if (!debug) return;
    const entry = { time: Math.round(this.#ports.clock.now() * 1000), topic, message };
    if (debug === true) this.#ports.print(`[keycloak-login] ${topic}: ${message}`);
    // Deferred, so that a function that throws or calls the session cannot disturb the step that is logged.
    else void Promise.resolve(entry).then(debug);
  }

  /** A `catch` handler for a failure that the caller can do without. */
  swallow(what: string): (error: unknown) => undefined {
    return (error) => void this.write('error', `${what} failed: ${describeError(error)}`);
  }
}
