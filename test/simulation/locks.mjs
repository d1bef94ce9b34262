const TIMEOUT_SECONDS = 20;

/** Web Locks, with the browser port's rule that a frozen holder loses its lock. */
export class Locks {
  #world;
  #queues = new Map();

  /** With `exclusive` off, everyone gets every lock at once. */
  constructor(world, exclusive) {
    this.#world = world;
    this.exclusive = exclusive;
  }

  isHeld(name) {
    return !!this.#queues.get(name)?.length;
  }

  holds(page, start) {
    return [...this.#queues].some(
      ([name, queue]) => name.startsWith(start) && queue.some((entry) => entry.page === page && entry.since),
    );
  }

  run(page, name, task) {
    return new Promise((resolve) => {
      const entry = {
        page,
        grant: () => {
          entry.since = this.#world.now;
          this.#world.add(page, 'local', () =>
            resolve(
              Promise.resolve()
                .then(task)
                .finally(() => this.#drop((each) => each === entry)),
            ),
          );
        },
      };
      this.#queues.set(name, [...(this.#queues.get(name) ?? []), entry]);
      this.#drop(() => false);
    });
  }

  release(page) {
    this.#drop((entry) => entry.page === page);
  }

  takeFromFrozen() {
    this.#drop(({ page, since }) => page.frozen && this.#world.now - since >= TIMEOUT_SECONDS);
  }

  #drop(isDone) {
    for (const [name, before] of this.#queues) {
      const queue = before.filter((entry) => !isDone(entry));
      this.#queues.set(name, queue);
      for (const entry of this.exclusive ? queue.slice(0, 1) : queue) if (!entry.since) entry.grant();
    }
  }
}
