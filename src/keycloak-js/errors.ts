import { AuthError, type AuthErrorCode } from '../oidc/errors.js';
import type { KeycloakError } from './types.js';

/** An error for a response that Keycloak has sent. */
export class NetworkError extends Error {
  response: Response;

  /** The class's own errors stay `AuthError`s, and count as these if they have a response. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    return value instanceof Error && 'response' in value;
  }

  constructor(message: string, options: ErrorOptions & { response: Response }) {
    super(message, options);
    this.response = options.response;
  }
}

/** keycloak-js's apps log `message` and never read `hint`, so the message names the cause. */
export function asKeycloakError(thrown: unknown, status?: number): AuthError & KeycloakError {
  if (!(thrown instanceof AuthError)) throw thrown;
  const { code, hint, error = code, error_description = hint, cause } = thrown;
  const body = { error, error_description };
  const response = status && new Response(JSON.stringify(body), { status });
  return Object.assign(new AuthError(code, hint, thrown), body, {
    message: hint,
    cause,
    ...(response && { response }),
  });
}

export const keycloakError = (code: AuthErrorCode, hint: string, status?: number): AuthError =>
  asKeycloakError(new AuthError(code, hint), status);

export const rethrow = (thrown: unknown): never => {
  throw asKeycloakError(thrown);
};
