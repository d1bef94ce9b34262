import type { Stop } from '../../../platform/ports.js';
import { JsonRecord } from '../../rules/json-record.js';
import type { TokenSet } from '../../shared/token-sets.js';
import type { Context } from '../context.js';
import { refreshTime } from '../core/token-set.js';

/** Keycloak's default, for a server that states no limit. */
const USUAL_IDLE_SECONDS = 1800;
/** Input is passed on this often at most. */
const REPORT_SECONDS = 1;

/** Decides for `renew="active"` whether tokens are still worth renewing ahead of time. */
export class RecentUse {
  readonly #context: Context;
  /** The last use of any tab. A tab with a grant of its own has to keep that alive while the user works in another. */
  readonly #shared: JsonRecord<{ at: number }>;
  readonly #onUse: () => void;
  #usedAt: number;
  /** The `receivedAt` of the tokens that the app has asked for. */
  #askedFor?: number;

  constructor(context: Context, onUse: () => void) {
    this.#context = context;
    this.#shared = new JsonRecord(context.siteStorage, `used ${context.name}`, { at: 0 });
    context.lifecycle.on(['logout', 'nothing-stored'], () => this.#shared.write());
    this.#onUse = onUse;
    // Opening the page counts as using it.
    this.#usedAt = context.page.startedAt();
  }

  listen(): Stop[] {
    return (['input', 'focus'] as const).map((signal) => this.#context.page.on(signal, () => this.noteUse()));
  }

  noteUse(): void {
    const { clock, store } = this.#context;
    const now = clock.now();
    if (Math.abs(now - this.#usedAt) < REPORT_SECONDS) return;
    this.#usedAt = now;
    if (store.state.tokenSet) this.#shared.write({ at: now });
    this.#onUse();
  }

  /** A call soon after a renewal does not count. It may come from a `token` listener, and the two would go on for ever. */
  noteCall(): void {
    const { clock, store } = this.#context;
    const { tokenSet } = store.state;
    if (!tokenSet || this.#askedFor === tokenSet.receivedAt) return;
    const { receivedAt } = tokenSet;
    if (clock.now() - receivedAt < (refreshTime(tokenSet) - receivedAt) / 3) return;
    this.#askedFor = receivedAt;
    this.#onUse();
  }

  /** Whether the app has asked for these tokens, or has been used within the realm's idle limit or its own, if that is longer. */
  justifies({ receivedAt, refreshExpiresAt }: TokenSet): boolean {
    const { clock, page, settings } = this.#context;
    const now = clock.now();
    // Input in a frame, such as an editor's, cannot be seen.
    if (page.isFocusInFrame()) this.#usedAt = now;
    const limit = Math.max(
      refreshExpiresAt ? refreshExpiresAt - receivedAt : USUAL_IDLE_SECONDS,
      settings.idleTimeout,
    );
    // A time in the future is from a clock that was put back since.
    const isRecent = (time = 0): boolean => Math.abs(now - time) < limit;
    return this.#askedFor === receivedAt || isRecent(this.#usedAt) || isRecent(this.#shared.read()?.at);
  }
}
