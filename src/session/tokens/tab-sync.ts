import { tokenSetIn, type Stored } from '../core/token-set.js';
import type { Change } from '../core/state.js';
import type { Marker } from '../logout/marker.js';
import type { Deps } from '../deps.js';
import { withTimeout } from '../../platform/timers.js';

/** How long a page that wakes holds its token back, to see what it missed. */
const CATCH_UP_SECONDS = 0.5;

/** Why this tab is signed out by a logout that another one began. */
const reasonHere = (marker?: Marker): 'idle' | 'other-tab' =>
  marker?.reason === 'idle' ? 'idle' : 'other-tab';

type TabSyncDeps = Deps<
  'name' | 'store' | 'tokenStore' | 'logoutMarker' | 'site' | 'openChannel' | 'page' | 'clock'
>;

/** Keeps this tab in step with the others. */
export class TabSync {
  /** Set while a page that woke is finding out what it missed. */
  catchingUp?: Promise<unknown>;
  readonly #deps: TabSyncDeps;
  readonly #post: (message: unknown) => void;
  readonly #knownLogouts = new Set<string | undefined>();

  constructor(deps: TabSyncDeps) {
    const { name, logoutMarker, page, clock, openChannel } = (this.#deps = deps);
    this.#knownLogouts.add(logoutMarker.peek()?.id);
    logoutMarker.watchers.add((marker) => this.#follow(marker));
    this.#post = openChannel(name, (message) => this.#hear(message));
    page.on('wake', () => {
      const catchingUp = (this.catchingUp = withTimeout(clock, CATCH_UP_SECONDS, this.reloadFromStore()));
      void catchingUp.then(() => this.catchingUp === catchingUp && (this.catchingUp = undefined));
    });
  }

  /** Tells the other tabs to look at the store again. */
  announce(sub: string): void {
    this.#post(sub);
  }

  /** For tabs of format 1, which know no marks. Their own word for it, `null`, would be a second logout here. */
  announceErased(): void {
    this.#post(false);
  }

  /** Begins a logout in every tab, this one included. */
  beginLogout(marker: Marker): void {
    const { logoutMarker, tokenStore, store } = this.#deps;
    this.#knownLogouts.add(marker.id);
    logoutMarker.write(marker);
    tokenStore.forget();
    store.apply({ type: 'ended', reason: marker.reason });
  }

  /** Ends the session here if any tab has begun a logout. Call it before a token is used. */
  noticeLogout(): void {
    const marker = this.#deps.logoutMarker.peek();
    if (marker) this.#follow(marker);
  }

  /** A logout that was open before this page did anything is no news, though only the cookie may have its marker. */
  dismissLogout(id?: string): void {
    this.noticeLogout();
    this.#knownLogouts.add(id);
  }

  async reloadFromStore(): Promise<void> {
    const { store, tokenStore } = this.#deps;
    await store.ready;
    for (let isCurrent = false; !isCurrent;) {
      const { revision } = store;
      isCurrent = this.show(await tokenStore.read(), revision);
    }
    await tokenStore.syncCache();
  }

  /** Shows what was read at `revision`, unless that is out of date by now. */
  show(stored: Stored, revision: number): boolean {
    const { store } = this.#deps;
    this.noticeLogout();
    if (revision !== store.revision) return false;
    store.apply(...this.changesToShow(stored));
    return true;
  }

  /** The changes that make this tab show what is stored. */
  changesToShow(stored: Stored): Change[] {
    const { store, logoutMarker } = this.#deps;
    const shown = store.state.tokenSet;
    const tokenSet = tokenSetIn(stored);
    if (tokenSet)
      return [
        { type: 'tokens', tokenSet, reason: tokenSet.user.sub === shown?.user.sub ? 'refresh' : 'restore' },
      ];
    if (!shown) return [];
    // The vault may know of a logout from the cookie, before `localStorage` or a message has told this tab.
    return [{ type: 'ended', reason: stored === 'empty' ? reasonHere(logoutMarker.read()) : 'expired' }];
  }

  #follow(marker: Marker): void {
    if (this.#knownLogouts.has(marker.id)) return;
    this.#knownLogouts.add(marker.id);
    this.#signOut(marker);
  }

  #signOut(marker?: Marker): void {
    this.#deps.tokenStore.forget();
    this.#deps.store.apply({ type: 'ended', reason: reasonHere(marker) });
  }

  /** The message is who is signed in now, and never a token. */
  #hear(message: unknown): void {
    const { store, tokenStore, site } = this.#deps;
    const subject = store.state.tokenSet?.user.sub;
    // A tab that keeps its own tokens follows only a logout or a change of user.
    const isReplaced =
      !tokenStore.isShared && !!subject && typeof message === 'string' && message !== subject;
    if (message === null) site.clear();
    if (message === null || isReplaced) this.#signOut();
    void this.reloadFromStore();
  }
}
