import { parseObject } from './bytes.js';
import type { Reply } from './http.js';
import { isOAuthError } from './error-response.js';

/**
 * What a failed refresh means for the session.
 * - `over`: the grant is dead, and the session ends now.
 * - `set-up-wrongly`: the server refuses until someone changes a setting. The session ends with its access token.
 * - `wait`: the answer says nothing about the session, which goes on.
 */
export type Outlook = 'over' | 'set-up-wrongly' | 'wait';

interface Row {
  statuses: number[];
  error: (error: unknown) => boolean;
  outlook: Outlook;
}

/** @see https://www.rfc-editor.org/rfc/rfc6749#section-5.2 */
const TABLE: Row[] = [
  { statuses: [400, 401], error: (error) => error === 'invalid_grant', outlook: 'over' },
  // 403 is Keycloak's status for a disabled realm, and some providers' for a dead refresh token.
  { statuses: [400, 401, 403], error: isOAuthError, outlook: 'set-up-wrongly' },
];

export function outlookOf({ status, text }: Reply): Outlook {
  const error = parseObject(text)?.error;
  return TABLE.find((row) => row.statuses.includes(status) && row.error(error))?.outlook ?? 'wait';
}

const MAX_RETRY_AFTER_SECONDS = 3600;

/**
 * How many seconds the server asks to be left alone, or 0.
 * @see https://www.rfc-editor.org/rfc/rfc9110#section-10.2.3
 */
export function retryAfter({ headers }: Reply, serverTime: number): number {
  const value = headers.get('Retry-After') ?? '';
  const seconds = value.endsWith('GMT') ? Date.parse(value) / 1000 - serverTime : Number(value);
  return seconds > 0 ? Math.min(seconds, MAX_RETRY_AFTER_SECONDS) : 0;
}
