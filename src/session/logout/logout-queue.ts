import type { AuthError } from '../../oidc/errors.js';
import { endSession, isOffline, revoke } from '../../oidc/logout.js';
import { tokenSetIn, type TokenSet } from '../core/token-set.js';
import { noop, NAVIGATION_TIMEOUT_SECONDS } from '../../platform/ports.js';
import { pendingLogoutFor, sidOf, type PendingLogout } from './pending-logouts.js';
import type { Marker, LogoutScope } from './marker.js';
import { forgetProofKey } from '../features/dpop/key-store.js';
import type { Deps } from '../deps.js';
import type { MetadataService } from '../core/metadata-service.js';
import type { TabSync } from '../tokens/tab-sync.js';
import { backoff, pause, Timer } from '../../platform/timers.js';

const POLL_SECONDS = 0.1;
const LONGEST_BACKOFF_SECONDS = 60;
/** The tab that signed out may be closed before it is done. A brokered provider may ask a question first. */
const TAKE_OVER_SECONDS = 60;
/** Keycloak's longest default lifetime, that of an unused offline token. */
const GIVE_UP_SECONDS = 30 * 86_400;

/** A tab can have made its debt just before the marker was written, so the time alone does not tell. */
const isPartOf = (pendingLogout: PendingLogout, { since, erased, sid }: Marker): boolean =>
  pendingLogout.at >= since || (!!erased && pendingLogout.sid === sid);

type LogoutQueueDeps = Deps<
  | 'name'
  | 'settings'
  | 'tokenStore'
  | 'pendingLogouts'
  | 'logoutMarker'
  | 'database'
  | 'locks'
  | 'network'
  | 'clock'
  | 'page'
> & { metadata: MetadataService; tabSync: TabSync };

/** Sees to it that the server ends what a logout left open, from any tab and on any later page. */
export class LogoutQueue {
  readonly #deps: LogoutQueueDeps;
  readonly #timer: Timer;
  #failures = 0;

  constructor(deps: LogoutQueueDeps) {
    this.#deps = deps;
    this.#timer = new Timer(deps.clock);
    for (const signal of ['online', 'wake'] as const) {
      deps.page.on(signal, () => (this.#failures || deps.logoutMarker.read()) && this.flushInBackground());
    }
    deps.logoutMarker.watchers.add(({ owed }) => {
      if (owed && !this.#failures)
        this.#timer.set(deps.clock.now() + TAKE_OVER_SECONDS, () => this.flushInBackground());
    });
  }

  /** Holds in this page what it takes to end a token set. */
  enqueue(tokenSet: TokenSet, owed: LogoutScope): PendingLogout[] {
    const { pendingLogouts, clock } = this.#deps;
    const outlivesSession = isOffline(tokenSet) || tokenSet.scope.split(' ').includes('offline_access');
    const kinds: LogoutScope[] = owed === 'session' && outlivesSession ? ['tokens', owed] : [owed];
    const added = kinds.map((kind) => pendingLogoutFor(tokenSet, kind, clock.now()));
    pendingLogouts.add(...added);
    return added;
  }

  /** For tokens that arrive after a logout. */
  revokeTokenSet(tokenSet: TokenSet): void {
    this.enqueue(tokenSet, this.#deps.logoutMarker.read()?.owed ?? 'tokens');
    this.flushInBackground();
  }

  /** Turns the stored token set of a logout that has begun into debts. Resolves to those. */
  async eraseTokens(): Promise<PendingLogout[]> {
    const { name, tokenStore, pendingLogouts, logoutMarker, tabSync } = this.#deps;
    let added: PendingLogout[] = [];
    const marker = logoutMarker.read();
    if (!marker || marker.erased) return added;
    await tokenStore.takeAndErase(async (tokenSet) => {
      const owed = logoutMarker.read()?.owed;
      if (tokenSet && owed) added = this.enqueue(tokenSet, owed);
      await Promise.all([pendingLogouts.save(), forgetProofKey(this.#deps, name)]);
    });
    tabSync.announceErased();
    return added;
  }

  /** The user came back from the logout endpoint with this logout's receipt. */
  async confirm(id: string): Promise<void> {
    const { pendingLogouts, logoutMarker } = this.#deps;
    const marker = logoutMarker.read();
    if (marker?.id !== id) return;
    await this.eraseTokens();
    await pendingLogouts.save(({ owed, sid }) => owed === 'session' && sid === marker.sid);
    await this.#close(marker);
    logoutMarker.amend(id, { leavingUntil: undefined });
  }

  flushInBackground(): void {
    this.flush().catch(noop);
  }

  /** Pays every debt by request. Rejects if one is left for another try, which it then makes by itself. */
  async flush(): Promise<void> {
    const { name, locks, logoutMarker, pendingLogouts, clock } = this.#deps;
    const isLeaving = (): boolean => {
      const left = (logoutMarker.read()?.leavingUntil ?? 0) - clock.now();
      return left > 0 && left <= NAVIGATION_TIMEOUT_SECONDS;
    };
    this.#timer.clear();
    // Only the navigation tells brokered providers and front-channel clients, so it goes first.
    while (isLeaving()) await pause(clock, POLL_SECONDS);
    await this.eraseTokens();
    // Saving also removes a record whose key is gone.
    if (!logoutMarker.read() && !(await pendingLogouts.list()).length) return pendingLogouts.save();

    try {
      await locks.run(`pay ${name}`, async () => {
        for (const pendingLogout of await pendingLogouts.list())
          if (!isLeaving()) await this.send(pendingLogout);
      });
      this.#failures = 0;
    } catch (error) {
      this.#timer.set(clock.now() + backoff(++this.#failures, LONGEST_BACKOFF_SECONDS), () =>
        this.flushInBackground(),
      );
      throw error as AuthError;
    } finally {
      await pendingLogouts.save();
    }
  }

  /** Sends the request for one debt. A refusal strikes it out too, and leaves the marker: the next login asks for the password. */
  async send(pendingLogout: PendingLogout): Promise<void> {
    const { tokenStore, pendingLogouts, logoutMarker, clock } = this.#deps;
    const present = tokenSetIn(await tokenStore.read());
    // The user has given their password again since, and Keycloak has kept the same session.
    const isObsolete =
      (present && sidOf(present) === pendingLogout.sid) || clock.now() - pendingLogout.at > GIVE_UP_SECONDS;
    const isEnded = !isObsolete && (await this.request(pendingLogout));

    await pendingLogouts.save(
      ({ owed, access_token }) => owed === pendingLogout.owed && access_token === pendingLogout.access_token,
    );
    const marker = logoutMarker.read();
    const isDone = pendingLogout.owed === 'tokens' ? marker?.owed === 'tokens' : isEnded;
    // Debts that are kept in memory may be another tab's, where this one cannot see them.
    const isOwn = tokenStore.isShared || (marker?.sid ?? pendingLogout.sid) === pendingLogout.sid;
    if (marker && isDone && isOwn && isPartOf(pendingLogout, marker)) await this.#close(marker);
  }

  /** A tab may have shown one user while another was stored, and then a logout has two sessions to end. */
  async #close(marker: Marker): Promise<void> {
    const { pendingLogouts, logoutMarker } = this.#deps;
    if (
      !(await pendingLogouts.list()).some(
        (pendingLogout) => pendingLogout.owed === marker.owed && isPartOf(pendingLogout, marker),
      )
    )
      logoutMarker.amend(marker.id, { owed: undefined });
  }

  /** Waits for no storage, so it can be called as the page is left. */
  async request(pendingLogout: PendingLogout, owed = pendingLogout.owed): Promise<boolean> {
    const { metadata, network, settings } = this.#deps;
    return (owed === 'session' ? endSession : revoke)(
      network.send,
      await metadata.provider(),
      settings().clientId,
      pendingLogout,
    );
  }
}
