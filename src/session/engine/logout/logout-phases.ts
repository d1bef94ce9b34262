import { NAVIGATION_TIMEOUT_SECONDS, type Clock } from '../../../platform/ports.js';
import type { LogoutScope, Marker, MarkerRecord } from '../../shared/logout-marker.js';

/**
 * A logout begins in all the phases that apply to it, and they end in any order.
 * - `erasing`: the stored tokens are invalid, and have yet to be moved to the logout queue.
 * - `redirecting`: a tab is navigating to the logout endpoint, so no other tab may end the session by request.
 * - `unconfirmed`: the server is not known to have ended the session, so a login must ask for the password.
 */
export type LogoutPhase = 'erasing' | 'redirecting' | 'unconfirmed';

const END_OF: Record<LogoutPhase, Partial<Marker>> = {
  erasing: { erased: true },
  redirecting: { leavingUntil: undefined },
  unconfirmed: { owed: undefined },
};

/** What the server has yet to end, while the logout is `unconfirmed`. */
export const unconfirmedScope = (marker?: Marker): LogoutScope | undefined => marker?.owed;

/** Whether a logout has begun since this login did. */
export const cancelsLogin = (marker: Marker | undefined, { pastLogout }: { pastLogout?: string }): boolean =>
  !!unconfirmedScope(marker) && marker?.id !== pastLogout;

/** Takes the logout marker through its phases. */
export class LogoutMarker {
  readonly #record: MarkerRecord;
  readonly #clock: Clock;

  constructor(record: MarkerRecord, clock: Clock) {
    this.#record = record;
    this.#clock = clock;
  }

  read(): Marker | undefined {
    return this.#record.read();
  }

  /** The marker, if its logout is in this phase. */
  during(phase: LogoutPhase): Marker | undefined {
    const marker = this.read();
    const secondsLeft = (marker?.leavingUntil ?? 0) - this.#clock.now();
    const phases = {
      erasing: !marker?.erased,
      // A time further ahead comes from a clock that has been set back since.
      redirecting: secondsLeft > 0 && secondsLeft <= NAVIGATION_TIMEOUT_SECONDS,
      unconfirmed: !!marker?.owed,
    };
    return phases[phase] ? marker : undefined;
  }

  begin(
    reason: Marker['reason'],
    scope: LogoutScope,
    { sid, redirects }: { sid?: string; redirects: boolean },
  ): Marker {
    return this.#record.begin(reason, scope, {
      ...(sid && { sid }),
      ...(redirects && this.#redirectingPhase()),
    });
  }

  /** Writes the marker again if the app has cleared both cookies and `localStorage`. */
  restore(marker: Marker): void {
    if (!this.read()) this.#record.write(marker);
  }

  /** Starts the `redirecting` phase anew, as the navigation begins. */
  redirect(id: string, sid?: string): void {
    this.#change(id, { ...this.#redirectingPhase(), sid });
  }

  finish(id: string | undefined, phase: LogoutPhase): void {
    this.#change(id, END_OF[phase]);
  }

  #redirectingPhase(): Partial<Marker> {
    return { leavingUntil: this.#clock.now() + NAVIGATION_TIMEOUT_SECONDS };
  }

  /** Does nothing if a later logout has replaced this one. */
  #change(id: string | undefined, changes: Partial<Marker>): void {
    const marker = this.#record.stored();
    if (marker && marker.id === id) this.#record.write({ ...marker, ...changes });
  }
}
