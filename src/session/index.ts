import { openSession } from './registry.js';
import type { Session, SessionOptions } from './types.js';

export { AuthError, type AuthErrorCode } from '../protocol/errors.js';
export type { User } from '../protocol/id-token.js';
export type {
  GetTokenOptions,
  LoginOptions,
  LogoutOptions,
  Session,
  SessionEventMap,
  SessionOptions,
  SignedOutReason,
  Status,
  TokenDetail,
} from './types.js';

/**
 * The session that every `<keycloak-login>` of this issuer and client shares, for route guards and
 * interceptors. It runs for the rest of the page's life.
 * @throws {AuthError} for a setting that cannot be understood, and outside a browser's secure context.
 */
export function getSession(options: SessionOptions): Session {
  const session = openSession(options);
  session.retain();
  return session;
}
