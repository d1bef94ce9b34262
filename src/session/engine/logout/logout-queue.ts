import { endSession, revoke } from '../../../oidc/logout.js';
import { backoff, pause, Timer } from '../../../platform/timers.js';
import type { LogoutScope, Marker } from '../../shared/logout-marker.js';
import type { TokenSet } from '../../shared/token-sets.js';
import type { Context } from '../context.js';
import { grantsOf, tokenSetIn } from '../core/token-set.js';
import { pendingLogoutsFor, sidOf, type PendingLogout } from './pending-logouts.js';

const POLL_SECONDS = 0.1;
const LONGEST_BACKOFF_SECONDS = 60;
/** Another tab sends a logout after this long, in case the first was closed. A brokered provider may first ask the user a question. */
const TAKE_OVER_SECONDS = 60;
/** Keycloak's longest default lifetime, that of an unused offline token. */
const GIVE_UP_SECONDS = 30 * 86_400;

/** A tab enqueues its tokens just before it writes the marker, so the session ID is compared as well as the time. */
const isPartOf = ({ at, sid }: PendingLogout, marker: Marker): boolean =>
  at >= marker.since || (!!marker.erased && sid === marker.sid);

/** Sends pending logouts to the server and retries them, from any tab and on any later page. */
export class LogoutQueue {
  readonly #context: Context;
  readonly #timer: Timer;
  #failures = 0;

  constructor(context: Context) {
    const { page, clock, logoutMarker } = context;
    this.#context = context;
    this.#timer = new Timer(clock);
    for (const signal of ['online', 'wake'] as const)
      page.on(signal, () => (this.#failures || logoutMarker.read()) && this.flushInBackground());
    logoutMarker.watchers.add((marker) => {
      if (marker?.owed && !this.#failures)
        this.#timer.set(clock.now() + TAKE_OVER_SECONDS, () => this.flushInBackground());
    });
  }

  /** Adds the requests that end a token set and the session's other grants, in memory only. */
  enqueue(tokenSet: TokenSet, scope: LogoutScope): PendingLogout[] {
    const { pendingLogouts, clock } = this.#context;
    const added = pendingLogoutsFor([tokenSet, ...grantsOf(tokenSet)], scope, clock.now());
    pendingLogouts.add(...added);
    return added;
  }

  /** For tokens that arrive after a logout. */
  revokeTokenSet(tokenSet: TokenSet): void {
    this.enqueue(tokenSet, this.#context.logoutMarker.read()?.owed ?? 'tokens');
    this.flushInBackground();
  }

  /** Carries out the `erasing` phase: moves the stored tokens to the queue, and resolves to the new entries. */
  async eraseTokens(): Promise<PendingLogout[]> {
    const { tokenStore, pendingLogouts, logoutMarker, proofSigner } = this.#context;
    let added: PendingLogout[] = [];
    if (!logoutMarker.during('erasing')) return added;
    await tokenStore.takeAndErase(async (tokenSet) => {
      const scope = logoutMarker.read()?.owed;
      if (tokenSet && scope) added = this.enqueue(tokenSet, scope);
      await Promise.all([pendingLogouts.save(), proofSigner.forgetKey()]);
    });
    return added;
  }

  /** The logout endpoint has sent the user back with this logout ID, so the session has ended. */
  async confirm(id: string): Promise<void> {
    const { pendingLogouts, logoutMarker } = this.#context;
    const marker = logoutMarker.read();
    if (marker?.id !== id) return;
    await this.eraseTokens();
    await pendingLogouts.save(({ scope, sid }) => scope === 'session' && sid === marker.sid);
    await this.confirmIfAllSent(marker);
    logoutMarker.finish(id, 'redirecting');
  }

  flushInBackground(): void {
    this.flush().catch(this.#context.log.swallow('Sending a pending logout'));
  }

  /** Sends every pending logout. If one fails, it rejects and schedules a retry. */
  async flush(): Promise<void> {
    const { name, locks, logoutMarker, pendingLogouts, clock } = this.#context;
    this.#timer.clear();
    // Only the navigation notifies brokered providers and front-channel clients, so it goes first.
    while (logoutMarker.during('redirecting')) await pause(clock, POLL_SECONDS);
    await this.eraseTokens();
    // Saving also removes a record whose key is gone.
    if (!logoutMarker.read() && !(await pendingLogouts.list()).length) return pendingLogouts.save();

    try {
      await locks.run(`pay ${name}`, async () => {
        for (const logout of await pendingLogouts.list())
          if (!logoutMarker.during('redirecting')) await this.send(logout);
      });
      this.#failures = 0;
    } catch (error) {
      const retryAt = clock.now() + backoff(++this.#failures, LONGEST_BACKOFF_SECONDS);
      this.#timer.set(retryAt, () => this.flushInBackground());
      throw error;
    } finally {
      await pendingLogouts.save();
    }
  }

  /** Sends one entry and removes it. If the server refuses it, the logout stays `unconfirmed`, so the next login asks for the password. */
  async send(logout: PendingLogout): Promise<void> {
    const { tokenStore, pendingLogouts, logoutMarker, clock } = this.#context;
    const current = tokenSetIn(await tokenStore.read());
    // The user has entered their password again since, and Keycloak has kept the same session.
    const isSignedInAgain = current && sidOf(current) === logout.sid;
    const isObsolete = isSignedInAgain || clock.now() - logout.at > GIVE_UP_SECONDS;
    const hasEnded = !isObsolete && (await this.request(logout));

    await pendingLogouts.save(
      (each) => each.scope === logout.scope && each.access_token === logout.access_token,
    );
    const marker = logoutMarker.read();
    const isDone = logout.scope === 'tokens' ? marker?.owed === 'tokens' : hasEnded;
    // With tokens in memory, the marker may be about another tab's queue, which this tab cannot see.
    const isOwn = tokenStore.isShared || (marker?.sid ?? logout.sid) === logout.sid;
    if (marker && isDone && isOwn && isPartOf(logout, marker)) await this.confirmIfAllSent(marker);
  }

  /** Uses no storage, so it can be called while the page unloads. Resolves to whether the server did it. */
  async request(logout: PendingLogout, scope = logout.scope): Promise<boolean> {
    const { metadata, network, settings } = this.#context;
    const end = scope === 'session' ? endSession : revoke;
    return end(network.send, await metadata.provider(), settings.clientId, logout);
  }

  /** A tab may have shown one user while another was stored, and then one logout has two sessions to end. */
  async confirmIfAllSent(marker: Marker): Promise<void> {
    const { pendingLogouts, logoutMarker } = this.#context;
    const isUnsent = (logout: PendingLogout): boolean =>
      logout.scope === marker?.owed && isPartOf(logout, marker);
    if (!(await pendingLogouts.list()).some(isUnsent)) logoutMarker.finish(marker.id, 'unconfirmed');
  }
}
