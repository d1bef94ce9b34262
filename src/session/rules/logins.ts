// When a login may start, and what it asks for.
import { AuthError } from '../../oidc/errors.js';
import { withValues, type ParsedOptions } from '../shared/settings.js';
import type { LoginOptions } from '../shared/types.js';
import type { LoginCause, RuleContext } from './context.js';
import { strengthOf } from './strength.js';
import { UntilGesture } from './user-gestures.js';

/** A tab may leave for a login with no click this many times in `LOOP_SECONDS`. */
const MAX_REDIRECTS = 3;
const LOOP_SECONDS = 60;

/** How long after a first answer, or a new `mode`, a page may still leave for a login by itself. */
export const CORRECTION_SECONDS = 4;

/** Adds this moment to the times of a tab's recent logins with no click. Throws for one too many. */
export function countRedirect(times: number[], now: number, advice: string): number[] {
  // A time that is far ahead is from a clock that has been set back since.
  const recent = times.filter((time) => Math.abs(now - time) < LOOP_SECONDS);
  if (recent.length >= MAX_REDIRECTS) throw new AuthError('redirect_loop', advice);
  return [...recent, now];
}

/** Remembers that a login has failed or was abandoned, until the user clicks or types. */
export class LoginFailures {
  readonly #context: RuleContext;
  readonly #last: UntilGesture<object>;

  constructor(context: RuleContext) {
    this.#context = context;
    this.#last = new UntilGesture(context.gestures);
  }

  /** Another object for each failure. */
  get recent(): object | undefined {
    return this.#last.value;
  }

  record(): void {
    this.#last.set({});
  }

  /** Whether a login that starts now comes from a click. After a failure, the same user activation is no new click. */
  isClicked({ onLoad }: LoginCause): boolean {
    return !onLoad && this.#context.page.hasActivation() && !this.recent;
  }
}

/** The parameters of an authorization request that follow from the page's settings and a login's options. */
export function loginParameters(
  settings: ParsedOptions,
  { action, params }: LoginOptions,
): Record<string, string | undefined> {
  const { acrValues, maxAge } = strengthOf(settings);
  return {
    kc_idp_hint: settings.idpHint,
    kc_action: action,
    login_hint: settings.loginHint,
    ui_locales: settings.uiLocales,
    acr_values: acrValues,
    max_age: maxAge,
    prompt: settings.prompt?.join(' '),
    ...settings.params,
    ...withValues(params),
  };
}
