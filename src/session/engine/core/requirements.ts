import { AuthError, mismatch, quote } from '../../../oidc/errors.js';
import { meetsLevel } from '../../../oidc/id-token.js';
import { isOrganizationScope, notAMember } from '../../../oidc/organizations.js';
import { wordsIn } from '../../../oidc/values.js';
import type { Settings } from '../../shared/settings.js';
import type { LoginOptions } from '../../shared/types.js';
import { usesDpop, type TokenSet } from './token-set.js';

/** How strong and how recent a login has to be, parsed. */
export type AuthenticationStrength = Partial<Pick<Settings, 'acrValues' | 'maxAge'>>;

/** The `mode` that applies to this page, with the login options of the element or caller that set it. */
export interface OnLoadPolicy extends AuthenticationStrength, Pick<Settings, 'mode'> {
  options: LoginOptions;
}

/** The error if the login does not meet `acrValues` or `maxAge`. */
export function unmetLevel(
  { user, skew }: TokenSet,
  { acrValues, maxAge }: AuthenticationStrength,
  now: number,
): AuthError | undefined {
  if (acrValues && !meetsLevel(user.acr, acrValues))
    return new AuthError('step_up_failed', mismatch('acr', acrValues, user.acr));
  const earliest = Math.floor(now + skew - Number(maxAge ?? Infinity));
  return (user.auth_time ?? 0) >= earliest
    ? undefined
    : new AuthError('step_up_failed', mismatch('auth_time', `after ${earliest}`, user.auth_time));
}

/** The error if the tokens lack the scope, the organization or the DPoP binding that the settings ask for. */
function unmetSettings(tokenSet: TokenSet, { scope, dpop, organization }: Settings): AuthError | undefined {
  const known = wordsIn(`openid ${tokenSet.scope} ${tokenSet.askedScope ?? ''}`);
  const needed = wordsIn(scope);
  if (organization === '*') needed.push('organization:*');
  // A login that asked for no organization says nothing about the user's memberships.
  else if (tokenSet.isRefused) needed.push('organization');
  // Keycloak takes one organization scope only, and any of them gives the claim that the plain one does.
  const lacking = needed.filter(
    (name) => !known.includes(name) && !(name === 'organization' && known.some(isOrganizationScope)),
  );
  if (lacking.length)
    return new AuthError(
      'invalid_scope',
      `The session lacks the scope ${quote(lacking.join(' '))}. A new login asks for it.`,
    );
  if (tokenSet.isRefused) return notAMember(tokenSet.organization);
  if (dpop && !usesDpop(tokenSet))
    return new AuthError(
      'dpop_refused',
      'The session began without dpop, so its tokens are not bound. Sign in again.',
    );
  return undefined;
}

/** The error if the tokens are weaker than a page with this policy and these settings requires. */
export const unmetPolicy = (
  tokenSet: TokenSet,
  settings: Settings,
  policy: AuthenticationStrength & Pick<Settings, 'mode'>,
  now: number,
): AuthError | undefined =>
  (policy.mode === 'login-required' ? unmetLevel(tokenSet, policy, now) : undefined) ??
  unmetSettings(tokenSet, settings);
