import type { AuthorizationRequest } from '../../oidc/authorization-request.js';
import { TRANSACTION_SECONDS } from '../../platform/ports.js';
import type { EndCause } from '../engine/core/end-cause.js';
import type { LoginOptions } from './types.js';

/**
 * Why a tab goes to Keycloak with `prompt=none`: to see if there is a session, to get back a lost one,
 * or to get one with the scope and binding that the page asks for.
 */
export type SilentReason = 'check' | 'recover' | 'upgrade';

/** A login that has been sent to Keycloak and has not come back yet. */
export interface Transaction extends AuthorizationRequest {
  /** The name of the session that began it. This and the fields below are a stored format. */
  session: string;
  /** In milliseconds. */
  startedAt: number;
  returnTo: string;
  scope: string;
  /** The app set no scope, so the login is repeated with a narrower one if the client refuses it. */
  scopeIsDefault?: boolean;
  dpop: boolean;
  acrValues?: string;
  maxAge?: string;
  silent?: SilentReason;
  /** Why the session ended that this login tries to recover. */
  endCause?: EndCause;
  /** Someone was signed in when it began: it is a step-up or an action. */
  signedIn: boolean;
  /** The ID of the logout that was pending when the login began. The login asked for the password because of it. */
  pastLogout?: string;
  /** The options for restarting the login. */
  options: LoginOptions;
  /** Its redirect URI is the page for a hidden frame, to which no later login or logout may return. */
  inFrame?: boolean;
  /** The first stage puts this URL in place of the callback's, with no page load. */
  resumeAt?: string;
  /** The token request without its code, if the first stage may send it. */
  tokenRequest?: {
    issuer: string;
    until: number;
    url: string;
    init: RequestInit;
    form: Record<string, string>;
  };
}

/** Tells this package's `state` from an app's own parameter of that name. The first stage looks for it too. */
export const STATE_PREFIX = 'kcl-';
export const POPUP_PREFIX = `${STATE_PREFIX}popup-`;

/** This much of a state's end is enough to recognise it, and too little to forge it. */
export const STATE_END = -8;

export const isExpired = (transaction: Pick<Transaction, 'startedAt'> | undefined, now: number): boolean =>
  !transaction || Math.abs(now - transaction.startedAt / 1000) > TRANSACTION_SECONDS;

/** The default scope, and what is tried next. Keycloak refuses a whole login for one scope that the client lacks. */
export const DEFAULT_SCOPES = ['openid profile email', 'openid profile', 'openid'] as const;

export const narrowerScope = (
  { scope, scopeIsDefault }: Transaction,
  errorCode?: string | null,
): string | undefined =>
  scopeIsDefault && errorCode === 'invalid_scope'
    ? DEFAULT_SCOPES[DEFAULT_SCOPES.findIndex((each) => each === scope) + 1]
    : undefined;
