import { meetsLevel } from '../../oidc/id-token.js';
import type { AuthenticationStrength } from './policies.js';

/** Whether a login that meets the first levels meets the others too. */
const implies = (levels: string | undefined, others: string | undefined): boolean =>
  !others || (!!levels && levels.split(' ').every((level) => meetsLevel(level, others)));

const seconds = ({ maxAge }: AuthenticationStrength): number => Number(maxAge ?? Infinity);

/** Whether a login that asks for the first meets the second too. */
export const covers = (a: AuthenticationStrength, b: AuthenticationStrength): boolean =>
  implies(a.acrValues, b.acrValues) && seconds(a) <= seconds(b);

/** What one login has to ask for to meet both. Nothing for two levels of which neither is known to include the other. */
export function strongerOf(
  a: AuthenticationStrength,
  b: AuthenticationStrength,
): AuthenticationStrength | undefined {
  const higher = implies(a.acrValues, b.acrValues) ? a : implies(b.acrValues, a.acrValues) && b;
  if (!higher) return undefined;
  const younger = seconds(a) <= seconds(b) ? a : b;
  return { acrValues: higher.acrValues || undefined, maxAge: younger.maxAge };
}
