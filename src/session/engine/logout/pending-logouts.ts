import { isOffline, type LogoutTokens } from '../../../oidc/logout.js';
import type { LogoutScope } from '../../shared/logout-marker.js';
import type { TokenSet } from '../../shared/token-sets.js';
import type { Context } from '../context.js';
import { EncryptedRecord } from '../storage/encrypted-record.js';
import { LockLost, withLock } from '../storage/with-lock.js';

/** A logout or revocation that the server has yet to confirm, with the tokens that the request needs. */
export interface PendingLogout extends LogoutTokens {
  scope: LogoutScope;
  /** The server's session ID, or the user's ID if the tokens have none. */
  sid: string;
  at: number;
}

/** The stored format, which has other names for the list and for `scope`. */
interface StoredList {
  debts: (Omit<PendingLogout, 'scope'> & { owed: LogoutScope })[];
}

export const sidOf = ({ user }: TokenSet): string => (typeof user.sid === 'string' ? user.sid : user.sub);

const isSameRequest = (a: PendingLogout, b: PendingLogout): boolean => a.scope === b.scope && a.sid === b.sid;

/** One request ends all the grants of one server session. An offline token outlives that, and has to be revoked. */
export function pendingLogoutsFor(grants: TokenSet[], scope: LogoutScope, at: number): PendingLogout[] {
  const all = grants.flatMap((grant) => {
    const { access_token, id_token, refresh_token } = grant;
    const outlivesSession = isOffline(grant) || grant.scope.split(' ').includes('offline_access');
    const scopes: LogoutScope[] = scope === 'session' && outlivesSession ? ['tokens', scope] : [scope];
    return scopes.map((each) => ({
      access_token,
      id_token,
      refresh_token,
      scope: each,
      at,
      sid: sidOf(grant),
    }));
  });
  return all.filter((logout) => logout === all.find((each) => isSameRequest(each, logout)));
}

const merge = (older: PendingLogout[], newer: PendingLogout[]): PendingLogout[] => [
  ...older.filter((logout) => !newer.some((other) => isSameRequest(logout, other))),
  ...newer,
];

/** Stores pending logouts as the session's tokens are stored, but under another name, so that none can be read as a session. */
export class PendingLogouts {
  readonly #context: Context;
  readonly #record: EncryptedRecord<StoredList>;
  #unsaved: PendingLogout[] = [];

  constructor(context: Context) {
    this.#context = context;
    this.#record = new EncryptedRecord(context, `logout ${context.name}`);
  }

  /** Keeps them in this page's memory until `save` is called. */
  add(...logouts: PendingLogout[]): void {
    this.#unsaved = merge(this.#unsaved, logouts);
  }

  async list(): Promise<PendingLogout[]> {
    return merge((await this.#saved()) ?? [], this.#unsaved);
  }

  /** Removes those that are done, and saves the rest. */
  save(isDone: (logout: PendingLogout) => boolean = () => false): Promise<void> {
    const { locks, name } = this.#context;
    const remaining = (logouts: PendingLogout[]): PendingLogout[] => logouts.filter((each) => !isDone(each));
    this.#unsaved = remaining(this.#unsaved);

    return withLock(this.#context, `debts ${name}`, async (assertHeld) => {
      const { storage } = this.#context.settings;
      const saved = await this.#saved();
      const added = storage === 'memory' || !locks.available ? [] : this.#unsaved;
      if (!saved && !added.length) return;
      const list = merge(remaining(saved ?? []), added).map(({ scope, ...rest }) => ({
        ...rest,
        owed: scope,
      }));
      assertHeld();
      try {
        await (list.length
          ? this.#record.write({ debts: list }, storage === 'local', assertHeld)
          : this.#record.erase());
        this.#unsaved = this.#unsaved.filter((logout) => !added.includes(logout));
      } catch (error) {
        // After a storage failure, which the port has logged, they stay in memory.
        if (error instanceof LockLost) throw error;
      }
    });
  }

  /** `undefined` if there is no record, and an empty list if the record's key went with the browser. */
  async #saved(): Promise<PendingLogout[] | undefined> {
    const content = await this.#record.read().catch(() => 'empty' as const);
    if (typeof content !== 'object') return content === 'empty' ? undefined : [];
    return content.debts.map(({ owed, ...rest }) => ({ ...rest, scope: owed }));
  }
}
