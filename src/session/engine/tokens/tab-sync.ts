import { withTimeout } from '../../../platform/timers.js';
import type { Marker } from '../../shared/marker.js';
import { HINTS } from '../core/end-cause.js';
import { unmetPolicy } from '../core/requirements.js';
import type { Change } from '../core/state.js';
import { tokenSetIn, type Stored, type TokenSet } from '../core/token-set.js';
import type { Deps } from '../deps.js';

/** How long a page that wakes holds its token back, while it reads what it missed. */
const CATCH_UP_SECONDS = 0.5;

const endedByOtherTab = (marker?: Marker): Change => ({
  type: 'ended',
  reason: marker?.reason === 'idle' ? 'idle' : 'other-tab',
});

/** What stays the same through the refreshes of one login. */
const loginOf = ({ user, askedScope, dpop }: TokenSet): string =>
  [user.sub, user.auth_time, user.acr, askedScope, !!dpop].join();

type TabSyncDeps = Deps<
  | 'name'
  | 'settings'
  | 'onLoadPolicy'
  | 'store'
  | 'tokenStore'
  | 'logoutMarker'
  | 'lifecycle'
  | 'openChannel'
  | 'page'
  | 'clock'
>;

/** Makes this tab's state follow the token store and the logout marker, which all tabs share. */
export class TabSync {
  /** Set while a page that woke is reading what it missed. */
  catchingUp?: Promise<unknown>;
  readonly #deps: TabSyncDeps;
  readonly #post: (message: unknown) => void;
  readonly #knownLogouts = new Set<string | undefined>();

  constructor(deps: TabSyncDeps) {
    const { name, logoutMarker, page, clock, openChannel } = (this.#deps = deps);
    this.#knownLogouts.add(logoutMarker.peek()?.id);
    logoutMarker.watchers.add((marker) => this.#follow(marker));
    this.#post = openChannel(name, (message) => this.#onMessage(message));
    page.on('wake', () => {
      const catchingUp = (this.catchingUp = withTimeout(clock, CATCH_UP_SECONDS, this.reloadFromStore()));
      void catchingUp.then(() => this.catchingUp === catchingUp && (this.catchingUp = undefined));
    });
  }

  /** Tells the other tabs to read the store again. */
  announce(sub: string): void {
    this.#post(sub);
  }

  /** Makes tabs of release 0.1, which know no marker, read the empty store. Their own logout message, `null`, would be a second logout here. */
  announceErased(): void {
    this.#post(false);
  }

  /** Ends the session here, for a logout that this tab has begun. */
  endSession({ id, reason }: Marker): void {
    this.#knownLogouts.add(id);
    this.#signOut({ type: 'ended', reason });
  }

  /** Ends the session here if another tab has begun a logout. Call it before a token is used. */
  followLogout(): void {
    const marker = this.#deps.logoutMarker.peek();
    if (marker) this.#follow(marker);
  }

  /** Ends the session that the first stage showed, if a logout has begun or its key has gone since. */
  checkFirstStage(hasKey: boolean): void {
    const marker = this.#deps.logoutMarker.read();
    if (marker) this.#signOut(endedByOtherTab(marker));
    else if (!hasKey) this.#signOut({ type: 'ended', reason: 'expired', cause: { hint: HINTS.unreadable } });
  }

  /** Ignores a logout that began before this page loaded, even if only the cookie has its marker. */
  dismissLogout(id?: string): void {
    this.followLogout();
    // The first stage shows no session past a marker, so this logout began later.
    if (!this.#deps.store.state.tokenSet) this.#knownLogouts.add(id);
  }

  async reloadFromStore(): Promise<void> {
    const { store, tokenStore } = this.#deps;
    await store.ready;
    for (let outcome; outcome !== 'shown';) {
      const { revision } = store;
      outcome = this.show(await tokenStore.read(), revision);
    }
    await tokenStore.syncCache();
  }

  /** Shows what was read at `revision`, unless the state has changed since. */
  show(stored: Stored, revision: number): 'shown' | 'outdated' {
    const { store } = this.#deps;
    this.followLogout();
    if (revision !== store.revision) return 'outdated';
    store.apply(...this.#judged(stored));
    return 'shown';
  }

  /** The changes that make this tab show what is stored. */
  changesToShow(stored: Stored): Change[] {
    const { store, tokenStore, logoutMarker } = this.#deps;
    const shown = store.state.tokenSet;
    if (typeof stored === 'object') {
      const reason = stored.user.sub === shown?.user.sub ? 'refresh' : 'restore';
      return [{ type: 'tokens', tokenSet: stored, reason }];
    }
    if (!shown) return [];
    // The token store may have seen the marker's cookie before `localStorage` or a message reached this tab.
    const marker = stored === 'empty' && logoutMarker.read();
    if (marker) return [endedByOtherTab(marker)];
    const causes = {
      ended: tokenStore.endCause,
      unreadable: { hint: HINTS.unreadable },
      empty: { hint: HINTS.erased },
    };
    return [{ type: 'ended', reason: 'expired', cause: causes[stored] }];
  }

  /** Another tab may have signed in with less than this page requires. A page that has loaded does not navigate by itself, so it reports that. */
  #judged(stored: Stored): Change[] {
    const { store, settings, onLoadPolicy, clock } = this.#deps;
    const { tokenSet: shown, error: known } = store.state;
    const isNewLogin = typeof stored === 'object' && (!shown || loginOf(shown) !== loginOf(stored));
    const error = isNewLogin ? unmetPolicy(stored, settings(), onLoadPolicy(), clock.now()) : undefined;
    // The state reports this error itself.
    if (error?.code === 'not_a_member') return this.changesToShow(stored);
    const report: Change[] = error && error.code !== known?.code ? [{ type: 'failed', error }] : [];
    const isUnusable = error && (error.code === 'step_up_failed' || tokenSetIn(stored)?.isRefused);
    if (!isUnusable) return [...this.changesToShow(stored), ...report];
    return shown
      ? [
          { type: 'ended', reason: 'other-tab', cause: { hint: HINTS.weaker } },
          { type: 'failed', error },
        ]
      : report;
  }

  #follow(marker: Marker): void {
    if (this.#knownLogouts.has(marker.id)) return;
    this.#knownLogouts.add(marker.id);
    this.#signOut(endedByOtherTab(marker));
  }

  #signOut(change: Change): void {
    this.#deps.tokenStore.forget();
    this.#deps.store.apply(change);
  }

  /** The message is the ID of the user who is signed in now, and never a token. `null` is a logout by release 0.1. */
  #onMessage(message: unknown): void {
    const { store, tokenStore, lifecycle } = this.#deps;
    const subject = store.state.tokenSet?.user.sub;
    if (message === null) {
      lifecycle.emit('logout');
      this.#signOut(endedByOtherTab());
    } else if (!tokenStore.isShared && subject && typeof message === 'string' && message !== subject) {
      // A tab with its tokens in memory cannot read the new user's.
      this.#signOut({ type: 'ended', reason: 'other-tab', cause: { hint: HINTS.replaced } });
    }
    void this.reloadFromStore();
  }
}
