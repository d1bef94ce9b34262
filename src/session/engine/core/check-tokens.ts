// The one rule for whether a page may use a token set. Whatever hands out, sends or shows tokens asks it, through
// `TokenGate`. The first stage repeats its stored result.
import { AuthError, quote } from '../../../oidc/errors.js';
import { isOrganizationScope } from '../../../oidc/organization-scopes.js';
import { wordsIn } from '../../../oidc/values.js';
import type { Admissions } from '../../rules/admissions.js';
import { checkPolicies, type Policy } from '../../rules/policies.js';
import type { TokenSet } from '../../shared/token-sets.js';
import type { Settings } from './settings.js';
import { authenticationOf, freshUntil, isAlive, usesDpop } from './token-set.js';

/** Everything that the check depends on, at one moment. */
export interface Circumstances {
  now: number;
  /** A logout has begun that this page has yet to follow. */
  hasLoggedOut?: boolean;
  idleDeadline: number;
  selection: SelectionCheck;
  settings: Pick<Settings, 'scope' | 'dpop'>;
  policies: Policy[];
  /** With none, the login has yet to enter the page. */
  enters?: Admissions['enters'];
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
  const { now, hasLoggedOut, idleDeadline, selection, settings, policies, enters } = circumstances;
  const refuse = (obstacle: TokenCheck['obstacle'], error?: AuthError, policy?: Policy): TokenCheck => ({
    obstacle,
    error,
    policy,
    until: 0,
  });
  if (hasLoggedOut) return refuse('logout');
  if (now >= idleDeadline) return refuse('idle');
  if (selection.obstacle === 'other-selection') return refuse(selection.obstacle);
  const required = checkPolicies(authenticationOf(tokenSet), policies, now, enters);
  if (!required.until) return refuse('requirement', required.error, required.policy);
  if (settings.dpop && !usesDpop(tokenSet)) {
    const hint = 'The session began without dpop, so its tokens are not bound. Sign in again.';
    return refuse('requirement', new AuthError('dpop_refused', hint));
  }
  if (selection.obstacle) return refuse(selection.obstacle, selection.error);
  const error = unmetScope(tokenSet, wordsIn(settings.scope)) ?? selection.error;
  if (!isAlive(tokenSet, now)) return refuse('no-token', error);
  return { error, until: error ? 0 : Math.min(idleDeadline, freshUntil(tokenSet), required.until) };
}
