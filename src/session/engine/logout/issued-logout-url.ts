import { cacheName } from '../../shared/records.js';
import type { Deps } from '../context.js';
import { JsonRecord } from '../../rules/json-record.js';

/**
 * Notes that the app has a plain link to the logout endpoint. Following it runs none of this package's code,
 * so from then on each page load asks the server before it shows the session.
 */
export class IssuedLogoutUrl {
  readonly #deps: Deps<'name' | 'siteStorage'>;
  readonly #record: JsonRecord<object>;

  constructor(deps: Deps<'name' | 'siteStorage' | 'lifecycle'>) {
    this.#deps = deps;
    this.#record = new JsonRecord(deps.siteStorage, `link ${deps.name}`);
    deps.lifecycle.on(['logout', 'nothing-stored', 'no-server-session'], () => this.#record.write());
  }

  get exists(): boolean {
    return !!this.#record.read();
  }

  add(): void {
    if (this.exists) return;
    this.#record.write({});
    this.#deps.siteStorage.set(cacheName(this.#deps.name));
  }
}
