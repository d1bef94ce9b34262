import { quote, type AuthError } from '../../../oidc/errors.js';
import type { EndCause } from '../../shared/types.js';

export const HINTS = {
  weaker:
    'A login in another tab replaced the session with one that does not meet acr-values, max-age, dpop or organization.',
  replaced: 'Another user signed in, in another tab.',
  removed: 'The user is no longer in the organization that scope names.',
  erased:
    'The stored session is gone. The user, the browser or the app has cleared IndexedDB or the site data.',
  unreadable: 'The stored session cannot be decrypted. The cookie with its key was cleared or replaced.',
  noRefreshToken: 'The access token expired, and the provider gave no refresh token.',
  refreshTokenExpired: 'The refresh token expired while the server could not be reached.',
  hiddenRefusal: 'Keycloak refused the refresh without CORS headers. Its log has the reason.',
  unknown: 'The server no longer accepts the session.',
};

/** Keycloak rewords its descriptions between versions, so they only sharpen the hint. */
const REFUSALS: [description: RegExp, hint: string][] = [
  [/user disabled/i, 'The user was disabled.'],
  [/unknown user|user not found/i, 'The user was deleted.'],
  [
    /reuse|stale token|doesn't have required client/i,
    "The refresh token was used twice or revoked, which ends this client's session. Look for other code that refreshes it, and for a refresh whose response was lost.",
  ],
  [
    /token is not active|token expired/i,
    'The refresh token expired. See "SSO Session Idle" and "SSO Session Max" in Realm settings > Sessions.',
  ],
  [
    /session not (active|found)/i,
    'The session ended on the server: by a logout in another app, by an administrator, or by a limit in Realm settings > Sessions.',
  ],
];

/** The cause of an end by a refused refresh. */
export function refusalCause({ code, hint, error, error_description }: AuthError): EndCause {
  if (!error) return { hint: code === 'network_error' ? HINTS.hiddenRefusal : hint };
  const [, known] = REFUSALS.find(([pattern]) => pattern.test(error_description ?? '')) ?? [];
  const general = `The server refused the refresh token with ${quote(error_description ?? error)}.`;
  return {
    hint: known ?? (error === 'invalid_grant' ? general : hint),
    error,
    ...(error_description && { error_description }),
  };
}
