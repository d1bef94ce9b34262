// SvelteKit keeps each page's `snapshot` by history entry, in memory and in `sessionStorage`, and has no API to drop one.
// So each entry is marked with the identity that it was rendered for, and no other identity gets its snapshot.
import { page } from '$app/state';
import { toStore } from 'svelte/store';
import { noop } from '../platform/ports.js';
import type { Session } from '../session/first-stage/session.js';
import { coverPage } from './cover-page.js';

const MARK = 'keycloak-login:identity';

// Internal: SvelteKit stores the snapshots as JSON under the first name, by the index that `history.state` has under the second.
const SNAPSHOTS = 'sveltekit:snapshot';
const INDEX = 'sveltekit:navigation';

type Entry = Record<string, unknown>;

const currentEntry = (): Entry => (history.state as Entry | null) ?? {};

const isAnothers = (entry: Entry, { identity }: Session): boolean => (entry[MARK] ?? identity) !== identity;

function hasStoredSnapshot(entry: Entry): boolean {
  try {
    return String(entry[INDEX]) in JSON.parse(sessionStorage.getItem(SNAPSHOTS) ?? '{}');
  } catch {
    // SvelteKit cannot read it either.
    return false;
  }
}

/** Gives the current entry an index that has no snapshot, far from any that the router will count up to. */
function dropSnapshot(entry: Entry): void {
  entry[INDEX] = Math.floor(Math.random() * 2 ** 40);
  entry[MARK] = undefined;
  history.replaceState(entry, '');
}

/**
 * Call it before the router starts, so that this `popstate` listener runs before the router's.
 * It resolves once it is known that the page may have the snapshot of the entry that it was loaded on.
 */
export async function guardSnapshots(session: Session, started: Promise<void>): Promise<void> {
  addEventListener('popstate', ({ state }) => {
    if (state && isAnothers(state as Entry, session)) dropSnapshot(state as Entry);
  });

  const first = currentEntry();
  await session.ready;
  // The router has read the index already, so only another page load helps.
  if (session.identity && isAnothers(first, session) && hasStoredSnapshot(first)) {
    coverPage();
    dropSnapshot(first);
    location.reload();
    await new Promise(noop);
  }

  const mark = (): void => {
    const { identity } = session;
    const entry = currentEntry();
    if (identity && entry[MARK] !== identity && INDEX in entry && !page.error)
      history.replaceState({ ...entry, [MARK]: identity }, '');
  };
  void started.then(() => {
    toStore(() => [page.url, page.state]).subscribe(mark);
    // A switch leaves the mark, because the page has the last identity's state until it has rendered again.
    session.subscribe(() => currentEntry()[MARK] ?? mark());
  });
}
