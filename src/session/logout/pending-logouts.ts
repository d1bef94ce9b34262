import type { SessionProof } from '../../oidc/logout.js';
import type { Grant } from '../core/token-set.js';
import type { Ports } from '../../platform/ports.js';
import type { Settings } from '../core/settings.js';
import { exclusively, LockLost } from '../storage/with-lock.js';
import type { Owed } from './marker.js';
import { SealedSlot } from '../storage/encrypted-record.js';

/** Something that the server has still to end, with the tokens that it takes. */
export interface Debt extends SessionProof {
  owed: Owed;
  /** The server's session, or where it names none the person. */
  sid: string;
  at: number;
}

export const sidOf = ({ user }: Grant): string => (typeof user.sid === 'string' ? user.sid : user.sub);

export function debtFor(grant: Grant, owed: Owed, at: number): Debt {
  const { access_token, id_token, refresh_token } = grant;
  return { access_token, id_token, refresh_token, owed, at, sid: sidOf(grant) };
}

const isSame = (a: Debt, b: Debt): boolean => a.owed === b.owed && a.sid === b.sid;

const merge = (older: Debt[], newer: Debt[]): Debt[] => [
  ...older.filter((debt) => !newer.some((other) => isSame(debt, other))),
  ...newer,
];

interface Uses extends Pick<Ports, 'database' | 'cookies' | 'crypto' | 'locks' | 'clock'> {
  name: string;
  settings: () => Pick<Settings, 'storage'>;
}

/** Open debts, kept as the session's tokens are. They are sealed under another name, so none opens as a session. */
export class Debts {
  readonly #uses: Uses;
  readonly #slot: SealedSlot<{ debts: Debt[] }>;
  #unsaved: Debt[] = [];

  constructor(uses: Uses) {
    this.#uses = uses;
    this.#slot = new SealedSlot(uses, `logout ${uses.name}`);
  }

  /** Holds debts in this page, until `save`. */
  add(...debts: Debt[]): void {
    this.#unsaved = merge(this.#unsaved, debts);
  }

  async list(): Promise<Debt[]> {
    return merge((await this.#saved()) ?? [], this.#unsaved);
  }

  /** Strikes out the debts that are `paid`, and saves the rest. */
  save(paid: (debt: Debt) => boolean = () => false): Promise<void> {
    const { locks, name, settings } = this.#uses;
    const open = (debts: Debt[]): Debt[] => debts.filter((debt) => !paid(debt));
    this.#unsaved = open(this.#unsaved);

    return exclusively(this.#uses, `debts ${name}`, async (assertHeld) => {
      const { storage } = settings();
      const saved = await this.#saved();
      const added = storage === 'memory' || !locks.available ? [] : this.#unsaved;
      if (!saved && !added.length) return;
      const debts = merge(open(saved ?? []), added);
      assertHeld();
      await (
        debts.length ? this.#slot.write({ debts }, storage === 'local', assertHeld) : this.#slot.erase()
      ).then(
        () => (this.#unsaved = this.#unsaved.filter((debt) => !added.includes(debt))),
        (error: unknown) => {
          if (error instanceof LockLost) throw error;
        },
      );
    });
  }

  /** Nothing where there is no record. One whose key went with the browser has no debt that could be paid. */
  async #saved(): Promise<Debt[] | undefined> {
    const content = await this.#slot.read().catch(() => 'empty' as const);
    return typeof content === 'object' ? content.debts : content === 'empty' ? undefined : [];
  }
}
