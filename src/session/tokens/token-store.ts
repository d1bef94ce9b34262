import { tokenSetIn, type TokenSet, type Stored } from '../core/token-set.js';
import { DatabaseTimeout, noop, type Ports } from '../../platform/ports.js';
import type { Settings } from '../core/settings.js';
import { withLock, LockLost } from '../storage/with-lock.js';
import type { LogoutMarker } from '../logout/marker.js';
import type { TabStateStore } from '../core/tab-state.js';
import { EncryptedRecord } from '../storage/encrypted-record.js';
import { StartupCache } from './startup-cache.js';

interface Deps extends Pick<Ports, 'database' | 'cookies' | 'crypto' | 'siteStorage' | 'locks' | 'clock'> {
  name: string;
  settings: () => Pick<Settings, 'storage'>;
  tabState: TabStateStore;
  logoutMarker: LogoutMarker;
}

/** The one place of a session's refresh token: sealed in IndexedDB for all tabs, or else in this page's memory. */
export class TokenStore {
  readonly #deps: Deps;
  readonly #record: EncryptedRecord<TokenSet>;
  readonly #cache: StartupCache;
  #cannotShare: boolean;
  /** What this page last read or wrote. */
  #known?: Stored;

  constructor(deps: Deps) {
    this.#deps = deps;
    this.#record = new EncryptedRecord(deps, deps.name);
    this.#cache = new StartupCache(deps, deps.name);
    this.#cannotShare = !deps.locks.available;
  }

  /** Whether tokens outlast this page and reach other tabs. */
  get isShared(): boolean {
    return !this.#cannotShare && this.#deps.settings().storage !== 'memory';
  }

  /** A first answer that needs no database, where there is one. `read` has the last word. */
  async readCached(): Promise<Stored | undefined> {
    if (!this.#usesCache) return undefined;
    const found = await this.#cache.read();
    if (this.#isVoid) return undefined;
    if (found === 'empty') return this.#nothing;
    return found && (this.#known ??= found);
  }

  async read(): Promise<Stored> {
    if (!this.isShared) return this.#known ?? this.#nothing;
    // A database that does not work says nothing about the person.
    const stored = await this.#record.read().catch(() => this.#known ?? 'empty');
    if (stored === 'empty' || this.#isVoid) return (this.#known = this.#nothing);
    const known = tokenSetIn(this.#known ?? 'empty');
    return (this.#known = stored === 'unreadable' && known?.refresh_token ? known : stored);
  }

  /** Stores what `change` makes of the present content, unless that is nothing, and resolves to the new content. */
  update(change: (stored: Stored) => Stored | undefined): Promise<Stored> {
    const { logoutMarker, tabState } = this.#deps;
    return this.#withLock(async (assertHeld) => {
      const stored = await this.read();
      const marker = logoutMarker.read();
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
      if (this.isShared && marker && !marker.erased && tokenSetIn(next))
        logoutMarker.amend(marker.id, { erased: true });
      const inMemory = !this.isShared && this.#known !== 'empty';
      if (inMemory || tabState.read().inMemory) tabState.add({ inMemory });
      return next;
    });
  }

  /** Drops at once what this page holds. The logout's mark makes the shared record void meanwhile. */
  forget(): void {
    this.#known = 'empty';
    this.#deps.tabState.add({ inMemory: undefined });
    this.#cache.remove();
  }

  /** Finishes a logout that has begun: passes the void grant to `keep`, and then erases it. */
  takeAndErase(keep: (tokenSet?: TokenSet) => Promise<void>): Promise<void> {
    const { logoutMarker } = this.#deps;
    return this.#withLock(async (assertHeld) => {
      const marker = logoutMarker.read();
      if (!marker || marker.erased) return;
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
      if (erased) logoutMarker.amend(marker.id, { erased });
    });
  }

  /** Brings the copy in line with a record that a release with no copy has written. */
  async syncCache(): Promise<void> {
    if (!this.#usesCache || this.#cache.matches(this.#cacheable(this.#known))) return;
    await this.#withLock(async () => this.#writeCache(await this.read()));
  }

  get #usesCache(): boolean {
    return this.isShared && this.#deps.settings().storage === 'session';
  }

  get #isVoid(): boolean {
    const marker = this.#deps.logoutMarker.read();
    return !!marker && !marker.erased;
  }

  get #nothing(): Stored {
    return this.#deps.tabState.read().inMemory ? 'ended' : 'empty';
  }

  #withLock<T>(task: (assertHeld: () => void) => Promise<T>): Promise<T> {
    return withLock(this.#deps, `write ${this.#deps.name}`, task);
  }

  /** A page that finds a refresh in doubt has to look into that first, so there is no copy to start from. */
  #cacheable(stored: Stored = 'empty'): TokenSet | undefined {
    const tokenSet = tokenSetIn(stored);
    return this.#usesCache && !tokenSet?.inDoubt ? tokenSet : undefined;
  }

  async #writeCache(stored: Stored): Promise<void> {
    const tokenSet = this.#cacheable(stored);
    if (tokenSet) await this.#cache.write(tokenSet);
    if (!tokenSet || this.#isVoid) this.#cache.remove();
  }

  async #share(next: Stored, assertHeld: () => void): Promise<void> {
    this.#cache.remove();
    if (next === 'empty') return this.#record.erase().catch(noop);
    await this.#record.write(
      tokenSetIn(next) ?? 'ended',
      this.#deps.settings().storage === 'local',
      assertHeld,
    );
    await this.#writeCache(next);
  }

  /** The old record must go: another tab would send its spent refresh token. */
  async #stopSharing(): Promise<void> {
    this.#cannotShare = true;
    await this.#record.erase().catch(noop);
  }
}
