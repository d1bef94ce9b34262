import type { Uses } from '../deps.js';

/** Counts the person's clicks and keys, which tell a new wish from a program that repeats itself. */
export class Presses {
  count = 0;
  /** The address at the last one. */
  lastAddress?: string;

  constructor({ page }: Uses<'page'>) {
    page.on('press', () => {
      this.count++;
      this.lastAddress = page.address();
    });
  }
}
