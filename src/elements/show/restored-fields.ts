// On Back, a browser fills a page's fields in again with what was typed there, whoever is signed in by then.
import { navigationEntry } from '../../platform/browser/first-stage-ports.js';
import { tabStorage } from '../../platform/browser/text-stores.js';

const KEY = 'typed';
/** Equals no identity. */
const SEVERAL = '*';

/** This identity has typed into a field, which the tab's history may now hold. */
export function noteTyping(identity: string): void {
  const before = tabStorage.get(KEY);
  if (before !== identity) tabStorage.set(KEY, before ? SEVERAL : identity);
}

/** Whose text the browser may have put back into this page's fields. */
export function ownerOfRestoredText(): string | null {
  const owner = tabStorage.get(KEY);
  return owner && navigationEntry()?.type === 'back_forward' ? owner : null;
}
