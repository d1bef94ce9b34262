// Binds each call to the user and the organization that the page had when it was made.
import { sessionOver } from '../../oidc/errors.js';
import type { Call } from '../shared/engine.js';
import { leavesOrganization } from '../shared/options.js';
import { freeze, LOADING, type View } from '../shared/snapshot.js';
import type { SignedOutDetail, Snapshot } from '../shared/types.js';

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
      const onEnd = (): void => {
        if (!call.reportsEnd) fail(sessionOver(call.isSent));
      };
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

/** What has happened since the last view. */
interface Change {
  /** Why a session has ended, if one has. */
  newEnd?: SignedOutDetail;
  /** The page's `organization` has changed. */
  hasMoved: boolean;
  /** It named one organization before. */
  hasLeftPinned: boolean;
}

/** Follows the identity of one session through both stages and either engine. When an identity ends, so do its calls. */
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
    const { scope, view: last } = this;
    const { snapshot, lastEnd } = next;
    const change: Change = {
      newEnd: lastEnd === last.lastEnd ? undefined : lastEnd,
      hasMoved: organization !== this.#organization,
      hasLeftPinned: leavesOrganization(this.#organization, organization),
    };
    // A page that is loading again, or leaving for a step-up, is only finding out whether the same user is still there.
    const isUndecided = !snapshot.status.startsWith('signed') && !change.hasMoved && !change.newEnd;
    const identity = snapshot.identity ?? (isUndecided ? last.snapshot.identity : null);
    const hasEnded = this.#endsScope(identity, change);
    // With nobody signed in, calls still belong to the last identity, because the page's code may be that user's.
    if (hasEnded) this.scope = new CallScope(change.hasMoved ? undefined : scope.identity);
    if (identity) this.scope.identity = identity;

    this.view = { ...next, snapshot: this.#withIdentity(snapshot, identity) };
    this.#source = snapshot;
    this.#organization = organization;
    if (hasEnded) scope.end();
  }

  #endsScope(identity: string | null, { newEnd, hasMoved, hasLeftPinned }: Change): boolean {
    const expected = this.scope.identity;
    if (identity) return !!expected && identity !== expected;
    if (this.view.snapshot.identity) return true;
    // The calls are waiting for an identity. After a move it would be another organization's, and after a logout another user's.
    if (hasMoved) return !!expected || hasLeftPinned;
    return !!newEnd && newEnd.reason !== 'expired';
  }

  /** The same object for as long as nothing changes. */
  #withIdentity(snapshot: Snapshot, identity: string | null): Snapshot {
    if (snapshot === this.#source && identity === this.view.snapshot.identity) return this.view.snapshot;
    return identity === snapshot.identity ? snapshot : freeze({ ...snapshot, identity });
  }
}
