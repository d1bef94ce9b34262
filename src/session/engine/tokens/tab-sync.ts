import { withTimeout } from '../../../platform/timers.js';
import type { TokenSet } from '../../shared/token-sets.js';
import type { Context } from '../context.js';
import { HINTS } from '../core/end-cause.js';
import type { Change } from '../core/state.js';
import type { Stored } from '../core/token-set.js';
import { endedBy } from './token-gate.js';

/** How long a page that wakes holds its token back, while it reads what it missed. */
const CATCH_UP_SECONDS = 0.5;

/** Who is signed in now. It never holds a token. */
interface Message {
  sub: string;
  loggedInAt?: number;
}

/** Makes this tab's state follow the token store, which all tabs share. */
export class TabSync {
  /** Set while a page that woke is reading what it missed. */
  catchingUp?: Promise<unknown>;
  readonly #context: Context;
  readonly #post: (message: unknown) => void;

  constructor(context: Context) {
    const { name, page, clock, openChannel } = context;
    this.#context = context;
    this.#post = openChannel(name, (message) => this.#onMessage(message as Message));
    page.on('wake', () => {
      const catchingUp = withTimeout(clock, CATCH_UP_SECONDS, this.reloadFromStore());
      this.catchingUp = catchingUp;
      void catchingUp.then(() => {
        if (this.catchingUp === catchingUp) this.catchingUp = undefined;
      });
    });
  }

  /** Tells the other tabs to read the store again. */
  announce({ user, loggedInAt }: TokenSet): void {
    this.#post({ sub: user.sub, loggedInAt } satisfies Message);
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

  #onMessage(message: Message | null): void {
    const { store, tokenStore, gate, clock } = this.#context;
    const own = store.content;
    // Tabs with their tokens in memory cannot read each other's, so they agree by message that the later login stays.
    if (!tokenStore.isShared && own && message?.sub && message.sub !== own.user.sub) {
      const { loggedInAt = 0 } = own;
      if (loggedInAt > (message.loggedInAt ?? 0) && loggedInAt <= clock.now()) this.announce(own);
      else gate.signOut({ type: 'ended', reason: 'other-tab', cause: { hint: HINTS.replaced } });
    }
    void this.reloadFromStore();
  }
}
