import type { Clock } from '../../../platform/ports.js';
import type { FirstStage } from '../../first-stage/first-stage.js';
import type { SessionEvent, Snapshot } from '../../shared/types.js';
import { tokenSetOf } from '../tokens/startup-cache.js';
import { describeError, type Log } from './log.js';
import {
  INITIAL,
  snapshotOf,
  statusOf,
  transition,
  type Change,
  type State,
  type StateWriter,
} from './state.js';
import type { TokenSet } from './token-set.js';

/** An event for the log, without its tokens and URLs. */
function describeEvent({ type, detail }: SessionEvent): string {
  if (type === 'token') return `token (${detail.reason}), valid for ${detail.expires_in} s`;
  if (type === 'auth-error') return `auth-error, ${describeError(detail)}`;
  return type === 'auth-return' ? type : `${type} ${JSON.stringify(detail)}`;
}

/** The one writer of a session's state. If a listener changes the state again, the new events are queued behind the current ones. */
export class StateStore implements StateWriter {
  state: State = INITIAL;
  snapshot: Snapshot = snapshotOf(INITIAL);
  revision = 0;
  readonly observers: StateWriter['observers'] = new Set();
  #resolveReady!: () => void;
  ready = this.#newReady();
  readonly #clock: Pick<Clock, 'now'>;
  readonly #queue: (SessionEvent | undefined)[] = [];
  #isSending = false;
  #session = new AbortController();
  #logout = new AbortController();

  constructor(clock: Pick<Clock, 'now'>, log: Log) {
    this.observers.add((event) => event && log.write('state', describeEvent(event)));
    this.#clock = clock;
  }

  get sessionSignal(): AbortSignal {
    return this.#session.signal;
  }

  get logoutSignal(): AbortSignal {
    return this.#logout.signal;
  }

  /** Carries on from what the first stage has shown, with no event. */
  resume({ snapshot, cached, lastEnd }: FirstStage): void {
    const { status, user, tokens } = snapshot;
    if (status === 'loading') return;
    this.state = {
      phase: status === 'redirecting' ? status : 'settled',
      user,
      tokens,
      error: null,
      tokenSet: user && cached ? tokenSetOf(cached) : undefined,
      lastEnd,
    };
    this.snapshot = snapshot.error ? snapshotOf(this.state) : snapshot;
    this.#resolveReady();
  }

  apply(...changes: Change[]): void {
    const before = this.state;
    const events: SessionEvent[] = [];
    const over: AbortController[] = [];
    for (const change of changes) {
      over.push(...this.#endWork(change));
      const [state, event] = transition(this.state, change, this.#clock.now());
      this.state = state;
      if (event) events.push(event);
    }

    const { user, tokens, error, phase } = this.state;
    const status = statusOf(this.state);
    if (status !== statusOf(before)) events.unshift({ type: 'status-change', detail: { status } });
    if (events.length || user !== before.user || tokens !== before.tokens || error !== before.error) {
      this.snapshot = snapshotOf(this.state);
      this.#queue.push(undefined, ...events);
    }
    if (phase !== 'loading') this.#resolveReady();
    else if (before.phase !== 'loading') this.ready = this.#newReady();
    for (const controller of over) controller.abort();
    this.#sendQueued();
  }

  offer(event?: SessionEvent): boolean {
    return [...this.observers].map((observer) => observer(event)).every((answer) => answer !== false);
  }

  #newReady(): Promise<void> {
    return new Promise((resolve) => (this.#resolveReady = resolve));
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

  #sendQueued(): void {
    if (this.#isSending) return;
    this.#isSending = true;
    try {
      while (this.#queue.length) {
        const event = this.#queue.shift();
        // An earlier listener may have signed out.
        if (event?.type !== 'token' || event.detail === this.state.tokens) this.offer(event);
      }
    } finally {
      this.#isSending = false;
    }
  }
}
