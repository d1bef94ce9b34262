import type { Deps } from '../deps.js';

/** Counts the person's clicks and keys, which tell a new wish from a program that repeats itself. */
export class UserGestures {
  count = 0;
  /** The address at the last one. */
  lastUrl?: string;

  constructor({ page }: Deps<'page'>) {
    page.on('gesture', () => {
      this.count++;
      this.lastUrl = page.url();
    });
  }
}
