import { JsonRecord } from '../../rules/json-record.js';
import { cacheName } from '../../shared/records.js';
import type { Context } from '../context.js';

/**
 * Notes that the app has a plain link to the logout endpoint. Following it runs none of this package's code,
 * so from then on each page load asks the server before it shows the session.
 */
export class IssuedLogoutUrl {
  readonly #context: Context;
  readonly #record: JsonRecord<object>;

  constructor(context: Context) {
    this.#context = context;
    this.#record = new JsonRecord(context.siteStorage, `link ${context.name}`);
    context.lifecycle.on(['logout', 'nothing-stored', 'no-server-session'], () => this.#record.write());
  }

  get exists(): boolean {
    return !!this.#record.read();
  }

  add(): void {
    if (this.exists) return;
    this.#record.write({});
    this.#context.siteStorage.set(cacheName(this.#context.name));
  }
}
