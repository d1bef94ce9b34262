// The one rule for whether a page may use a token set. Whatever hands out, sends or shows tokens asks it, through
// `TokenGate`. The first stage repeats its stored result.
import { AuthError, mismatch, quote } from '../../../oidc/errors.js';
import { meetsLevel } from '../../../oidc/id-token.js';
import { isOrganizationScope } from '../../../oidc/organizations.js';
import { wordsIn } from '../../../oidc/values.js';
import type { TokenSet } from '../../shared/startup-cache.js';
import type { AuthenticationStrength, Policy } from '../../rules/policies.js';
import type { Settings } from './settings.js';
import { freshUntil, isAlive, usesDpop } from './token-set.js';

/** Everything that has a say, at one moment. */
export interface Circumstances {
  now: number;
  /** A logout has begun that this page has yet to follow. */
  hasLoggedOut?: boolean;
  idleDeadline: number;
  selection: SelectionCheck;
  settings: Pick<Settings, 'scope' | 'dpop'>;
  policies: Policy[];
  /** `max-age` limits who may enter a page. It does not throw out a login that has entered. */
  hasEntered?: (policy: Policy) => boolean;
}

export interface TokenCheck {
  /**
   * - `logout`, `idle`: the session has to end.
   * - `other-selection`: the page now wants another organization's tokens.
   * - `requirement`: the page may not show the session.
   * - `no-token`: it may show the user, but the access token has expired or was refused.
   */
  obstacle?: 'logout' | 'idle' | 'other-selection' | 'requirement' | 'no-token';
  /** What the page wants and the tokens lack. A scope alone is no obstacle, because a token without it grants less. */
  error?: AuthError;
  /** The policy that is not met. */
  policy?: Policy;
  /** The time until which the tokens may be used with no other step. */
  until: number;
}

/** Whether the tokens are those for the page's organization, and whether the user is in it. */
export type SelectionCheck = Pick<TokenCheck, 'obstacle' | 'error'>;

/** How long a token response may take before the login counts as older by the rest. */
const RESPONSE_SECONDS = 5;

/** The time until which the login is recent enough. */
function recentUntil({ user, skew, receivedAt }: TokenSet, maxAge?: string): number {
  // To a page that was frozen with the response waiting, the server's clock seems to be behind.
  const leastSkew = user.iat - receivedAt - RESPONSE_SECONDS;
  return (user.auth_time ?? 0) + Number(maxAge ?? Infinity) + 1 - Math.max(skew, leastSkew);
}

/** The error if the login does not meet `acrValues` or `maxAge`. */
export function unmetStrength(
  tokenSet: TokenSet,
  { acrValues, maxAge }: AuthenticationStrength,
  now: number,
): AuthError | undefined {
  const { user, skew } = tokenSet;
  if (acrValues && !meetsLevel(user.acr, acrValues))
    return new AuthError('step_up_failed', mismatch('acr', acrValues, user.acr));
  if (now < recentUntil(tokenSet, maxAge)) return undefined;
  const earliest = Math.floor(now + skew - Number(maxAge));
  return new AuthError('step_up_failed', mismatch('auth_time', `after ${earliest}`, user.auth_time));
}

export function unmetScope(tokenSet: TokenSet, needed: string[]): AuthError | undefined {
  if (!needed.length) return undefined;
  const known = wordsIn(`openid ${tokenSet.scope} ${tokenSet.askedScope ?? ''}`);
  // Keycloak takes one organization scope only, and any of them gives the claim that the plain one does.
  const lacking = needed.filter(
    (name) => !known.includes(name) && !(name === 'organization' && known.some(isOrganizationScope)),
  );
  if (!lacking.length) return undefined;
  return new AuthError(
    'invalid_scope',
    `The session lacks the scope ${quote(lacking.join(' '))}. A new login asks for it.`,
  );
}

export function checkTokens(tokenSet: TokenSet, circumstances: Circumstances): TokenCheck {
  const { now, hasLoggedOut, idleDeadline, selection, settings, policies, hasEntered } = circumstances;
  const refuse = (obstacle: TokenCheck['obstacle'], error?: AuthError, policy?: Policy): TokenCheck => ({
    obstacle,
    error,
    policy,
    until: 0,
  });
  if (hasLoggedOut) return refuse('logout');
  if (now >= idleDeadline) return refuse('idle');
  const unreadable = policies.find(({ isUnreadable }) => isUnreadable);
  if (unreadable) return refuse('requirement', unreadable.error);
  if (selection.obstacle === 'other-selection') return refuse(selection.obstacle);

  let until = Math.min(idleDeadline, freshUntil(tokenSet));
  for (const policy of policies.filter(({ mode }) => mode === 'login-required')) {
    const maxAge = hasEntered?.(policy) ? undefined : policy.maxAge;
    const error = unmetStrength(tokenSet, { acrValues: policy.acrValues, maxAge }, now);
    if (error) return refuse('requirement', error, policy);
    until = Math.min(until, recentUntil(tokenSet, maxAge));
  }
  if (settings.dpop && !usesDpop(tokenSet)) {
    const hint = 'The session began without dpop, so its tokens are not bound. Sign in again.';
    return refuse('requirement', new AuthError('dpop_refused', hint));
  }
  if (selection.obstacle) return refuse(selection.obstacle, selection.error);
  const error = unmetScope(tokenSet, wordsIn(settings.scope)) ?? selection.error;
  if (!isAlive(tokenSet, now)) return refuse('no-token', error);
  return { error, until: error ? 0 : until };
}
