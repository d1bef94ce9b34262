import type { AuthError } from '../../oidc/errors.js';
import { textOf } from '../../oidc/values.js';
import type { PageLocation } from '../../platform/ports.js';
import { mergeOptions, ownOptions, type Caller, type Configuration } from '../shared/options.js';
import { parseOptions, type ParsedOptions } from '../shared/settings.js';
import type { LoginOptions } from '../shared/types.js';
import {
  recentUntil,
  strongestOf,
  strengthOf,
  unmetStrength,
  type Authentication,
  type AuthenticationStrength,
} from './strength.js';

/** What one caller wants of the session as its page loads. */
export interface Policy
  extends AuthenticationStrength, Pick<ParsedOptions, 'mode'>, Pick<Caller, 'error' | 'isUnreadable'> {
  /** The options of its logins. */
  options: LoginOptions;
}

const MANUAL: Policy = { mode: 'manual', options: {} };

export function policyOf({ options, error, isUnreadable }: Caller, page: PageLocation): Policy {
  const own = ownOptions(options);
  const parsed = parseOptions(own, page);
  return { ...strengthOf(parsed), mode: parsed.mode, options: own as LoginOptions, error, isUnreadable };
}

const hasStrength = ({ acrValues, maxAge }: Policy): boolean => !!(acrValues || maxAge);

const isActive = (policy: Policy): boolean =>
  policy.mode !== 'manual' || hasStrength(policy) || !!policy.isUnreadable;

const requireTheSame = (a: Policy, b: Policy): boolean =>
  a.mode === b.mode &&
  a.acrValues === b.acrValues &&
  a.maxAge === b.maxAge &&
  a.error?.hint === b.error?.hint;

export interface PolicyCheck {
  error?: AuthError;
  /** The policy that a login could still meet. */
  policy?: Policy;
  /** The time until which the login meets them all. */
  until: number;
}

/** Whether a page with these policies may show the user of this login. `enters` tells if the login is past a policy's `max-age` check. */
export function checkPolicies(
  login: Authentication,
  policies: Policy[],
  now: number,
  enters?: (login: Authentication, policy: Policy) => boolean,
): PolicyCheck {
  const unreadable = policies.find(({ isUnreadable }) => isUnreadable);
  if (unreadable) return { error: unreadable.error, until: 0 };
  let until = Infinity;
  for (const policy of policies) {
    const maxAge = enters?.(login, policy) ? undefined : policy.maxAge;
    const error = unmetStrength(login, { acrValues: policy.acrValues, maxAge }, now);
    if (error) return { error, policy, until: 0 };
    until = Math.min(until, recentUntil(login, maxAge));
  }
  return { until };
}

/** The policies of a session's callers, but for those that want nothing. */
export class Policies {
  all: Policy[] = [];
  #byCaller = new Map<object, Policy>();

  /** Whether one has a requirement that cannot be read, and so no login could meet. */
  get hasUnreadable(): boolean {
    return this.all.some(({ isUnreadable }) => isUnreadable);
  }

  /** A login's options, with the page's level and age where it names none. A weaker login would only be withheld. */
  withStrength(options: LoginOptions): LoginOptions {
    const { acrValues, maxAge } = strongestOf(this.all);
    return mergeOptions(
      { maxAge },
      { ...options, acrValues: textOf(options.acrValues) ? options.acrValues : acrValues },
    );
  }

  /** A policy keeps its identity while it requires the same, so that a login that has entered under it may stay. */
  update(callers: Configuration['callers'], page: PageLocation): { isAdded: boolean; isRemoved: boolean } {
    const [before, known] = [this.all, this.#byCaller];
    this.#byCaller = new Map(
      [...callers].map(([key, caller]) => {
        const [old, policy] = [known.get(key), policyOf(caller, page)];
        return [key, old && requireTheSame(old, policy) ? Object.assign(old, policy) : policy];
      }),
    );
    this.all = [...this.#byCaller.values()].filter(isActive);
    return {
      isAdded: this.all.some((policy) => !before.includes(policy)),
      isRemoved: before.some((policy) => !this.all.includes(policy)),
    };
  }

  /** What startup acts on: the strictest mode, with the level and age of a policy that the session has not met. One with an error starts nothing. */
  leading(unmet?: Policy): Pick<Policy, 'mode' | 'options'> {
    const valid = this.all.filter(({ error }) => !error);
    const strictest =
      valid.find(({ mode }) => mode === 'login-required') ?? valid.find(({ mode }) => mode === 'check-sso');
    if (unmet?.error || !strictest) return MANUAL;
    const peers = valid.filter(({ mode }) => mode === strictest.mode);
    const chosen = peers.find((policy) => policy === unmet) ?? peers.findLast(hasStrength) ?? strictest;
    if (!unmet || chosen === unmet) return chosen;
    // The other tag's hints are for its own logins.
    const { acrValues, maxAge } = unmet.options;
    return { mode: chosen.mode, options: mergeOptions(chosen.options, { acrValues, maxAge }) };
  }
}
