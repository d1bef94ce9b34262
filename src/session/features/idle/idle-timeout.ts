import { ignore, type Stop } from '../../../platform/ports.js';
import type { Logout } from '../../logout/logout.js';
import type { Uses } from '../../deps.js';
import type { Tabs } from '../../tokens/tab-sync.js';
import { Timer } from '../../../platform/timers.js';

const LONGEST_SAVE_GAP_SECONDS = 5;

type IdleUses = Uses<'settings' | 'owner' | 'site' | 'clock' | 'page'> & { logout: Logout; tabs: Tabs };

/** Signs the person out when they have used none of the app's tabs for `idle-timeout`. */
export class Idle {
  readonly #uses: IdleUses;
  readonly #timer: Timer;
  readonly #saveTimer: Timer;
  #isStarted = false;
  /** The last input that this tab knows of, and the last that it saved. */
  #activeAt = 0;
  #savedAt = 0;
  /** The deadline that was warned of. While a dialog holds that warning, only the dialog's answer counts. */
  #warning?: { deadline: number; isHeld: boolean };

  constructor(uses: IdleUses) {
    this.#uses = uses;
    this.#timer = new Timer(uses.clock);
    this.#saveTimer = new Timer(uses.clock);
  }

  /** Time asleep, or with every tab closed, counts as idle. */
  get isOverdue(): boolean {
    const { settings, clock } = this.#uses;
    const { idleTimeout } = settings();
    const isPast = (activeAt: number): boolean => clock.now() >= activeAt + idleTimeout;
    return idleTimeout > 0 && isPast(this.#activeAt) && isPast(this.#lastActivity() || Infinity);
  }

  /** The seconds that the present warning has left, or nothing once any tab has answered it. */
  get warningSecondsLeft(): number | undefined {
    const { owner, clock } = this.#uses;
    const deadline = this.#warning?.deadline;
    return owner.state.grant && deadline === this.#deadline()
      ? Math.max(0, Math.ceil(deadline - clock.now()))
      : undefined;
  }

  holdWarning(): void {
    if (this.#warning) this.#warning.isHeld = true;
  }

  /** Signs out if the time is up, unless another tab has. Call it before a token is used. */
  enforce(): void {
    this.#uses.tabs.noticeLogout();
    if (this.#uses.owner.state.grant && this.isOverdue) this.signOut();
  }

  signOut(): void {
    this.#activeAt = 0;
    this.#uses.logout.run({}, 'idle').catch(ignore);
  }

  stayActive(): void {
    const { owner, settings, clock } = this.#uses;
    const { idleTimeout } = settings();
    this.enforce();
    if (!idleTimeout || !owner.state.grant) return;

    const now = (this.#activeAt = clock.now());
    const saveAt = this.#savedAt + Math.min(LONGEST_SAVE_GAP_SECONDS, idleTimeout / 10);
    if (now >= saveAt || now < this.#savedAt) this.#save();
    else this.#saveTimer.set(saveAt, () => this.#save());
  }

  schedule(): void {
    const { owner, settings, clock } = this.#uses;
    const { idleTimeout, idleWarning } = settings();
    this.#timer.clear();
    if (!owner.state.grant) this.#activeAt = 0;
    if (!this.#isStarted || !idleTimeout || !owner.state.grant) return this.#saveTimer.clear();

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
    const { page } = this.#uses;
    this.#isStarted = true;
    const stops = [
      page.on('input', () => {
        if (this.#warning?.isHeld && this.warningSecondsLeft !== undefined) this.enforce();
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

  #lastActivity(): number {
    return (this.#activeAt = Math.max(this.#activeAt, this.#uses.site.activity.read()?.at ?? 0));
  }

  #deadline(): number {
    return this.#lastActivity() + this.#uses.settings().idleTimeout;
  }

  #save(): void {
    const { site, clock } = this.#uses;
    this.#saveTimer.clear();
    const saved = site.activity.read()?.at ?? 0;
    this.#savedAt = clock.now();
    if (saved < this.#activeAt || saved > this.#savedAt) site.activity.write({ at: this.#activeAt });
  }

  #onDue(): void {
    const { owner, settings, clock } = this.#uses;
    this.enforce();
    const deadline = this.#deadline();
    const left = deadline - clock.now();
    if (
      owner.state.grant &&
      left > 0 &&
      left <= settings().idleWarning &&
      this.#warning?.deadline !== deadline
    ) {
      this.#warning = { deadline, isHeld: false };
      if (!owner.offer({ type: 'idle-warning', detail: { secondsLeft: Math.ceil(left) } }))
        this.holdWarning();
    }
    this.schedule();
  }
}
