import { appSession } from './page.js';
import type { Session, SessionOptions } from './shared/types.js';

export { AuthError } from '../oidc/errors.js';
export type { AuthErrorCode } from '../oidc/errors.js';
export type { User } from '../oidc/id-token.js';
export type {
  Duration,
  GetTokenOptions,
  LogEntry,
  LoginOptions,
  LoginResult,
  LogoutOptions,
  Needs,
  Organization,
  ReauthRequest,
  Session,
  SessionEventMap,
  SessionOptions,
  SignedOutDetail,
  SignedOutReason,
  Snapshot,
  Status,
  TokenDetail,
  Verdict,
} from './shared/types.js';

/**
 * The session that every `<keycloak-login>` of this issuer and client shares. With no options it is
 * the page's one session. It runs for the rest of the page's life.
 * @throws {AuthError} for a setting that cannot be understood, and outside a browser's secure context.
 */
export function getSession(options?: SessionOptions): Session {
  return appSession(options);
}
