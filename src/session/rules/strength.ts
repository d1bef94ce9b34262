import { AuthError, mismatch } from '../../oidc/errors.js';
import { meetsLevel, type User } from '../../oidc/id-token.js';
import { wordsIn } from '../../oidc/values.js';
import type { ParsedOptions } from '../shared/settings.js';

const DAY_SECONDS = 86_400;

/** How strong and how recent a login has to be, parsed. */
export interface AuthenticationStrength {
  acrValues?: string;
  /** Whole seconds. */
  maxAge?: string;
}

/** The values of `acr_values` and `max_age`. */
export const strengthOf = ({
  acrValues,
  maxAge,
}: ParsedOptions): { acrValues: string; maxAge: string | undefined } => ({
  acrValues: wordsIn(acrValues).join(' '),
  maxAge: maxAge === undefined ? undefined : `${Math.floor(maxAge)}`,
});

/** One login of a user. */
export interface Authentication {
  /** It stays the same through refreshes. */
  id: string;
  user: User;
  /** The server's clock minus the device's. */
  skew: number;
}

/** The time on this device until which the login is recent enough. */
export const recentUntil = ({ user, skew }: Authentication, maxAge?: string): number =>
  (user.auth_time ?? 0) + Number(maxAge ?? Infinity) + 1 - skew;

/** The error if the login does not meet `acrValues` or `maxAge`. */
export function unmetStrength(
  login: Authentication,
  { acrValues, maxAge }: AuthenticationStrength,
  now: number,
): AuthError | undefined {
  const { acr, auth_time } = login.user;
  if (acrValues && !meetsLevel(acr, acrValues))
    return new AuthError('step_up_failed', mismatch('acr', acrValues, acr));
  // No login is a day ahead, and a time in milliseconds would always count as recent.
  const isPlausible = (auth_time ?? 0) < now + login.skew + DAY_SECONDS;
  if (!maxAge || (isPlausible && now < recentUntil(login, maxAge))) return undefined;
  const earliest = Math.floor(now + login.skew - Number(maxAge));
  return new AuthError('step_up_failed', mismatch('auth_time', `after ${earliest}`, auth_time));
}

/** Whether a login that meets the first levels meets the others too. */
const implies = (levels: string | undefined, others: string | undefined): boolean =>
  !others || (!!levels && levels.split(' ').every((level) => meetsLevel(level, others)));

const seconds = ({ maxAge }: AuthenticationStrength): number => Number(maxAge ?? Infinity);

/** Whether a login that asks for the first meets the second too. */
export const covers = (a: AuthenticationStrength, b: AuthenticationStrength): boolean =>
  implies(a.acrValues, b.acrValues) && seconds(a) <= seconds(b);

/** What one login has to ask for to meet both. Undefined if neither level is known to include the other. */
export function strongerOf(
  a: AuthenticationStrength,
  b: AuthenticationStrength,
): AuthenticationStrength | undefined {
  const higher = implies(a.acrValues, b.acrValues) ? a : implies(b.acrValues, a.acrValues) && b;
  if (!higher) return undefined;
  const younger = seconds(a) <= seconds(b) ? a : b;
  return { acrValues: higher.acrValues || undefined, maxAge: younger.maxAge };
}

/** What one login has to ask for to meet them all. Of two named levels whose order is unknown, the earlier one counts. */
export const strongestOf = (all: AuthenticationStrength[]): AuthenticationStrength =>
  [
    ...all.map(({ acrValues }) => ({ acrValues })),
    ...all.map(({ maxAge }) => ({ maxAge })),
  ].reduce<AuthenticationStrength>((a, b) => strongerOf(a, b) ?? a, {});
