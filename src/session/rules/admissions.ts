import type { RuleContext } from './context.js';
import type { Policy } from './policies.js';
import { unmetStrength, type Authentication, type AuthenticationStrength } from './strength.js';
import { UntilGesture } from './user-gestures.js';

/** How long after a login it still meets the `maxAge` that it was made with, to allow for the way back to the page. */
const RETURN_SECONDS = 10;

/** A page that takes longer than this to show its own login does not count it as just made. */
const LONGEST_LOAD_SECONDS = 60;

/** `max-age` limits who may enter a page, and throws nobody out. This remembers which login has entered. */
export class Admissions {
  readonly #context: RuleContext;
  /** The ID of the login that has entered under each policy. */
  readonly #entered = new WeakMap<Policy, string>();
  readonly #ownLogin: UntilGesture<{ id: string; maxAge: number; at: number }>;

  constructor(context: RuleContext) {
    this.#context = context;
    this.#ownLogin = new UntilGesture(context.gestures);
  }

  /** This tab shows a login that it has made at this time, and that asked for this `maxAge`. */
  noteOwnLogin({ id }: Authentication, madeAt: number, maxAge = Infinity): void {
    const at = Math.min(this.#context.clock.now(), madeAt + LONGEST_LOAD_SECONDS);
    this.#ownLogin.set({ id, maxAge, at });
  }

  /** Whether this is the tab's own login, and the user has done nothing since. */
  isOwnLogin({ id }: Authentication): boolean {
    return this.#ownLogin.value?.id === id;
  }

  /** Whether the login is this strong. One that has just met a `maxAge` counts, though it may be older by now. */
  meets(login: Authentication, { acrValues, maxAge }: AuthenticationStrength): boolean {
    const now = this.#context.clock.now();
    const own = this.#ownLogin.value;
    const hasJustMet = own?.id === login.id && own.maxAge <= Number(maxAge) && now - own.at < RETURN_SECONDS;
    return !unmetStrength(login, { acrValues, maxAge: hasJustMet ? undefined : maxAge }, now);
  }

  /** Whether the login meets the policy's `max-age` now, or did on entering. */
  readonly enters = (login: Authentication, policy: Policy): boolean => {
    if (this.#entered.get(policy) === login.id) return true;
    const mayEnter = this.meets(login, { maxAge: policy.maxAge });
    if (mayEnter) this.#entered.set(policy, login.id);
    return mayEnter;
  };
}
