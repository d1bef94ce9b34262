import type { Clock, Ports } from '../../../platform/ports.js';
import type { Transaction } from '../../shared/transaction.js';
import type { Lifecycle } from '../../rules/lifecycle.js';
import { JsonRecord } from '../../rules/json-record.js';
import { isExpired, STATE_END } from './transactions.js';

const MAX_ENTRIES = 5;

type Entry = Pick<Transaction, 'returnTo' | 'startedAt'> & { stateEnd: string };

/** Where recent logins began, for all tabs: a link in an email finishes a login in a new tab. The verifier is not shared. */
export class ReturnUrls {
  readonly #record: JsonRecord<{ entries: Entry[] }>;
  readonly #clock: Clock;

  constructor({
    name,
    siteStorage,
    lifecycle,
    clock,
  }: Pick<Ports, 'siteStorage' | 'clock'> & { name: string; lifecycle: Lifecycle }) {
    this.#record = new JsonRecord(siteStorage, `return ${name}`, {
      entries: [{ stateEnd: '', returnTo: '', startedAt: 0 }],
    });
    this.#clock = clock;
    lifecycle.on(['logout'], () => this.#record.write());
    if (this.#record.read() && !this.#current().length) this.#record.write();
  }

  add({ state, returnTo, startedAt }: Transaction): void {
    const entries = [{ stateEnd: state.slice(STATE_END), returnTo, startedAt }, ...this.#current()];
    this.#record.write({ entries: entries.slice(0, MAX_ENTRIES) });
  }

  find(state: string | null): string | undefined {
    return this.#current().find(({ stateEnd }) => state?.endsWith(stateEnd))?.returnTo;
  }

  #current(): Entry[] {
    return (this.#record.read()?.entries ?? []).filter((entry) => !isExpired(entry, this.#clock.now()));
  }
}
