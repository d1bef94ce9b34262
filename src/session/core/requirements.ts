import { wordsIn } from '../../oidc/bytes.js';
import { AuthError, mismatch, quote } from '../../oidc/errors.js';
import { meetsLevel } from '../../oidc/id-token.js';
import { usesDpop, type TokenSet } from './token-set.js';
import type { Settings } from './settings.js';
import type { Needs } from './types.js';

/** The error if the login does not meet `acrValues` or `maxAge`. */
export function unmetLevel(
  { user, skew }: TokenSet,
  { acrValues, maxAge }: Pick<Needs, 'acrValues' | 'maxAge'>,
  now: number,
): AuthError | undefined {
  const levels = wordsIn(acrValues ?? '').join(' ');
  if (levels && !meetsLevel(user.acr, levels))
    return new AuthError('step_up_failed', mismatch('acr', levels, user.acr));
  const earliest = Math.floor(now + skew - Number(maxAge ?? Infinity));
  return (user.auth_time ?? 0) < earliest
    ? new AuthError('step_up_failed', mismatch('auth_time', `after ${earliest}`, user.auth_time))
    : undefined;
}

/** The error if the tokens lack the scope or the DPoP binding that the settings ask for. */
export function unmetSettings(tokenSet: TokenSet, { scope, dpop }: Settings): AuthError | undefined {
  const known = `openid ${tokenSet.scope} ${tokenSet.askedScope ?? ''}`.split(' ');
  const lacking = scope?.split(' ').filter((name) => !known.includes(name));
  if (lacking?.length) {
    return new AuthError(
      'invalid_scope',
      `The session lacks the scope ${quote(lacking.join(' '))}. A new login asks for it.`,
    );
  }
  return dpop && !usesDpop(tokenSet)
    ? new AuthError(
        'dpop_refused',
        'The session began without dpop, so its tokens are not bound. Sign in again.',
      )
    : undefined;
}
