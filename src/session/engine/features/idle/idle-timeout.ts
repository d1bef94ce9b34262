import type { Stop } from '../../../../platform/ports.js';
import { Timer } from '../../../../platform/timers.js';
import { JsonRecord } from '../../../shared/records.js';
import type { Settings } from '../../../shared/settings.js';
import type { TimedFlow, TimeLimit } from '../../core/extension-points.js';
import type { Deps } from '../../deps.js';
import type { Logout } from '../../logout/logout.js';
import type { TabSync } from '../../tokens/tab-sync.js';

const LONGEST_SAVE_GAP_SECONDS = 5;

type IdleDeps = Deps<
  'name' | 'settings' | 'store' | 'log' | 'lifecycle' | 'siteStorage' | 'clock' | 'page'
> & { logout: Logout; tabSync: TabSync };

/** Signs the user out when they have used none of the app's tabs for `idle-timeout`. */
export class IdleTimeout implements TimeLimit, TimedFlow {
  readonly #deps: IdleDeps;
  /** The time of the last input in any tab. */
  readonly #activity: JsonRecord<{ at: number }>;
  readonly #timer: Timer;
  readonly #saveTimer: Timer;
  #isStarted = false;
  /** The last input that this tab knows of, and the last that it saved. */
  #activeAt = 0;
  #savedAt = 0;
  /** The deadline of the current warning. While a dialog shows it (`isHeld`), only the dialog's buttons count as activity. */
  #warning?: { deadline: number; isHeld: boolean };

  constructor(deps: IdleDeps) {
    const { name, settings, lifecycle, siteStorage, clock } = (this.#deps = deps);
    const activity = (this.#activity = new JsonRecord(siteStorage, `activity ${name}`));
    lifecycle.on(['login'], () => activity.write(settings().idleTimeout ? { at: clock.now() } : undefined));
    // An empty store does not reset the count, because another tab may be recovering the session.
    lifecycle.on(['logout', 'no-server-session'], () => activity.write());
    this.#timer = new Timer(deps.clock);
    this.#saveTimer = new Timer(deps.clock);
  }

  /** Time asleep, or with every tab closed, counts as idle. */
  get isOverdue(): boolean {
    const { settings, clock } = this.#deps;
    const { idleTimeout } = settings();
    const isPast = (activeAt: number): boolean => clock.now() >= activeAt + idleTimeout;
    return idleTimeout > 0 && isPast(this.#activeAt) && isPast(this.#lastActivity() || Infinity);
  }

  /** The seconds that the present warning has left, or nothing once any tab has answered it. */
  get warningSecondsLeft(): number | undefined {
    const { store, clock } = this.#deps;
    const deadline = this.#warning?.deadline;
    return store.state.tokenSet && deadline === this.#deadline()
      ? Math.max(0, Math.ceil(deadline - clock.now()))
      : undefined;
  }

  deadlineFor({ idleTimeout }: Settings): number {
    // A login stores its tokens before it records any activity.
    return idleTimeout ? (this.#lastActivity() || this.#deps.clock.now()) + idleTimeout : Infinity;
  }

  holdWarning(): void {
    if (this.#warning) this.#warning.isHeld = true;
  }

  signOut(): Promise<void> {
    this.#activeAt = 0;
    return this.#deps.logout.run({}, 'idle').catch(this.#deps.log.swallow('The idle logout'));
  }

  stayActive(): void {
    const { store, settings, clock } = this.#deps;
    const { idleTimeout } = settings();
    this.#signOutIfOverdue();
    if (!idleTimeout || !store.state.tokenSet) return;

    const now = (this.#activeAt = clock.now());
    const saveAt = this.#savedAt + Math.min(LONGEST_SAVE_GAP_SECONDS, idleTimeout / 10);
    if (now >= saveAt || now < this.#savedAt) this.#save();
    else this.#saveTimer.set(saveAt, () => this.#save());
  }

  schedule(): void {
    const { store, settings, clock } = this.#deps;
    const { idleTimeout, idleWarning } = settings();
    this.#timer.clear();
    if (!store.state.tokenSet) this.#activeAt = 0;
    if (!this.#isStarted || !idleTimeout || !store.state.tokenSet) return this.#saveTimer.clear();

    // With no record, or one from a clock that was ahead, counting starts now.
    const last = this.#lastActivity();
    if (!last || last > clock.now() + 1) {
      this.#activeAt = clock.now();
      this.#save();
    }
    const deadline = this.#deadline();
    const isWarned = this.#warning?.deadline === deadline;
    this.#timer.set(isWarned ? deadline : deadline - idleWarning, () => this.#onDue());
  }

  start(): Stop {
    const { page } = this.#deps;
    this.#isStarted = true;
    const stops = [
      page.on('input', () => {
        if (this.#warning?.isHeld && this.warningSecondsLeft !== undefined) this.#signOutIfOverdue();
        else this.stayActive();
      }),
      page.on('wake', () => this.#onDue()),
    ];
    this.schedule();
    return () => {
      this.#isStarted = false;
      this.schedule();
      for (const stop of stops) stop();
    };
  }

  #signOutIfOverdue(): void {
    // Another tab may have been first.
    this.#deps.tabSync.followLogout();
    if (this.#deps.store.state.tokenSet && this.isOverdue) void this.signOut();
  }

  #lastActivity(): number {
    return (this.#activeAt = Math.max(this.#activeAt, this.#activity.read()?.at ?? 0));
  }

  #deadline(): number {
    return this.#lastActivity() + this.#deps.settings().idleTimeout;
  }

  #save(): void {
    const { clock } = this.#deps;
    this.#saveTimer.clear();
    const saved = this.#activity.read()?.at ?? 0;
    this.#savedAt = clock.now();
    if (saved < this.#activeAt || saved > this.#savedAt) this.#activity.write({ at: this.#activeAt });
  }

  #onDue(): void {
    const { store, settings, clock } = this.#deps;
    this.#signOutIfOverdue();
    const deadline = this.#deadline();
    const left = deadline - clock.now();
    if (
      store.state.tokenSet &&
      left > 0 &&
      left <= settings().idleWarning &&
      this.#warning?.deadline !== deadline
    ) {
      this.#warning = { deadline, isHeld: false };
      if (!store.offer({ type: 'idle-warning', detail: { secondsLeft: Math.ceil(left) } }))
        this.holdWarning();
    }
    this.schedule();
  }
}
