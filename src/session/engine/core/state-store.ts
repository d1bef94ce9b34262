import type { Clock } from '../../../platform/ports.js';
import { Announcer, type Observer } from '../../shared/announcer.js';
import type { FirstAnswerState } from '../../shared/engine.js';
import type { View } from '../../shared/snapshot.js';
import type { TokenSet } from '../../shared/startup-cache.js';
import type { SessionEvent, Snapshot } from '../../shared/types.js';
import { describeError, type Log } from './log.js';
import { snapshotOf, statusOf, transition, type Change, type State, type StateWriter } from './state.js';

/** An event for the log, without its tokens and URLs. */
function describeEvent({ type, detail }: SessionEvent): string {
  if (type === 'token') return `token (${detail.reason}), valid for ${detail.expires_in} s`;
  if (type === 'auth-error') return `auth-error, ${describeError(detail)}`;
  return type === 'auth-return' ? type : `${type} ${JSON.stringify(detail)}`;
}

/** The one writer of a session's state. */
export class StateStore implements StateWriter {
  state: State;
  view: View;
  revision = 0;
  readonly observers = new Set<Observer>();
  readonly #clock: Pick<Clock, 'now'>;
  readonly #owner: Observer;
  readonly #announcer = new Announcer(
    () => this.view,
    (event) => this.#tell(event),
  );
  #session = new AbortController();
  #logout = new AbortController();

  /** It carries on from the first answer, with the same snapshot. */
  constructor(clock: Pick<Clock, 'now'>, log: Log, { view, tokenSet }: FirstAnswerState, owner: Observer) {
    const { status, user, tokens } = view.snapshot;
    const phase = status === 'loading' || status === 'redirecting' ? status : 'settled';
    this.state = { phase, tokenSet, user, tokens, error: null, lastEnd: view.lastEnd };
    this.view = view;
    this.#clock = clock;
    this.#owner = owner;
    this.#announcer.update();
    this.observers.add((event) => event && log.write('state', describeEvent(event)));
  }

  get snapshot(): Snapshot {
    return this.view.snapshot;
  }

  get ready(): Promise<void> {
    return this.#announcer.ready;
  }

  get sessionSignal(): AbortSignal {
    return this.#session.signal;
  }

  get logoutSignal(): AbortSignal {
    return this.#logout.signal;
  }

  apply(...changes: Change[]): void {
    const before = this.state;
    const over: AbortController[] = [];
    for (const change of changes) {
      over.push(...this.#endWork(change));
      this.state = transition(this.state, change, this.#clock.now());
    }

    const { user, tokens, error, lastEnd, announcesEnd } = this.state;
    const isSame =
      statusOf(this.state) === statusOf(before) &&
      user === before.user &&
      tokens === before.tokens &&
      error === before.error;
    this.view = { snapshot: isSame ? this.snapshot : snapshotOf(this.state), lastEnd, announcesEnd };
    for (const controller of over) controller.abort();
    this.#announcer.update();
    this.#owner();
  }

  offer(event: SessionEvent): boolean {
    this.#tell(event);
    return this.#owner(event) !== false;
  }

  /** Ends the calls that wait for a first token set. */
  endCalls(): void {
    const over = this.#session;
    this.#session = new AbortController();
    over.abort();
  }

  #tell(event?: SessionEvent): void {
    for (const observer of this.observers) observer(event);
  }

  /** Replaces the abort controllers of the work that this change ends, and returns the old ones. */
  #endWork(change: Change): AbortController[] {
    if (!['tokens', 'ended', 'withheld'].includes(change.type)) return [];
    this.revision++;
    const shown = this.state.tokenSet;
    const isSameTenant = ({ user, organization }: TokenSet): boolean =>
      user.sub === shown?.user.sub && organization === shown.organization;
    if (change.type === 'tokens' && (!shown || isSameTenant(change.tokenSet))) return [];

    const over = [this.#session];
    this.#session = new AbortController();
    if (change.type === 'ended' && change.reason !== 'expired') {
      over.push(this.#logout);
      this.#logout = new AbortController();
    }
    return over;
  }
}
