/**
 * The moments at which a feature writes or removes its own records.
 * - `login`: the user has signed in at the form. A silent login does not count.
 * - `logout`: this tab has begun a logout.
 * - `nothing-stored`: a page loaded and found no session.
 * - `no-server-session`: a silent login found that Keycloak has no session either.
 */
export type LifecycleEvent = 'login' | 'logout' | 'nothing-stored' | 'no-server-session';

export class Lifecycle {
  readonly #listeners: [LifecycleEvent[], () => void][] = [];

  on(events: LifecycleEvent[], listener: () => void): void {
    this.#listeners.push([events, listener]);
  }

  emit(event: LifecycleEvent): void {
    for (const [events, listener] of this.#listeners) if (events.includes(event)) listener();
  }
}
