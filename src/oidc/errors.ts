const SETUP = 'Sign-in is not set up correctly.';
const UNREACHABLE = 'The sign-in server cannot be reached.';
const UNTRUSTED = 'The sign-in could not be verified.';
const LATE = 'The sign-in took too long.';
const FAULT = 'The sign-in server has a problem.';

/** The message for the user, by error code. Details for the developer go in the hint. */
export const MESSAGES = {
  invalid_setting: SETUP,
  insecure_context: 'Sign-in needs a secure connection (HTTPS).',
  storage_unavailable: 'Sign-in needs browser storage, which is blocked or full.',
  popup_blocked: 'The browser blocked the sign-in window.',
  redirect_loop: 'Sign-in keeps starting over.',
  state_mismatch: UNTRUSTED,
  issuer_mismatch: UNTRUSTED,
  login_expired: LATE,
  access_denied: 'Sign-in was declined.',
  login_required: 'Please sign in.',
  invalid_scope: SETUP,
  unauthorized_client: SETUP,
  invalid_client: SETUP,
  request_refused: SETUP,
  web_origins: SETUP,
  invalid_code: LATE,
  verifier_mismatch: UNTRUSTED,
  redirect_uri_mismatch: SETUP,
  dpop_refused: UNTRUSTED,
  invalid_id_token: UNTRUSTED,
  step_up_failed: 'A stronger or more recent sign-in is needed.',
  network_error: UNREACHABLE,
  timeout: UNREACHABLE,
  server_error: FAULT,
  invalid_response: FAULT,
  session_expired: 'Your session has ended.',
  not_signed_in: 'Please sign in.',
  origin_not_allowed: SETUP,
  not_a_member: 'You are not a member of this organization.',
};

export type AuthErrorCode = keyof typeof MESSAGES;

export interface AuthErrorDetails {
  message?: string;
  recoverable?: boolean;
  error?: string;
  error_description?: string;
  cause?: unknown;
}

/** Every failure of this package. It never holds a token, a code or a verifier. */
export class AuthError extends Error {
  override readonly name = 'AuthError';
  /** Stable across releases: branch on this. */
  declare readonly code: AuthErrorCode;
  /** For the developer: what to change, and where. */
  declare readonly hint: string;
  /** Whether trying again may work with no setting changed. */
  declare readonly recoverable: boolean;
  /** The server's own error code, where it sent one. */
  declare readonly error?: string;
  declare readonly error_description?: string;

  /** The files of the split build, and two copies of the package, each have this class. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    return value instanceof Error && value.name === 'AuthError';
  }

  constructor(code: AuthErrorCode, hint: string, details?: AuthErrorDetails) {
    super(MESSAGES[code]);
    const recoverable = this.message !== SETUP && code !== 'insecure_context';
    Object.assign(this, { code, hint, recoverable }, details);
  }
}

/** Quotes an untrusted value for a hint, escaped and cut short. */
export const quote = (value: unknown): string => `${JSON.stringify(value)}`.slice(0, 200);

/** An `invalid_setting` error that carries the name of the setting, as its attribute is spelled. */
export type SettingError = AuthError & { setting?: string; isMissing?: boolean };

export const settingError = (setting: string, hint: string, isMissing = false): SettingError =>
  new AuthError('invalid_setting', hint, {
    message: `${SETUP.slice(0, -1)} (${setting}).`,
    setting,
    isMissing,
  } as AuthErrorDetails);

export const invalidSetting = (name: string, value: unknown, allowed: string): SettingError =>
  settingError(name, `${name} is ${value ? quote(value) : 'missing'}. Use ${allowed}.`, !value);

export const mismatch = (what: string, expected: unknown, found: unknown): string =>
  `${what}: expected ${quote(expected)}, found ${quote(found)}.`;

export const CLIENT_PAGE = 'Clients > your client > ';

/** Adds the place in Keycloak's admin console to a hint, if the provider is Keycloak. */
export const advise = (keycloak: boolean | undefined, cause: string, inConsole: string): string =>
  keycloak ? `${cause} ${inConsole}` : cause;

/** Whether the failure says nothing about the session or the settings, and may be temporary. */
export const isOutage = (error: AuthError | null): boolean =>
  ['network_error', 'timeout', 'server_error', 'invalid_response'].includes(error?.code ?? '');

export const sessionOver = (wasSent?: boolean): AuthError =>
  new AuthError(
    'session_expired',
    `The page no longer has the user or the organization that this call was made for.${wasSent ? ' The request may have been carried out.' : ''}`,
  );

export const storageUnavailable = (store: string): AuthError =>
  new AuthError('storage_unavailable', `Cannot use ${store}. Allow site data for this origin.`);
