import { LOADING, type View } from './snapshot.js';
import type { SessionEvent } from './types.js';

/** Called with nothing after a change, or with an event. Returns false to cancel one. It must not throw. */
export type Observer = (event?: SessionEvent) => unknown;

/**
 * Turns the changes of a view into events: first the change itself, then `status-change`, `signed-out`, `token` and
 * `auth-error`. If a listener changes the view again, the new events are queued behind the current ones.
 */
export class Announcer {
  /** Resolves when the status is not `loading`. */
  ready!: Promise<void>;
  #resolveReady!: () => void;
  readonly #read: () => View;
  readonly #observer: Observer;
  readonly #queue: (SessionEvent | undefined)[] = [];
  #isSending = false;
  /** What the listeners were last told. */
  #told: View = { snapshot: LOADING };
  /** They know of a user, and have not heard that the session has ended. */
  #knowsUser = false;

  constructor(read: () => View, observer: Observer) {
    this.#read = read;
    this.#observer = observer;
    this.#renewReady();
  }

  /** For listeners who begin to follow a session: they will hear of its token, but not of an end before their time. */
  rejoin(): void {
    this.#told = { snapshot: { ...this.#told.snapshot, tokens: null }, lastEnd: this.#read().lastEnd };
  }

  update(view = this.#read()): void {
    const { snapshot, lastEnd, announcesEnd } = view;
    const { status, user, tokens, error } = snapshot;
    const { snapshot: before, lastEnd: endBefore } = this.#told;
    const queue = this.#queue;
    // A session that is only withheld, while the page is `loading` or `redirecting`, has not ended.
    const hasEnded =
      !user && (this.#knowsUser ? lastEnd || status === 'signed-out' : announcesEnd && lastEnd !== endBefore);
    this.#told = view;
    this.#knowsUser = !!user || (this.#knowsUser && !hasEnded);

    if (snapshot !== before) queue.push(undefined);
    if (status !== before.status) queue.push({ type: 'status-change', detail: { status } });
    if (hasEnded) {
      const detail = lastEnd ?? {
        reason: 'expired',
        hint: error?.hint ?? 'The page can no longer use the session.',
      };
      queue.push({ type: 'signed-out', detail });
    }
    if (tokens && tokens !== before.tokens) queue.push({ type: 'token', detail: tokens });
    if (error && error !== before.error) queue.push({ type: 'auth-error', detail: error });

    if (status !== 'loading') this.#resolveReady();
    else if (before.status !== 'loading') this.#renewReady();
    if (this.#isSending) return;
    this.#isSending = true;
    while (queue.length) {
      const event = queue.shift();
      // An earlier listener may have signed out.
      if (event?.type !== 'token' || event.detail === this.#read().snapshot.tokens) this.#observer(event);
    }
    this.#isSending = false;
  }

  #renewReady(): void {
    this.ready = new Promise((resolve) => {
      this.#resolveReady = resolve;
    });
  }
}
