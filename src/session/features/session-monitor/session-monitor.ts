import type { Reply } from '../../../oidc/http.js';
import { challengeIn, refusesLightweight } from '../../../oidc/userinfo.js';
import { isAlive, isSameGrant } from '../../core/token-set.js';
import { ignore, type Stop } from '../../../platform/ports.js';
import type { Uses } from '../../deps.js';
import type { Prover } from '../dpop/dpop-handle.js';
import type { Renewal } from '../../tokens/refresh-scheduler.js';
import type { Server } from '../../core/metadata-service.js';
import type { Tabs } from '../../tokens/tab-sync.js';
import { askUserInfo } from '../../tokens/userinfo.js';
import { Timer } from '../../../platform/timers.js';

/** The least time between two rechecks, for all tabs together. */
const GAP_SECONDS = 10;
/** A token this young still vouches for its session, so a recheck waits until then. */
const YOUNG_SECONDS = 2;

type RecheckUses = Uses<'name' | 'settings' | 'owner' | 'site' | 'locks' | 'network' | 'clock' | 'page'> & {
  server: Server;
  prover: Prover;
  tabs: Tabs;
  renewal: Renewal;
};

/** Notices a logout in another app. It asks userinfo, which unlike a refresh does not keep the session alive. */
export class Recheck {
  readonly #uses: RecheckUses;
  readonly #timer: Timer;
  readonly #openedAt: number;
  #isStarted = false;
  /** When the person came back. Any word from the server that is younger answers it. */
  #wantedAt?: number;

  constructor(uses: RecheckUses) {
    this.#uses = uses;
    this.#timer = new Timer(uses.clock);
    this.#openedAt = uses.clock.now();
    if (['afresh', 'history'].includes(uses.page.arrival())) this.#wantedAt = this.#openedAt;
  }

  schedule(): void {
    this.#timer.set(this.#dueTime(), () => void this.#check().catch(ignore));
  }

  start(): Stop {
    const { page, clock } = this.#uses;
    this.#isStarted = true;
    const stop = page.on('focus', () => {
      this.#wantedAt = clock.now();
      this.schedule();
    });
    this.schedule();
    return () => {
      this.#isStarted = false;
      this.#timer.clear();
      stop();
    };
  }

  #dueTime(): number {
    const { settings, owner, site, page, clock } = this.#uses;
    const { recheck } = settings();
    const { grant } = owner.state;
    if (!this.#isStarted || !grant || recheck === 'never') return Infinity;
    if (recheck === 'focus' && this.#wantedAt === undefined) return Infinity;

    // A time in the future is from a clock that was put back since.
    const checkedAt = [site.recheck.read()?.at ?? 0, 0].find((time) => time <= clock.now()) ?? 0;
    const heardAt = Math.max(checkedAt, grant.receivedAt);
    const wantedAt = this.#wantedAt !== undefined && this.#wantedAt > heardAt ? this.#wantedAt : Infinity;
    const routineAt =
      recheck !== 'focus' && page.isVisible() ? Math.max(heardAt, this.#openedAt) + recheck : Infinity;
    return Math.max(Math.min(wantedAt, routineAt), checkedAt + GAP_SECONDS, grant.receivedAt + YOUNG_SECONDS);
  }

  async #check(): Promise<void> {
    const { name, owner, site, locks, clock, page } = this.#uses;
    const isDue = await locks.run(`recheck ${name}`, () => {
      const { grant } = owner.state;
      if (!grant || this.#dueTime() > clock.now()) return false;
      // A dead token is left to `renew`, and the next token or focus starts this again.
      if (!isAlive(grant, clock.now()) || !page.isOnline()) return undefined;
      site.recheck.write({ ...site.recheck.read(), at: clock.now() });
      return true;
    });
    if (isDue !== undefined) this.schedule();
    if (isDue) await this.#ask();
  }

  async #ask(): Promise<void> {
    const { owner, site, server, tabs, renewal } = this.#uses;
    const provider = await server.provider();
    const signal = owner.sessionSignal;
    const refusalNow = async (): Promise<Reply | undefined> => {
      tabs.noticeLogout();
      const { grant } = owner.state;
      const reply = grant && !signal.aborted ? await askUserInfo(this.#uses, provider, grant) : undefined;
      return reply?.status === 401 && !refusesLightweight(reply) && !/use_dpop_nonce/.test(challengeIn(reply))
        ? reply
        : undefined;
    };

    const { grant } = owner.state;
    const refusal = await refusalNow();
    if (!grant || !refusal || challengeIn(refusal) === site.recheck.read()?.usualRefusal) return;
    if (!isSameGrant(owner.state.grant, grant)) return;
    // A 401 is only a suspicion. A refused refresh confirms it, and ends the session.
    await renewal.run(grant, { quiet: true, insist: false });

    // Userinfo may refuse this client's tokens as a rule. That must not cost a refresh each time.
    const usual = isSameGrant(owner.state.grant, grant) ? undefined : await refusalNow();
    const record = site.recheck.read();
    if (usual && record) site.recheck.write({ ...record, usualRefusal: challengeIn(usual) });
  }
}
