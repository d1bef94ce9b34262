import { memoryStorage } from '../../dist/lib/testing/ports.js';

/** `localStorage`. A browser keeps a copy of it in each process, so a write may reach the other pages late. */
export class SiteStorage {
  /** What the browser holds, and a new page starts from. */
  latest = memoryStorage();
  /** It takes no new key. */
  isFull = false;
  #world;
  #lags;
  /** For each page, the writes that are on their way to it, each with the text that it will replace. */
  #onTheWay = new WeakMap();

  constructor(world, lags) {
    this.#world = world;
    this.#lags = lags;
  }

  get isLagging() {
    return this.#world.pages.some((page) => this.#onTheWay.get(page)?.length);
  }

  seenBy(page) {
    const writes = [];
    this.#onTheWay.set(page, writes);
    return {
      keys: this.latest.keys,
      get: (key) => {
        const awaited = writes.find((write) => write.key === key);
        return awaited ? awaited.before : this.latest.get(key);
      },
      set: (key, text) => {
        if (this.isFull && text && !this.latest.get(key)) return false;
        // A page sees its own write at once, and no older one after it.
        for (const write of writes) if (write.key === key) write.key = undefined;
        if (this.#lags) for (const other of this.#world.pages) if (other !== page) this.#send(other, key);
        return this.latest.set(key, text);
      },
    };
  }

  #send(page, key) {
    const writes = this.#onTheWay.get(page);
    writes.push({ key, before: this.latest.get(key) });
    this.#world.add(page, 'storage', () => writes.shift(), { evenIfFrozen: true });
  }
}
