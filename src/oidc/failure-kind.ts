import { isOAuthError } from './error-response.js';
import type { HttpResponse } from './http.js';
import { parseObject } from './values.js';

/**
 * What a failed refresh means for the session.
 * - `terminal`: the refresh token is no longer valid, and the session ends now.
 * - `configuration`: the server refuses until a setting changes. The session ends when its access token expires.
 * - `transient`: the response says nothing about the session, which continues.
 */
export type FailureKind = 'terminal' | 'configuration' | 'transient';

interface Row {
  statuses: number[];
  error: (error: unknown) => boolean;
  kind: FailureKind;
}

/** @see https://www.rfc-editor.org/rfc/rfc6749#section-5.2 */
const TABLE: Row[] = [
  { statuses: [400, 401], error: (error) => error === 'invalid_grant', kind: 'terminal' },
  // 403 is Keycloak's status for a disabled realm, and some providers' for a dead refresh token.
  { statuses: [400, 401, 403], error: isOAuthError, kind: 'configuration' },
];

export function failureKindOf({ status, text }: HttpResponse): FailureKind {
  const error = parseObject(text)?.error;
  return TABLE.find((row) => row.statuses.includes(status) && row.error(error))?.kind ?? 'transient';
}

const MAX_RETRY_AFTER_SECONDS = 3600;

/**
 * How many seconds the server asks the client to wait, or 0.
 * @see https://www.rfc-editor.org/rfc/rfc9110#section-10.2.3
 */
export function retryAfter({ headers }: HttpResponse, serverTime: number): number {
  const value = headers.get('Retry-After') ?? '';
  const seconds = value.endsWith('GMT') ? Date.parse(value) / 1000 - serverTime : Number(value);
  return seconds > 0 ? Math.min(seconds, MAX_RETRY_AFTER_SECONDS) : 0;
}
