import type { Ports, Stop } from '../../platform/ports.js';
import { Timer } from '../../platform/timers.js';
import { contentSnapshot } from '../shared/snapshot.js';
import type { RuleContext, RuledEngine } from './context.js';
import { LastActivity } from './last-activity.js';
import type { Lifecycle } from './lifecycle.js';

const LONGEST_SAVE_GAP_SECONDS = 5;

export interface IdleSettings {
  /** Seconds; 0 is off. */
  idleTimeout: number;
  idleWarning: number;
}

/** What the idle timeout needs of an engine beyond the rest of the rules. */
export interface IdleContext extends RuleContext, Pick<Ports, 'siteStorage' | 'cookies'> {
  engine: RuledEngine & { logOutIdleUser(): Promise<void> };
  settings: RuleContext['settings'] & IdleSettings;
  lifecycle: Lifecycle;
}

/** Signs the user out when they have used none of the app's tabs for `idle-timeout`. */
export class IdleTimeout {
  readonly #context: IdleContext;
  /** The time of the last input in any tab. */
  readonly #activity: LastActivity;
  readonly #timer: Timer;
  readonly #saveTimer: Timer;
  /** The last input that this tab knows of, and the last that it saved. */
  #activeAt = 0;
  #savedAt = 0;
  /** The deadline of the current warning. While a dialog shows it (`isHeld`), only the dialog's buttons count as activity. */
  #warning?: { deadline: number; isHeld: boolean };

  constructor(context: IdleContext) {
    const { name, lifecycle, clock } = context;
    this.#context = context;
    const activity = new LastActivity(context, name);
    this.#activity = activity;
    lifecycle.on(['login'], () => activity.write(context.settings.idleTimeout ? clock.now() : undefined));
    // An empty store does not reset the count, because another tab may be recovering the session.
    lifecycle.on(['logout', 'no-server-session'], () => activity.write());
    this.#timer = new Timer(context.clock);
    this.#saveTimer = new Timer(context.clock);
  }

  /** Time asleep, or with every tab closed, counts as idle. */
  get isOverdue(): boolean {
    const { settings, clock } = this.#context;
    return clock.now() >= this.deadlineFor(settings);
  }

  /** The seconds that the present warning has left, or undefined once the user has responded in any tab. */
  get secondsLeft(): number | undefined {
    const { engine, clock } = this.#context;
    const deadline = this.#warning?.deadline;
    return engine.view.snapshot.user && deadline === this.#deadline()
      ? Math.max(0, Math.ceil(deadline - clock.now()))
      : undefined;
  }

  deadlineFor({ idleTimeout }: IdleSettings): number {
    if (!idleTimeout) return Infinity;
    const now = this.#context.clock.now();
    // Storage is read only once what this tab knows has run out.
    const activeAt = this.#activeAt + idleTimeout > now ? this.#activeAt : this.#lastActivity();
    return (activeAt || now) + idleTimeout;
  }

  hold(): void {
    if (this.#warning) this.#warning.isHeld = true;
  }

  /** Signs out at once. Resolves when the server has been asked too, and never rejects. */
  signOut(): Promise<void> {
    this.#activeAt = 0;
    return this.#context.engine.logOutIdleUser().catch(this.#context.log.swallow('The idle logout'));
  }

  stayActive(): void {
    const { settings, clock } = this.#context;
    const { idleTimeout } = settings;
    this.#context.engine.checkTokens();
    if (!idleTimeout || !this.#hasContent) return;

    const now = clock.now();
    this.#activeAt = now;
    const saveAt = this.#savedAt + Math.min(LONGEST_SAVE_GAP_SECONDS, idleTimeout / 10);
    if (now >= saveAt || now < this.#savedAt) this.#save();
    else this.#saveTimer.set(saveAt, () => this.#save());
  }

  schedule(): void {
    const { configuration, engine, settings, clock } = this.#context;
    const { idleTimeout, idleWarning } = settings;
    this.#timer.clear();
    if (!this.#hasContent) this.#activeAt = 0;
    if (!configuration.callers.size || !idleTimeout || !this.#hasContent) return this.#saveTimer.clear();

    // With no record, or one from a clock that was ahead, counting starts now.
    const last = this.#lastActivity();
    if (!last || last > clock.now() + 1) {
      this.#activeAt = clock.now();
      this.#save();
    }
    const deadline = this.#deadline();
    // Nobody can stay signed in to a session that has expired.
    const needsWarning = engine.view.snapshot.user && this.#warning?.deadline !== deadline;
    this.#timer.set(needsWarning ? deadline - idleWarning : deadline, () => this.#onDue());
  }

  listen(): Stop[] {
    const { page } = this.#context;
    return [
      page.on('input', () => {
        if (this.#warning?.isHeld && this.secondsLeft !== undefined) this.#context.engine.checkTokens();
        else this.stayActive();
      }),
      page.on('wake', () => this.#onDue()),
    ];
  }

  get #hasContent(): boolean {
    return !!contentSnapshot(this.#context.engine.view).user;
  }

  #lastActivity(): number {
    this.#activeAt = Math.max(this.#activeAt, this.#activity.read());
    return this.#activeAt;
  }

  #deadline(): number {
    return this.#lastActivity() + this.#context.settings.idleTimeout;
  }

  #save(): void {
    const { clock } = this.#context;
    this.#saveTimer.clear();
    const saved = this.#activity.read();
    this.#savedAt = clock.now();
    if (saved < this.#activeAt || saved > this.#savedAt) this.#activity.write(this.#activeAt);
  }

  #onDue(): void {
    const { engine, settings, clock } = this.#context;
    this.#context.engine.checkTokens();
    const deadline = this.#deadline();
    const left = deadline - clock.now();
    if (
      engine.view.snapshot.user &&
      left > 0 &&
      left <= settings.idleWarning &&
      this.#warning?.deadline !== deadline
    ) {
      this.#warning = { deadline, isHeld: false };
      const detail = { secondsLeft: Math.ceil(left) };
      this.#context.log.write('state', `idle-warning ${JSON.stringify(detail)}`);
      if (engine.observer?.({ type: 'idle-warning', detail }) === false) this.hold();
    }
    this.schedule();
  }
}
