import { describeError } from '../../rules/log.js';
import { stabilize } from '../../rules/stable-snapshot.js';
import { Announcer, type Observer } from '../../shared/announcer.js';
import type { FirstAnswerState } from '../../shared/engine.js';
import type { View } from '../../shared/snapshot.js';
import type { TokenSet } from '../../shared/token-sets.js';
import type { SessionEvent, Snapshot } from '../../shared/types.js';
import type { Context } from '../context.js';
import {
  contentOf,
  keptSnapshotOf,
  snapshotOf,
  statusOf,
  transition,
  type Change,
  type State,
} from './state.js';
import { identityIn } from './token-set.js';

/** An event for the log, without its tokens and URLs. */
function describeEvent({ type, detail }: SessionEvent): string {
  if (type === 'token') return `token (${detail.reason}), valid for ${detail.expires_in} s`;
  if (type === 'auth-error') return `auth-error, ${describeError(detail)}`;
  return type === 'auth-return' ? type : `${type} ${JSON.stringify(detail)}`;
}

/** The kinds of work that a change can end. Each has its signal. */
type Scope = 'session' | 'logout';

/** The one writer of a session's state. */
export class StateStore {
  state: State;
  view: View;
  /** Rises whenever the token set is set or removed, so that a slow read can tell that it is out of date. */
  revision = 0;
  /** The engine's own parts that follow the state. They hear of a change before the app does. */
  readonly observers = new Set<Observer>();
  readonly #context: Context;
  readonly #announcer = new Announcer(
    () => this.view,
    (event) => this.#tell(event),
  );
  readonly #controllers: Record<Scope, AbortController> = {
    session: new AbortController(),
    logout: new AbortController(),
  };

  /** It carries on from the first answer, with the same snapshot. */
  constructor(context: Context, { view, tokenSet }: FirstAnswerState) {
    const { status, user, tokens } = view.snapshot;
    const phase = status === 'loading' || status === 'redirecting' ? status : 'settled';
    this.state = { phase, tokenSet, user, tokens, error: null, lastEnd: view.lastEnd };
    this.view = view;
    this.#context = context;
    this.#announcer.update();
    this.observers.add((event) => event && context.log.write('state', describeEvent(event)));
  }

  get snapshot(): Snapshot {
    return this.view.snapshot;
  }

  get content(): TokenSet | undefined {
    return contentOf(this.state);
  }

  /** Resolves when the state is not `loading`. */
  get ready(): Promise<void> {
    return this.#announcer.ready;
  }

  /** Aborts when the page stops using the present user's tokens for the present organization. */
  get sessionSignal(): AbortSignal {
    return this.#controllers.session.signal;
  }

  /** Aborts at the next logout, in any tab. A login has to outlast the session that it replaces. */
  get logoutSignal(): AbortSignal {
    return this.#controllers.logout.signal;
  }

  /** Whether an expiry keeps the page's content. With no caller the idle timeout does not run, so nothing may be kept. */
  get keepsContent(): boolean {
    const { settings, configuration } = this.#context;
    return settings.reauth && configuration.callers.size > 0;
  }

  /** Resolves at the next change or event. */
  nextChange(): Promise<void> {
    return new Promise((resolve) => {
      const observer = (): void => resolve(void this.observers.delete(observer));
      this.observers.add(observer);
    });
  }

  /** Applies the changes atomically, and then emits their events. */
  apply(...changes: Change[]): void {
    const { clock, engine, reauth } = this.#context;
    const before = this.state;
    const over: AbortController[] = [];
    for (const change of changes) {
      const next = transition(this.state, change, clock.now(), this.keepsContent);
      over.push(...this.#endWork(change));
      this.state = next;
    }

    const { tokenSet, kept, user, tokens, error, lastEnd, announcesEnd } = this.state;
    const isSame =
      statusOf(this.state) === statusOf(before) &&
      user === before.user &&
      tokens === before.tokens &&
      error === before.error &&
      kept === before.kept &&
      tokenSet?.refreshExpiresAt === before.tokenSet?.refreshExpiresAt &&
      tokenSet?.listed === before.tokenSet?.listed;
    const snapshot = isSame ? this.snapshot : stabilize(this.snapshot, snapshotOf(this.state));
    this.view = { snapshot, lastEnd, announcesEnd, kept: kept && keptSnapshotOf(kept) };
    for (const controller of over) controller.abort();
    this.#announcer.update();
    engine.observer?.();
    // After the app has heard of the change.
    reauth.update();
  }

  /** Emits a cancelable event that belongs to no change. Returns false if a listener cancelled it. */
  offer(event: SessionEvent): boolean {
    this.#tell(event);
    return this.#context.engine.observer?.(event) !== false;
  }

  #replace(...scopes: Scope[]): AbortController[] {
    const over = scopes.map((scope) => this.#controllers[scope]);
    for (const scope of scopes) this.#controllers[scope] = new AbortController();
    return over;
  }

  #tell(event?: SessionEvent): void {
    for (const observer of this.observers) observer(event);
  }

  /** Replaces the abort controllers of the work that this change ends, and returns the old ones. */
  #endWork(change: Change): AbortController[] {
    if (!['tokens', 'ended', 'withheld', 'released'].includes(change.type)) return [];
    this.revision++;
    const shown = this.content;
    if (change.type === 'tokens' && (!shown || identityIn(change.tokenSet) === identityIn(shown))) return [];
    const isLogout = change.type === 'ended' && change.reason !== 'expired';
    return isLogout ? this.#replace('session', 'logout') : this.#replace('session');
  }
}
