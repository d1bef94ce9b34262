import { withTimeout } from '../../../platform/timers.js';
import type { TokenSet } from '../../shared/startup-cache.js';
import type { Context } from '../context.js';
import { HINTS } from '../core/end-cause.js';
import type { Change } from '../core/state.js';
import type { Stored } from '../core/token-set.js';
import { endedBy } from './token-gate.js';

/** How long a page that wakes holds its token back, while it reads what it missed. */
const CATCH_UP_SECONDS = 0.5;

/** Makes this tab's state follow the token store, which all tabs share. */
export class TabSync {
  /** Set while a page that woke is reading what it missed. */
  catchingUp?: Promise<unknown>;
  readonly #context: Context;
  readonly #post: (message: unknown) => void;

  constructor(context: Context) {
    const { name, page, clock, openChannel } = context;
    this.#context = context;
    this.#post = openChannel(name, (message) => this.#onMessage(message));
    page.on('wake', () => {
      const catchingUp = withTimeout(clock, CATCH_UP_SECONDS, this.reloadFromStore());
      this.catchingUp = catchingUp;
      void catchingUp.then(() => {
        if (this.catchingUp === catchingUp) this.catchingUp = undefined;
      });
    });
  }

  /** Tells the other tabs to read the store again. */
  announce(sub: string): void {
    this.#post(sub);
  }

  async reloadFromStore(): Promise<void> {
    const { store, tokenStore } = this.#context;
    await store.ready;
    for (let outcome; outcome !== 'shown';) {
      const { revision } = store;
      outcome = this.show(await tokenStore.read(), revision);
    }
    if (!tokenStore.isBusy) await tokenStore.syncCache();
  }

  /** Shows what was read at `revision`, unless the state has changed since. */
  show(stored: Stored, revision: number): 'shown' | 'outdated' {
    const { store, gate } = this.#context;
    gate.enforce();
    const changes = revision === store.revision ? this.changesToShow(stored) : 'outdated';
    if (changes === 'outdated') return changes;
    store.apply(...changes);
    return 'shown';
  }

  /** The changes that make this tab show what is stored. */
  changesToShow(stored: Stored): Change[] | 'outdated' {
    const { store, gate } = this.#context;
    const shown = store.state.tokenSet;
    if (typeof stored !== 'object') return shown ? [this.endOf(stored)] : [];
    return gate.changesToShow(stored, {
      reason: stored.user.sub === shown?.user.sub ? 'refresh' : 'restore',
    });
  }

  /** Why a session is no longer in the store. */
  endOf(stored: Exclude<Stored, TokenSet>): Change {
    const { tokenStore, logoutMarker } = this.#context;
    // The token store may have seen the marker's cookie before `localStorage` or a message reached this tab.
    const marker = stored === 'empty' && logoutMarker.read();
    if (marker) return endedBy(marker);
    const causes = {
      ended: tokenStore.endCause,
      unreadable: { hint: HINTS.unreadable },
      empty: { hint: HINTS.erased },
    };
    return { type: 'ended', reason: 'expired', cause: causes[stored] };
  }

  /** The message is the ID of the user who is signed in now, and never a token. */
  #onMessage(message: unknown): void {
    const { store, tokenStore, gate } = this.#context;
    const subject = (store.state.tokenSet ?? store.state.kept)?.user.sub;
    if (!tokenStore.isShared && subject && message !== subject) {
      // A tab with its tokens in memory cannot read the new user's.
      gate.signOut({ type: 'ended', reason: 'other-tab', cause: { hint: HINTS.replaced } });
    }
    void this.reloadFromStore();
  }
}
