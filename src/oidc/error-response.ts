import { advise, AuthError, CLIENT_PAGE, type AuthErrorCode } from './errors.js';
import { isText, type JsonObject } from './values.js';

const SETTINGS = `${CLIENT_PAGE}Settings`;

/** The refusals of RFC 6749 and its extensions, and Keycloak's `not_allowed`. */
const OAUTH_ERROR =
  /^(invalid_(request|client|grant|scope|token|target|dpop_proof)|unauthorized_client|unsupported_grant_type|access_denied|not_allowed|\w+_required)$/;

export const isOAuthError = (error: unknown): boolean => isText(error) && OAUTH_ERROR.test(error);

interface Rule {
  /** Tried against "error description". */
  when: RegExp;
  code: AuthErrorCode;
  cause: string;
  inConsole: string;
}

/** Keycloak rewords its descriptions, so each rule that reads one is followed by one that needs only the `error`. */
const RULES: Rule[] = [
  {
    when: /dpop/i,
    code: 'dpop_refused',
    cause:
      "The server wants a DPoP proof that it can accept. Check the dpop attribute and the device's clock.",
    inConsole: `See "Require DPoP bound tokens" in ${SETTINGS}, and Realm settings > Client policies.`,
  },
  {
    when: /^invalid_grant .*(pkce|verifier)/i,
    code: 'verifier_mismatch',
    cause:
      'The PKCE verifier is not the one this code was issued for. Check that no proxy alters the request.',
    inConsole: '',
  },
  {
    when: /^invalid_(grant|request) .*redirect_uri/,
    code: 'redirect_uri_mismatch',
    cause: 'redirect-uri must be registered, and arrive unaltered.',
    inConsole: `See "Valid redirect URIs" in ${SETTINGS}.`,
  },
  {
    when: /^invalid_grant /,
    code: 'invalid_code',
    cause: 'The code or the token was late or already used.',
    inConsole: 'See "Client Login Timeout" in Realm settings > Tokens.',
  },
  {
    when: /^unauthorized_client .*flow/,
    code: 'unauthorized_client',
    cause: 'The client may not use the code flow.',
    inConsole: `Turn "Standard flow" on in ${SETTINGS}.`,
  },
  {
    when: /^unauthorized_client /,
    code: 'unauthorized_client',
    cause: 'The client has to be a public one that may use this grant.',
    inConsole: `Turn "Client authentication" off in ${SETTINGS}.`,
  },
  {
    when: /^invalid_client /,
    code: 'invalid_client',
    cause: 'The client is unknown or disabled. Check client-id.',
    inConsole: `See "Enabled" in ${SETTINGS}.`,
  },
  {
    when: /^invalid_scope .*consent/i,
    code: 'invalid_scope',
    cause: 'The user has not consented to the scope. A new login asks them.',
    inConsole: `See "Consent required" in ${SETTINGS}.`,
  },
  {
    when: /^invalid_(scope|request Invalid scopes).* organization/,
    code: 'invalid_scope',
    cause:
      'The server has no Organizations, or no organization with this alias, or the client lacks one of the scopes.',
    inConsole: `Organizations need Keycloak 26. Turn them on in Realm settings, and add the scope "organization" in ${CLIENT_PAGE}Client scopes.`,
  },
  {
    when: /^invalid_(scope |request Invalid scopes)/,
    code: 'invalid_scope',
    cause: 'The client may not ask for this scope. Change scope.',
    inConsole: `Or add it in ${CLIENT_PAGE}Client scopes.`,
  },
  {
    when: /^not_allowed .*offline/i,
    code: 'invalid_scope',
    cause: 'This user may not have offline access. Take offline_access out of scope.',
    inConsole: 'Or give them the role offline_access.',
  },
  {
    when: /^access_denied Realm not enabled/,
    code: 'request_refused',
    cause: 'The realm is disabled.',
    inConsole: 'Turn "Enabled" on in Realm settings.',
  },
  {
    when: /^access_denied /,
    code: 'access_denied',
    cause: 'The user or a policy said no.',
    inConsole: `See "Consent required" in ${SETTINGS}.`,
  },
  {
    when: /^\w+_required /,
    code: 'login_required',
    cause: 'The server has to show a page. Sign in without prompt=none.',
    inConsole: '',
  },
  {
    when: / authentication_expired/,
    code: 'login_expired',
    cause: 'The login form went stale.',
    inConsole: 'See "Login timeout" in Realm settings > Sessions.',
  },
  {
    when: /^(server_error|temporarily_unavailable) /,
    code: 'server_error',
    cause: 'The server reports a fault of its own.',
    inConsole: "Check Keycloak's log.",
  },
  {
    when: / Pushed Auth/,
    code: 'request_refused',
    cause: 'The client requires PAR. Add the par attribute.',
    inConsole: '',
  },
];

const ANY_OTHER: Omit<Rule, 'when'> = {
  code: 'request_refused',
  cause: 'See error_description.',
  inConsole: 'Run keycloak-login doctor.',
};

/**
 * Turns an OAuth error response into an `AuthError`. `secrets` are removed, in case the server echoes them.
 * @see https://www.rfc-editor.org/rfc/rfc6749#section-5.2
 */
export function refusal(body: JsonObject, secrets: unknown[] = [], keycloak?: boolean): AuthError {
  const [error, error_description] = [body.error, body.error_description].map((text) =>
    isText(text)
      ? secrets
          .filter(isText)
          .reduce((rest, secret) => rest.replaceAll(secret, '…'), text)
          .slice(0, 500)
      : undefined,
  );
  const { code, cause, inConsole } =
    RULES.find(({ when }) => when.test(`${error} ${error_description}`)) ?? ANY_OTHER;
  return new AuthError(code, advise(keycloak, cause, inConsole).trim(), { error, error_description });
}
