import { JsonRecord } from '../rules/json-record.js';
import type { BackendContext } from './context.js';

/** Equals no user's ID. */
const SEVERAL = ' ';

/**
 * A server renders a page for the user of its cookie, who need not be the first that the page hears of: the session
 * endpoint may answer late, and Back takes a page from the cache. So a tab remembers whom the backend has named to it.
 */
export class TabUsers {
  readonly #context: BackendContext;
  readonly #record: JsonRecord<{ last: string; hasSeveral: boolean }>;

  constructor(context: BackendContext) {
    this.#context = context;
    this.#record = new JsonRecord(context.tabStorage, `user ${context.name}`, {
      last: '',
      hasSeveral: false,
    });
  }

  /** The user for whom this document may have been rendered. Read it before the backend is asked. */
  get renderedFor(): string | undefined {
    const { page, departures } = this.#context;
    const { last, hasSeveral } = this.#record.read() ?? {};
    if (page.arrival() === 'history') return hasSeveral ? SEVERAL : last;
    // The page after the tab's own login or logout is newer than that.
    return departures.hasNote ? undefined : last;
  }

  note(sub: string): void {
    const { last } = this.#record.read() ?? {};
    if (last !== sub) this.#record.write({ last: sub, hasSeveral: !!last });
  }
}
