import type { SessionProof } from '../../oidc/logout.js';
import type { TokenSet } from '../core/token-set.js';
import type { Ports } from '../../platform/ports.js';
import type { Settings } from '../core/settings.js';
import { withLock, LockLost } from '../storage/with-lock.js';
import type { LogoutScope } from './marker.js';
import { EncryptedRecord } from '../storage/encrypted-record.js';

/** Something that the server has still to end, with the tokens that it takes. */
export interface PendingLogout extends SessionProof {
  owed: LogoutScope;
  /** The server's session, or where it names none the user. */
  sid: string;
  at: number;
}

export const sidOf = ({ user }: TokenSet): string => (typeof user.sid === 'string' ? user.sid : user.sub);

export function pendingLogoutFor(tokenSet: TokenSet, owed: LogoutScope, at: number): PendingLogout {
  const { access_token, id_token, refresh_token } = tokenSet;
  return { access_token, id_token, refresh_token, owed, at, sid: sidOf(tokenSet) };
}

const isSame = (a: PendingLogout, b: PendingLogout): boolean => a.owed === b.owed && a.sid === b.sid;

const merge = (older: PendingLogout[], newer: PendingLogout[]): PendingLogout[] => [
  ...older.filter((pendingLogout) => !newer.some((other) => isSame(pendingLogout, other))),
  ...newer,
];

interface Deps extends Pick<Ports, 'database' | 'cookies' | 'crypto' | 'locks' | 'clock'> {
  name: string;
  settings: () => Pick<Settings, 'storage'>;
}

/** Open debts, kept as the session's tokens are. They are encrypted under another name, so none opens as a session. */
export class PendingLogouts {
  readonly #deps: Deps;
  readonly #record: EncryptedRecord<{ pendingLogouts: PendingLogout[] }>;
  #unsaved: PendingLogout[] = [];

  constructor(deps: Deps) {
    this.#deps = deps;
    this.#record = new EncryptedRecord(deps, `logout ${deps.name}`);
  }

  /** Holds debts in this page, until `save`. */
  add(...pendingLogouts: PendingLogout[]): void {
    this.#unsaved = merge(this.#unsaved, pendingLogouts);
  }

  async list(): Promise<PendingLogout[]> {
    return merge((await this.#saved()) ?? [], this.#unsaved);
  }

  /** Strikes out the debts that are `paid`, and saves the rest. */
  save(isDone: (pendingLogout: PendingLogout) => boolean = () => false): Promise<void> {
    const { locks, name, settings } = this.#deps;
    const open = (pendingLogouts: PendingLogout[]): PendingLogout[] =>
      pendingLogouts.filter((pendingLogout) => !isDone(pendingLogout));
    this.#unsaved = open(this.#unsaved);

    return withLock(this.#deps, `debts ${name}`, async (assertHeld) => {
      const { storage } = settings();
      const saved = await this.#saved();
      const added = storage === 'memory' || !locks.available ? [] : this.#unsaved;
      if (!saved && !added.length) return;
      const pendingLogouts = merge(open(saved ?? []), added);
      assertHeld();
      await (
        pendingLogouts.length
          ? this.#record.write({ pendingLogouts }, storage === 'local', assertHeld)
          : this.#record.erase()
      ).then(
        () => (this.#unsaved = this.#unsaved.filter((pendingLogout) => !added.includes(pendingLogout))),
        (error: unknown) => {
          if (error instanceof LockLost) throw error;
        },
      );
    });
  }

  /** Nothing where there is no record. One whose key went with the browser has no debt that could be paid. */
  async #saved(): Promise<PendingLogout[] | undefined> {
    const content = await this.#record.read().catch(() => 'empty' as const);
    return typeof content === 'object' ? content.pendingLogouts : content === 'empty' ? undefined : [];
  }
}
