import { AuthError } from '../../oidc/errors.js';
import { noop, REQUEST_TIMEOUT_SECONDS, type FirstStagePorts } from '../../platform/ports.js';

const FIRST_BACKOFF_SECONDS = 0.5;
const LONGEST_BACKOFF_SECONDS = 8;

export const codeNotLoaded = (cause?: unknown): AuthError =>
  new AuthError(
    'network_error',
    'A script file of keycloak-login did not load. Serve all the files of its build.',
    {
      message: 'Sign-in did not load.',
      cause,
    },
  );

/** Loads something once. A try has a time limit, and after a failure the next call or `online` event tries again. */
export class Loader<T> {
  value?: T;
  /** Why the last try failed. It stays the same object while the cause does, so that it is reported once. */
  error?: AuthError;
  readonly #ports: FirstStagePorts;
  readonly #task: () => Promise<T>;
  readonly #onSettled: () => void;
  readonly #toError: (cause?: unknown) => AuthError;
  #current?: Promise<T>;
  /** Resolves the calls that wait, also with what an earlier try brings late. */
  #resolve?: (value: T) => void;
  #backoff = 0;
  /** Ends the backoff. */
  #resume?: () => void;
  #paused?: Promise<void>;

  constructor(
    ports: FirstStagePorts,
    task: () => Promise<T>,
    onSettled: () => void,
    toError = codeNotLoaded,
  ) {
    this.#ports = ports;
    this.#task = task;
    this.#onSettled = onSettled;
    this.#toError = toError;
  }

  get isLoading(): boolean {
    return !!this.#current && !this.value;
  }

  /** For a caller that learns of the outcome through `onSettled`. */
  start(): void {
    this.load().catch(noop);
  }

  load(): Promise<T> {
    this.#current ??= new Promise((resolve, reject) => {
      this.#resolve = resolve;
      (this.#paused?.then(() => this.#try()) ?? this.#try()).then(resolve, reject);
    });
    return this.#current;
  }

  /** Takes the value, unless it has one. */
  provide(value: T): void {
    if (this.value) return;
    this.value = value;
    this.#current = Promise.resolve(value);
    this.error = undefined;
    this.#resolve?.(value);
    this.#onSettled();
  }

  #try(): Promise<T> {
    return new Promise((resolve, reject) => {
      let hasFailed = false;
      const fail = (cause?: unknown): void => {
        stopTimer();
        if (this.value) return resolve(this.value);
        if (hasFailed) return;
        hasFailed = true;
        reject(this.#fail(cause));
        this.#onSettled();
      };
      const stopTimer = this.#ports.clock.after(REQUEST_TIMEOUT_SECONDS, fail);
      // What arrives after the time limit is still used.
      this.#task().then((value) => {
        stopTimer();
        resolve(this.value ?? value);
        this.provide(value);
      }, fail);
    });
  }

  #fail(cause: unknown): AuthError {
    const { clock, page } = this.#ports;
    const error = cause instanceof AuthError ? cause : this.#toError(cause);
    if (!this.#backoff)
      page.on('online', () => {
        this.#resume?.();
        this.start();
      });
    this.#current = undefined;
    this.#backoff = Math.min(this.#backoff * 2 || FIRST_BACKOFF_SECONDS, LONGEST_BACKOFF_SECONDS);
    this.#paused = new Promise((resolve) => {
      this.#resume = resolve;
      clock.after(this.#backoff, resolve);
    });
    if (this.error?.hint !== error.hint) this.error = error;
    return this.error;
  }
}
