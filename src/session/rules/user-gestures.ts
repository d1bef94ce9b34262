import type { Ports } from '../../platform/ports.js';

/** Counts the user's clicks and key presses, to tell a new request by the user from code that runs in a loop. */
export class UserGestures {
  count = 0;
  /** The page's URL at the last gesture. */
  lastUrl?: string;

  constructor({ page }: Pick<Ports, 'page'>) {
    page.on('gesture', () => {
      this.count++;
      this.lastUrl = page.url();
    });
  }
}
