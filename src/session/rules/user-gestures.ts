import type { Ports } from '../../platform/ports.js';

/** Counts the user's clicks and key presses, to tell a new request by the user from code that runs in a loop. */
export class UserGestures {
  count = 0;
  /** The page's URL at the last gesture. */
  lastUrl?: string;

  constructor({ page }: Pick<Ports, 'page'>) {
    page.on('gesture', () => {
      this.count++;
      this.lastUrl = page.url();
    });
  }
}

/** Holds a value until the user's next click or key press. */
export class UntilGesture<T> {
  readonly #gestures: Pick<UserGestures, 'count'>;
  #held?: { value: T; count: number };

  constructor(gestures: Pick<UserGestures, 'count'>) {
    this.#gestures = gestures;
  }

  get value(): T | undefined {
    return this.#held?.count === this.#gestures.count ? this.#held.value : undefined;
  }

  set(value: T | undefined): void {
    this.#held = value === undefined ? undefined : { value, count: this.#gestures.count };
  }
}
