import type { AuthError } from '../../oidc/errors.js';
import { endSession, isOffline, revoke } from '../../oidc/logout.js';
import { grantIn, type Grant } from '../core/token-set.js';
import { ignore, LEAVING_SECONDS } from '../../platform/ports.js';
import { debtFor, sidOf, type Debt } from './pending-logouts.js';
import type { LogoutMark, Owed } from './marker.js';
import { forgetProofKey } from '../features/dpop/key-store.js';
import type { Uses } from '../deps.js';
import type { Server } from '../core/metadata-service.js';
import type { Tabs } from '../tokens/tab-sync.js';
import { backoff, pause, Timer } from '../../platform/timers.js';

const POLL_SECONDS = 0.1;
const LONGEST_BACKOFF_SECONDS = 60;
/** The tab that signed out may be closed before it is done. A brokered provider may ask a question first. */
const TAKE_OVER_SECONDS = 60;
/** Keycloak's longest default lifetime, that of an unused offline token. */
const GIVE_UP_SECONDS = 30 * 86_400;

/** A tab can have made its debt just before the mark was written, so the time alone does not tell. */
const isPartOf = (debt: Debt, { since, erased, sid }: LogoutMark): boolean =>
  debt.at >= since || (!!erased && debt.sid === sid);

type PaymentUses = Uses<
  'name' | 'settings' | 'vault' | 'debts' | 'marks' | 'database' | 'locks' | 'network' | 'clock' | 'page'
> & { server: Server; tabs: Tabs };

/** Sees to it that the server ends what a logout left open, from any tab and on any later page. */
export class Payment {
  readonly #uses: PaymentUses;
  readonly #timer: Timer;
  #failures = 0;

  constructor(uses: PaymentUses) {
    this.#uses = uses;
    this.#timer = new Timer(uses.clock);
    for (const signal of ['online', 'wake'] as const) {
      uses.page.on(signal, () => (this.#failures || uses.marks.read()) && this.settleLater());
    }
    uses.marks.watchers.add(({ owed }) => {
      if (owed && !this.#failures)
        this.#timer.set(uses.clock.now() + TAKE_OVER_SECONDS, () => this.settleLater());
    });
  }

  /** Holds in this page what it takes to end a grant. */
  owe(grant: Grant, owed: Owed): Debt[] {
    const { debts, clock } = this.#uses;
    const outlivesSession = isOffline(grant) || grant.scope.split(' ').includes('offline_access');
    const kinds: Owed[] = owed === 'session' && outlivesSession ? ['tokens', owed] : [owed];
    const added = kinds.map((kind) => debtFor(grant, kind, clock.now()));
    debts.add(...added);
    return added;
  }

  /** For tokens that arrive after a logout. */
  revokeGrant(grant: Grant): void {
    this.owe(grant, this.#uses.marks.read()?.owed ?? 'tokens');
    this.settleLater();
  }

  /** Turns the stored grant of a logout that has begun into debts. Resolves to those. */
  async collect(): Promise<Debt[]> {
    const { name, vault, debts, marks, tabs } = this.#uses;
    let added: Debt[] = [];
    const mark = marks.read();
    if (!mark || mark.erased) return added;
    await vault.surrender(async (grant) => {
      const owed = marks.read()?.owed;
      if (grant && owed) added = this.owe(grant, owed);
      await Promise.all([debts.save(), forgetProofKey(this.#uses, name)]);
    });
    tabs.announceErased();
    return added;
  }

  /** The person came back from the logout endpoint with this logout's receipt. */
  async strikeOut(id: string): Promise<void> {
    const { debts, marks } = this.#uses;
    const mark = marks.read();
    if (mark?.id !== id) return;
    await this.collect();
    await debts.save(({ owed, sid }) => owed === 'session' && sid === mark.sid);
    await this.#close(mark);
    marks.amend(id, { leavingUntil: undefined });
  }

  settleLater(): void {
    this.settle().catch(ignore);
  }

  /** Pays every debt by request. Rejects if one is left for another try, which it then makes by itself. */
  async settle(): Promise<void> {
    const { name, locks, marks, debts, clock } = this.#uses;
    const isLeaving = (): boolean => {
      const left = (marks.read()?.leavingUntil ?? 0) - clock.now();
      return left > 0 && left <= LEAVING_SECONDS;
    };
    this.#timer.clear();
    // Only the navigation tells brokered providers and front-channel clients, so it goes first.
    while (isLeaving()) await pause(clock, POLL_SECONDS);
    await this.collect();
    // Saving also removes a record whose key is gone.
    if (!marks.read() && !(await debts.list()).length) return debts.save();

    try {
      await locks.run(`pay ${name}`, async () => {
        for (const debt of await debts.list()) if (!isLeaving()) await this.pay(debt);
      });
      this.#failures = 0;
    } catch (error) {
      this.#timer.set(clock.now() + backoff(++this.#failures, LONGEST_BACKOFF_SECONDS), () =>
        this.settleLater(),
      );
      throw error as AuthError;
    } finally {
      await debts.save();
    }
  }

  /** Sends the request for one debt. A refusal strikes it out too, and leaves the mark: the next login asks for the password. */
  async pay(debt: Debt): Promise<void> {
    const { vault, debts, marks, clock } = this.#uses;
    const present = grantIn(await vault.read());
    // The person has given their password again since, and Keycloak has kept the same session.
    const isMoot = (present && sidOf(present) === debt.sid) || clock.now() - debt.at > GIVE_UP_SECONDS;
    const isEnded = !isMoot && (await this.request(debt));

    await debts.save(({ owed, access_token }) => owed === debt.owed && access_token === debt.access_token);
    const mark = marks.read();
    const isDone = debt.owed === 'tokens' ? mark?.owed === 'tokens' : isEnded;
    // Debts that are kept in memory may be another tab's, where this one cannot see them.
    const isOwn = vault.isShared || (mark?.sid ?? debt.sid) === debt.sid;
    if (mark && isDone && isOwn && isPartOf(debt, mark)) await this.#close(mark);
  }

  /** A tab may have shown one person while another was stored, and then a logout has two sessions to end. */
  async #close(mark: LogoutMark): Promise<void> {
    const { debts, marks } = this.#uses;
    if (!(await debts.list()).some((debt) => debt.owed === mark.owed && isPartOf(debt, mark)))
      marks.amend(mark.id, { owed: undefined });
  }

  /** Waits for no storage, so it can be called as the page is left. */
  async request(debt: Debt, owed = debt.owed): Promise<boolean> {
    const { server, network, settings } = this.#uses;
    return (owed === 'session' ? endSession : revoke)(
      network.send,
      await server.provider(),
      settings().clientId,
      debt,
    );
  }
}
