import { isText, type JsonObject } from './bytes.js';
import { AuthError, type AuthErrorCode } from './errors.js';

export const CLIENT_PAGE = 'Clients > your client > ';
const SETTINGS = `${CLIENT_PAGE}Settings`;

/**
 * Tried in order against "error description". Keycloak rewords its descriptions, so each
 * rule that reads one is followed by a rule that needs only the `error`.
 */
const RULES: [RegExp, AuthErrorCode, string][] = [
  [
    /^(?!invalid_grant).*dpop/i,
    'dpop_refused',
    `Match the dpop attribute to "Require DPoP bound tokens" in ${SETTINGS}, and check the device's clock.`,
  ],
  [
    /^invalid_grant .*(pkce|verifier)/i,
    'verifier_mismatch',
    'The PKCE verifier is not the one this code was issued for. Check that no proxy alters the request.',
  ],
  [
    /^invalid_(grant|request) .*redirect_uri/,
    'redirect_uri_mismatch',
    `redirect-uri must arrive unaltered and be one of the "Valid redirect URIs" in ${SETTINGS}.`,
  ],
  [
    /^invalid_grant /,
    'invalid_code',
    'The code was late or already used. See "Client Login Timeout" in Realm settings > Tokens.',
  ],
  [/^unauthorized_client .*flow/, 'unauthorized_client', `Turn "Standard flow" on in ${SETTINGS}.`],
  [/^unauthorized_client /, 'unauthorized_client', `Turn "Client authentication" off in ${SETTINGS}.`],
  [/^invalid_client /, 'invalid_client', `Check client-id, and "Enabled" in ${SETTINGS}.`],
  [/^invalid_scope /, 'invalid_scope', `Change scope, or add it in ${CLIENT_PAGE}Client scopes.`],
  [
    /^access_denied /,
    'access_denied',
    `The person or a policy said no. See "Consent required" in ${SETTINGS}.`,
  ],
  [/^\w+_required /, 'login_required', 'Keycloak has to show a page. Sign in without prompt=none.'],
  [/ authentication_expired/, 'login_expired', 'See "Login timeout" in Realm settings > Sessions.'],
  [/^(server_error|temporarily_unavailable) /, 'server_error', "Check Keycloak's log."],
  [/ Pushed Auth/, 'request_refused', 'The client requires PAR. Add the par attribute.'],
];

/**
 * Turns an OAuth error answer into ours. `secrets` are blanked, in case the server echoes them.
 * @see https://www.rfc-editor.org/rfc/rfc6749#section-5.2
 */
export function refusal(answer: JsonObject, secrets: unknown[] = []): AuthError {
  const [error, error_description] = [answer.error, answer.error_description].map((text) =>
    isText(text)
      ? secrets
          .filter(isText)
          .reduce((rest, secret) => rest.replaceAll(secret, '…'), text)
          .slice(0, 500)
      : undefined,
  );
  const [, code = 'request_refused', hint = 'See error_description, and run keycloak-login doctor.'] =
    RULES.find(([pattern]) => pattern.test(`${error} ${error_description}`)) ?? [];
  return new AuthError(code, hint, { error, error_description });
}
