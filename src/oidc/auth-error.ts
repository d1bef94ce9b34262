import type { AuthErrorCode } from './error-messages.js';

const SETUP = 'Sign-in is not set up correctly.';

/** The message for the user, by error code. The second stage fills it, because the first only finds fault with the set-up. */
export const MESSAGES: Partial<Record<AuthErrorCode, string | null>> = {};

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

  constructor(code: AuthErrorCode, hint: string, details?: AuthErrorDetails) {
    super(MESSAGES[code] ?? SETUP);
    const recoverable = this.message !== SETUP && code !== 'insecure_context';
    Object.assign(this, { code, hint, recoverable }, details);
  }
}

/** Shows a foreign value in a hint, escaped and cut short. */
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
