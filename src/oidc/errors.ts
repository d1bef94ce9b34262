// Errors as the second stage uses them. The first stage imports auth-error.ts, which has fewer messages.
import { MESSAGES, quote, type AuthError } from './auth-error.js';
import { ALL_MESSAGES } from './error-messages.js';

export { AuthError, invalidSetting, quote, settingError, type SettingError } from './auth-error.js';
export type { AuthErrorCode } from './error-messages.js';

Object.assign(MESSAGES, ALL_MESSAGES);

export const mismatch = (what: string, expected: unknown, found: unknown): string =>
  `${what}: expected ${quote(expected)}, found ${quote(found)}.`;

export const CLIENT_PAGE = 'Clients > your client > ';

/** Adds the place in Keycloak's admin console to a hint, if the provider is Keycloak. */
export const advise = (keycloak: boolean | undefined, cause: string, inConsole: string): string =>
  keycloak ? `${cause} ${inConsole}` : cause;

/** Whether the failure says nothing about the session or the settings, and may pass by itself. */
export const isOutage = (error: AuthError | null): boolean =>
  ['network_error', 'timeout', 'server_error', 'invalid_response'].includes(error?.code ?? '');
