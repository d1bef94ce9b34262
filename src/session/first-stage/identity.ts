// Binds each call to the user and the organization that the page had when it was made.
import { sessionOver } from '../../oidc/errors.js';
import type { Call } from '../shared/engine.js';
import { leavesOrganization } from '../shared/options.js';
import { freeze, LOADING, type View } from '../shared/snapshot.js';

/** The calls that belong to one identity. */
export class CallScope {
  /** Not set while the page has yet to learn who is signed in. The calls then belong to the first identity. */
  identity?: string;
  hasEnded = false;
  readonly #ends = new Set<() => void>();

  constructor(identity?: string) {
    this.identity = identity;
  }

  /** Settles as the task does, unless the identity ends or the app's own signal aborts first. */
  run<T>(task: (call: Call) => Promise<T>, own?: AbortSignal | null): Promise<T> {
    return new Promise((resolve, reject) => {
      const controller = new AbortController();
      const call: Call = { signal: controller.signal };
      const forget = (): void => {
        this.#ends.delete(onEnd);
        own?.removeEventListener('abort', onAbort);
      };
      const fail = (reason: Error): void => {
        forget();
        reject(reason);
        controller.abort(reason);
      };
      const onEnd = (): void => fail(sessionOver(call.isSent));
      const onAbort = (): void => fail(own?.reason as Error);
      if (own?.aborted) return onAbort();
      if (this.hasEnded) return onEnd();
      this.#ends.add(onEnd);
      own?.addEventListener('abort', onAbort);
      void task(call).then(resolve, reject).finally(forget);
    });
  }

  end(): void {
    this.hasEnded = true;
    for (const onEnd of this.#ends) onEnd();
  }
}

/** Follows the identity of one session, through both stages and either engine, and ends the calls of each that passes. */
export class IdentityTracker {
  /** What the page is shown. */
  view: View = { snapshot: LOADING };
  /** Where a call that is made now belongs. */
  scope = new CallScope();
  /** The stage's snapshot that `view` was made from. */
  #source = LOADING;
  #organization?: string;

  /** Call it after every change, before any listener runs. `organization` is the page's setting. */
  follow(next: View, organization?: string): void {
    const { scope, view } = this;
    const { snapshot, lastEnd } = next;
    const before = view.snapshot.identity;
    const isMoved = organization !== this.#organization;
    const newEnd = lastEnd === view.lastEnd ? undefined : lastEnd;
    // A page that is loading again or leaving for a step-up is only finding out whether the same user is still there.
    const identity =
      snapshot.identity ?? (!snapshot.status.startsWith('signed') && !isMoved && !newEnd ? before : null);

    const isReplaced = identity !== (scope.identity ?? identity);
    // Calls that wait for a first identity get none after a logout, and not the one that they were made for after a move.
    const isGone =
      before ??
      (isMoved
        ? (scope.identity ?? leavesOrganization(this.#organization, organization))
        : newEnd && newEnd.reason !== 'expired');
    const hasEnded = identity ? isReplaced : isGone;
    // With nobody signed in, calls still belong to the last identity. The page's code may be that user's.
    if (hasEnded) this.scope = new CallScope(isMoved ? undefined : scope.identity);
    if (identity) this.scope.identity = identity;

    const isSame = snapshot === this.#source && identity === before;
    const own = identity === snapshot.identity ? snapshot : freeze({ ...snapshot, identity });
    this.view = { ...next, snapshot: isSame ? view.snapshot : own };
    this.#source = snapshot;
    this.#organization = organization;
    if (hasEnded) scope.end();
  }
}
