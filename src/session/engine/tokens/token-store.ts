import { DatabaseBusy, DatabaseTimeout } from '../../../platform/ports.js';
import type { StoredSession, TokenSet } from '../../shared/token-sets.js';
import type { EndCause } from '../../shared/types.js';
import type { Context } from '../context.js';
import { tokenSetIn, type Selection, type Stored } from '../core/token-set.js';
import { EncryptedRecord } from '../storage/encrypted-record.js';
import { LockLost, withLock } from '../storage/with-lock.js';
import type { StartupCache } from './startup-cache.js';

export interface UpdateOptions {
  /** The tokens to change, if they are not this page's. */
  selection?: Selection;
  /** Why the session has ended, if that is the change. */
  endCause?: EndCause;
  /** The grant of the changed tokens is removed. */
  endsGrant?: boolean;
}

/** Holds a session's tokens: encrypted in IndexedDB for all tabs, or in this page's memory where that is not possible. */
export class TokenStore {
  /** Why the session that was last read or written as `ended` has ended. */
  endCause?: EndCause;
  /** The last read had to wait too long, so its result is what this page knew before. */
  isBusy = false;
  readonly #context: Context;
  readonly #record: EncryptedRecord<StoredSession>;
  readonly #cache: StartupCache;
  #cannotShare: boolean;
  /** What this page last read or wrote. */
  #known?: Stored;
  #lastWrite?: { isDone: boolean };
  #isWaitingForDatabase = false;

  constructor(context: Context) {
    this.#context = context;
    this.#record = new EncryptedRecord(context, context.name);
    this.#cache = context.cache;
    this.#cannotShare = !context.locks.available;
  }

  /** Whether tokens outlast this page and reach other tabs. */
  get isShared(): boolean {
    return !this.#cannotShare && this.#context.settings.storage !== 'memory';
  }

  /** The tokens for this page, or those of `selection`. */
  async read(selection?: Selection): Promise<Stored> {
    return this.#select(await this.#readAll(), selection);
  }

  /** The same, from what this page last read or wrote. */
  recall(selection?: Selection): Stored {
    return this.#select(this.#known ?? 'empty', selection);
  }

  #select(stored: Stored, selection?: Selection): Stored {
    return typeof stored === 'object' ? this.#context.tokenSelector.select(stored, selection) : stored;
  }

  async #readAll(): Promise<Stored> {
    this.isBusy = false;
    if (!this.isShared) return this.#known ?? this.#nothing;
    // A failing database does not mean that the user has signed out.
    let isBusy = false;
    const write = this.#lastWrite;
    const wasWriting = write && !write.isDone;
    const stored = await this.#record.read().catch(async (error) => {
      isBusy = error instanceof DatabaseBusy;
      return this.#known ?? (await this.#cache.read()) ?? 'empty';
    });
    this.isBusy = isBusy;
    if (isBusy && !this.#isWaitingForDatabase) void this.#waitForDatabase();
    if (stored === 'ended') this.endCause = this.#record.endCause;
    if (this.#isInvalidated) {
      this.#known = this.#nothing;
      return this.#known;
    }
    const known = tokenSetIn(this.#known ?? 'empty');
    const result =
      stored === 'empty' ? this.#nothing : stored === 'unreadable' && known?.refresh_token ? known : stored;
    // A read that overlaps this page's own write may be older than that.
    if (!wasWriting && write === this.#lastWrite) this.#known = result;
    return result;
  }

  async #waitForDatabase(): Promise<void> {
    this.#isWaitingForDatabase = true;
    while ((await this.#record.read().catch((error: unknown) => error)) instanceof DatabaseBusy);
    this.#isWaitingForDatabase = false;
    // Another tab may have announced a change meanwhile, and will not do so again.
    void this.#context.tabSync.reloadFromStore();
  }

  /** Stores the result of `change`, unless it is `undefined`. Resolves to that result, or else to what `read` would. */
  update(
    change: (stored: Stored) => Stored | undefined,
    { endCause, selection, endsGrant }: UpdateOptions = {},
  ): Promise<Stored> {
    const { logoutMarker, tabState, tokenSelector } = this.#context;
    return this.#withLock(async (assertHeld) => {
      const stored = await this.#readAll();
      const marker = logoutMarker.during('erasing');
      const selected = this.#select(stored, selection);
      const result = change(selected);
      if (!result) return selected;
      const session = tokenSetIn(stored);
      let next = result;
      if (typeof result === 'object')
        next =
          endsGrant && session ? tokenSelector.remove(session, result) : tokenSelector.merge(session, result);
      assertHeld();
      this.#known = next;
      this.endCause = endCause;
      if (this.isShared) {
        const write = { isDone: false };
        this.#lastWrite = write;
        await this.#share(next, assertHeld)
          .finally(() => {
            write.isDone = true;
          })
          .catch((error: unknown) => {
            // The write will still be made. With a copy in memory too, two tabs would use one refresh token.
            if (error instanceof DatabaseBusy) return;
            if (!(error instanceof LockLost)) return this.#stopSharing(error);
            if (this.#known === next) this.#known = stored;
            throw error;
          });
      }
      if (this.isShared && marker && tokenSetIn(next)) logoutMarker.finish(marker.id, 'erasing');
      const inMemory = !this.isShared && this.#known !== 'empty';
      if (inMemory || tabState.read().inMemory) tabState.add({ inMemory });
      return result;
    });
  }

  /** Takes over the session that the tab's last document had in memory, unless this one has its own by now. */
  restore(session: StoredSession): void {
    this.#known ??= session;
  }

  /** Drops this page's tokens synchronously. The logout marker invalidates the shared record until it is erased. */
  forget(): void {
    this.#known = 'empty';
    this.#context.tabState.add({ inMemory: undefined });
    this.#cache.remove();
  }

  /** For a logout that has begun: passes the stored tokens to `keep`, then erases them. */
  takeAndErase(keep: (tokenSet?: TokenSet) => Promise<void>): Promise<void> {
    const { logoutMarker } = this.#context;
    return this.#withLock(async (assertHeld) => {
      const marker = logoutMarker.during('erasing');
      if (!marker) return;
      const stored = await this.#record.read().catch(() => 'empty' as const);
      assertHeld();
      await keep(tokenSetIn(stored));
      assertHeld();
      this.#cache.remove();
      // Where there is no database, there is nothing to erase.
      const erased = await this.#record.erase().then(
        () => true,
        (error) => !(error instanceof DatabaseTimeout),
      );
      if (erased) logoutMarker.finish(marker.id, 'erasing');
    });
  }

  /** Updates the startup cache if it does not match the record or lacks this page's requirements. */
  async syncCache(): Promise<void> {
    const tokenSet = this.#cacheable(this.#known);
    if (!this.#usesCache || this.#cache.matches(tokenSet)) return;
    await this.#withLock(async () => this.#writeCache(await this.#readAll()));
  }

  get #usesCache(): boolean {
    return this.isShared && this.#context.settings.storage === 'session';
  }

  get #isInvalidated(): boolean {
    return !!this.#context.logoutMarker.during('erasing');
  }

  get #nothing(): Stored {
    return this.#context.tabState.read().inMemory ? 'ended' : 'empty';
  }

  #withLock<T>(task: (assertHeld: () => void) => Promise<T>): Promise<T> {
    return withLock(this.#context, `write ${this.#context.name}`, task);
  }

  /** Nothing is cached while a refresh is in doubt, because a new page has to resolve that first. */
  #cacheable(stored: Stored = 'empty'): TokenSet | undefined {
    const tokenSet = tokenSetIn(stored);
    return this.#usesCache && !tokenSet?.inDoubt ? tokenSet : undefined;
  }

  async #writeCache(stored: Stored): Promise<void> {
    const tokenSet = this.#cacheable(stored);
    if (tokenSet) await this.#cache.write(tokenSet);
    if (!tokenSet || this.#isInvalidated) this.#cache.remove();
  }

  async #share(next: Stored, assertHeld: () => void): Promise<void> {
    this.#cache.remove();
    if (next === 'empty') return this.#erase();
    await this.#record.write(
      tokenSetIn(next) ?? 'ended',
      this.#context.settings.storage === 'local',
      assertHeld,
      this.endCause,
    );
    await this.#writeCache(next);
  }

  /** Falls back to memory. The old record is erased, or another tab would send its spent refresh token. */
  #stopSharing(error: unknown): Promise<void> {
    this.#context.log.swallow('Storing the tokens')(error);
    this.#cannotShare = true;
    return this.#erase();
  }

  #erase(): Promise<void> {
    return this.#record.erase().catch(this.#context.log.swallow('Erasing the tokens'));
  }
}
