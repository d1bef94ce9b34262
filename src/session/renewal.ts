import type { AuthError } from '../protocol/errors.js';
import type { Context } from './context.js';
import { ignore, later, listen, outsideZone, type Stop } from './events.js';
import { now, renewalTime, secondsLeft, type Grant } from './grant.js';
import { refresh } from './refresh.js';
import { adopt } from './tabs.js';

const MAX_BACKOFF_SECONDS = 30;
const PAUSE_SECONDS = 5;

/** Decides when a tab renews: one timer, one renewal at a time, and backing off in an outage. */
export class Renewal {
  readonly #context: Context;
  #running?: Promise<void>;
  #stopTimer?: Stop;
  #started = false;
  #failures = 0;
  #retryAt = 0;
  /** Opening the page counts as using it. */
  #activeAt = now();

  constructor(context: Context) {
    this.#context = context;
  }

  /** Renews now. Callers at the same time share one renewal. */
  run(grant: Grant): Promise<void> {
    const context = this.#context;
    const { state, logouts } = context;
    return (this.#running ??= outsideZone(() => refresh(context, grant)).then(
      (stored) => {
        this.#running = undefined;
        this.#failures = 0;
        if (logouts === context.logouts) adopt(context, stored);
        this.schedule();
      },
      (error: AuthError) => {
        this.#running = undefined;
        const backoff = Math.min(MAX_BACKOFF_SECONDS, 2 ** ++this.#failures);
        this.#retryAt = now() + backoff * (0.5 + Math.random() / 2);
        // One error for an outage, however many tries it takes.
        const known = this.#failures > 1 || state.error?.code === error.code;
        if (!known && logouts === context.logouts) state.fail(error);
        this.schedule();
        throw error;
      },
    ));
  }

  /** Sets the timer anew from the clock, which keeps running while timers sleep. */
  schedule(): void {
    this.#stopTimer?.();
    const { state, settings } = this.#context;
    const { grant } = state;
    if (!state.error) this.#failures = 0;
    if (!grant || !this.#started || this.#running || settings.renew === 'on-demand') return;

    let time = secondsLeft(grant) ? renewalTime(grant) : 0;
    // An idle page asks only once its refresh token is over, to hear from the server that it is.
    if (settings.renew === 'active' && this.#activeAt <= grant.receivedAt) {
      time = (grant.refreshExpiresAt ?? Infinity) + 2;
    }
    if (this.#failures) time = this.#retryAt;
    // A delay beyond the timer's range fires early.
    const fire = (): void => (now() < time ? this.schedule() : void this.run(grant).catch(ignore));
    this.#stopTimer = later(fire, Math.ceil((time - now()) * 1000));
  }

  start(): Stop {
    this.#started = true;
    const stops = outsideZone(() => [
      listen(window, 'online', () => {
        this.#retryAt = 0;
        this.schedule();
      }),
      listen(window, 'pointerdown pointermove keydown wheel', () => {
        const wasIdle = this.#activeAt <= (this.#context.state.grant?.receivedAt ?? 0);
        // After a pause the machine may have slept, and the timer with it.
        const paused = now() - this.#activeAt > PAUSE_SECONDS;
        this.#activeAt = now();
        if (wasIdle || paused) this.schedule();
      }),
    ]);
    this.schedule();
    return () => {
      this.#started = false;
      this.#stopTimer?.();
      for (const stop of stops) stop();
    };
  }
}
