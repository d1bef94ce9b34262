// What the SvelteKit entry has the router do: navigate, stop a `load`, and build guarded routes anew.
import { goto, invalidateAll } from '$app/navigation';
import { navigating, page } from '$app/state';
import { error, VERSION } from '@sveltejs/kit';
import type { Needs } from '../session/shared/types.js';
import { coverPage } from './cover-page.js';
import type { HasEnded } from './route-guard.js';

/** The message of the error page that stands in for a guarded route, on a server and between two identities. */
const PENDING = 'Checking who is signed in…';

const POLL_MS = 10;

/** Long enough for the browser to paint, before a `confirm()` of the app's stops it. */
const PAINT_MS = 50;

/** How often a removal is tried, because the app's own navigations and invalidations replace it. */
const REMOVAL_TRIES = 5;

const sleep = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));

export const isPending = (): boolean => page.error?.message === PENDING;

/** Stops a `load`, so that the error page renders in place of its route. */
export function stopAsPending(): never {
  // `error()` accepts only error statuses.
  try {
    error(401, PENDING);
  } catch (thrown) {
    // SvelteKit 2 reads the status from the error, and SvelteKit 3 from its body.
    for (const each of [thrown, (thrown as { body: object }).body])
      Object.assign(each as object, { status: 200 });
    throw thrown;
  }
}

/** Resolves once the first page is hydrated. The router cannot navigate before that, and tells only components when it is. */
export async function routerStarted(): Promise<void> {
  while (page.status < 0) await sleep(POLL_MS);
}

/** SvelteKit 3 has renamed the options, and rejects a URL that no route matches. */
export function goTo(url: string, { replace = true, reruns = false } = {}): Promise<void> {
  const options = VERSION.startsWith('2.')
    ? { replaceState: replace, invalidateAll: reruns }
    : { replace, refreshAll: reruns };
  return goto(url, options).catch(() => location.replace(url));
}

/** Runs every `load` again, which `beforeNavigate` cannot cancel. `invalidateAll()` would drop a navigation under way. */
function rerunLoads(): Promise<void> {
  const url = navigating.to?.url.href;
  return url ? goTo(url, { replace: url === location.href, reruns: true }) : invalidateAll();
}

/** One run of the loads, whose aim is to get content off the page. */
interface Removal {
  hasEnded: HasEnded;
  mayRedirect: boolean;
  /** What has happened to the loads of that content. */
  outcome?: 'redirected' | 'stopped';
}

let removal: Removal | undefined;

/** Stops a guarded `load` while its content is being removed. One that refuses the user may first try to redirect. */
export function stopIfEnded(needs: Needs, isPermitted: boolean): void {
  if (!removal?.hasEnded([needs])) return;
  if (!isPermitted && removal.mayRedirect) {
    removal.outcome ??= 'redirected';
    return;
  }
  removal.outcome = 'stopped';
  stopAsPending();
}

/** Resolves to whether the content has gone. */
async function tryRemoval(own: Removal): Promise<boolean> {
  const { href } = location;
  const controller = new AbortController();
  // The root layout has no error page above it, so SvelteKit assigns `location.href` and waits for a page load.
  // If that URL has a fragment, there is only a `popstate`.
  const popped = new Promise((resolve) => addEventListener('popstate', resolve, controller));
  await Promise.race([rerunLoads(), popped]);
  controller.abort();
  // Svelte renders the error page before the loads run again.
  await sleep(0);
  const hasLeft = own.outcome === 'redirected' && location.href !== href;
  return !!page.error || (!navigating.to && (!own.outcome || hasLeft));
}

/**
 * SvelteKit keeps a page's components when its data changes, and shows the old data until the new has loaded. So the guarded
 * loads are first stopped, which puts the error page in their place, and then run. A refused user's redirect is tried before
 * that, because stopping a load of the root layout loads the page again, and that would send a visitor to Keycloak.
 */
export async function rebuildRoutes(hasEnded: HasEnded, isLost: boolean): Promise<void> {
  let own: Removal = { hasEnded, mayRedirect: true };
  removal = own;
  // The content stays until the loads above it have run, and those on the server.
  const uncover = coverPage();
  let isRemoved = false;
  try {
    await routerStarted();
    // In a later task, because `invalidateAll()` returns at once if the app has just called it too.
    if (!navigating.to) await sleep(isLost ? PAINT_MS : 0);
    for (let tries = 0; tries < REMOVAL_TRIES && !isRemoved && removal === own; tries++) {
      own = { hasEnded, mayRedirect: !tries };
      removal = own;
      isRemoved = await tryRemoval(own);
    }
  } finally {
    // A later rebuild has taken over, or else a page load is all that is left.
    if (isRemoved || removal !== own) uncover();
    else location.reload();
  }
  if (!isRemoved || removal !== own) return;
  removal = undefined;
  if (isPending()) await rerunLoads();
}
