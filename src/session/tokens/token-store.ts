import { grantIn, type Grant, type Stored } from '../core/token-set.js';
import { DatabaseTimeout, ignore, type Ports } from '../../platform/ports.js';
import type { Settings } from '../core/settings.js';
import { exclusively, LockLost } from '../storage/with-lock.js';
import type { LogoutMarks } from '../logout/marker.js';
import type { TabNotes } from '../core/tab-state.js';
import { SealedSlot } from '../storage/encrypted-record.js';
import { StartCopy } from './startup-cache.js';

interface Uses extends Pick<Ports, 'database' | 'cookies' | 'crypto' | 'siteStorage' | 'locks' | 'clock'> {
  name: string;
  settings: () => Pick<Settings, 'storage'>;
  notes: TabNotes;
  marks: LogoutMarks;
}

/** The one place of a session's refresh token: sealed in IndexedDB for all tabs, or else in this page's memory. */
export class Vault {
  readonly #uses: Uses;
  readonly #slot: SealedSlot<Grant>;
  readonly #copy: StartCopy;
  #cannotShare: boolean;
  /** What this page last read or wrote. */
  #known?: Stored;

  constructor(uses: Uses) {
    this.#uses = uses;
    this.#slot = new SealedSlot(uses, uses.name);
    this.#copy = new StartCopy(uses, uses.name);
    this.#cannotShare = !uses.locks.available;
  }

  /** Whether tokens outlast this page and reach other tabs. */
  get isShared(): boolean {
    return !this.#cannotShare && this.#uses.settings().storage !== 'memory';
  }

  /** A first answer that needs no database, where there is one. `read` has the last word. */
  async glance(): Promise<Stored | undefined> {
    if (!this.#keepsCopy) return undefined;
    const found = await this.#copy.read();
    if (this.#isVoid) return undefined;
    if (found === 'empty') return this.#nothing;
    return found && (this.#known ??= found);
  }

  async read(): Promise<Stored> {
    if (!this.isShared) return this.#known ?? this.#nothing;
    // A database that does not work says nothing about the person.
    const stored = await this.#slot.read().catch(() => this.#known ?? 'empty');
    if (stored === 'empty' || this.#isVoid) return (this.#known = this.#nothing);
    const known = grantIn(this.#known ?? 'empty');
    return (this.#known = stored === 'unreadable' && known?.refresh_token ? known : stored);
  }

  /** Stores what `change` makes of the present content, unless that is nothing, and resolves to the new content. */
  update(change: (stored: Stored) => Stored | undefined): Promise<Stored> {
    const { marks, notes } = this.#uses;
    return this.#exclusively(async (assertHeld) => {
      const stored = await this.read();
      const mark = marks.read();
      const next = change(stored);
      if (!next) return stored;
      assertHeld();
      this.#known = next;
      if (this.isShared) {
        await this.#share(next, assertHeld).catch((error: unknown) => {
          if (!(error instanceof LockLost)) return this.#stopSharing();
          if (this.#known === next) this.#known = stored;
          throw error;
        });
      }
      if (this.isShared && mark && !mark.erased && grantIn(next)) marks.amend(mark.id, { erased: true });
      const inMemory = !this.isShared && this.#known !== 'empty';
      if (inMemory || notes.read().inMemory) notes.add({ inMemory });
      return next;
    });
  }

  /** Drops at once what this page holds. The logout's mark makes the shared record void meanwhile. */
  forget(): void {
    this.#known = 'empty';
    this.#uses.notes.add({ inMemory: undefined });
    this.#copy.remove();
  }

  /** Finishes a logout that has begun: passes the void grant to `keep`, and then erases it. */
  surrender(keep: (grant?: Grant) => Promise<void>): Promise<void> {
    const { marks } = this.#uses;
    return this.#exclusively(async (assertHeld) => {
      const mark = marks.read();
      if (!mark || mark.erased) return;
      const stored = await this.#slot.read().catch(() => 'empty' as const);
      assertHeld();
      await keep(grantIn(stored));
      assertHeld();
      this.#copy.remove();
      // Where there is no database, there is nothing to erase.
      const erased = await this.#slot.erase().then(
        () => true,
        (error) => !(error instanceof DatabaseTimeout),
      );
      if (erased) marks.amend(mark.id, { erased });
    });
  }

  /** Brings the copy in line with a record that a release with no copy has written. */
  async mendCopy(): Promise<void> {
    if (!this.#keepsCopy || this.#copy.matches(this.#copyable(this.#known))) return;
    await this.#exclusively(async () => this.#writeCopy(await this.read()));
  }

  get #keepsCopy(): boolean {
    return this.isShared && this.#uses.settings().storage === 'session';
  }

  get #isVoid(): boolean {
    const mark = this.#uses.marks.read();
    return !!mark && !mark.erased;
  }

  get #nothing(): Stored {
    return this.#uses.notes.read().inMemory ? 'ended' : 'empty';
  }

  #exclusively<T>(task: (assertHeld: () => void) => Promise<T>): Promise<T> {
    return exclusively(this.#uses, `write ${this.#uses.name}`, task);
  }

  /** A page that finds a refresh in doubt has to look into that first, so there is no copy to start from. */
  #copyable(stored: Stored = 'empty'): Grant | undefined {
    const grant = grantIn(stored);
    return this.#keepsCopy && !grant?.inDoubt ? grant : undefined;
  }

  async #writeCopy(stored: Stored): Promise<void> {
    const grant = this.#copyable(stored);
    if (grant) await this.#copy.write(grant);
    if (!grant || this.#isVoid) this.#copy.remove();
  }

  async #share(next: Stored, assertHeld: () => void): Promise<void> {
    this.#copy.remove();
    if (next === 'empty') return this.#slot.erase().catch(ignore);
    await this.#slot.write(grantIn(next) ?? 'ended', this.#uses.settings().storage === 'local', assertHeld);
    await this.#writeCopy(next);
  }

  /** The old record must go: another tab would send its spent refresh token. */
  async #stopSharing(): Promise<void> {
    this.#cannotShare = true;
    await this.#slot.erase().catch(ignore);
  }
}
