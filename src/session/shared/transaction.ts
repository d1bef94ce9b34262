import type { AuthorizationRequest } from '../../oidc/authorization-request.js';
import type { EndCause, LoginOptions } from './types.js';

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
  /** The organization that the login is for, on a page that uses organizations. */
  pinnedTo?: string;
  /** It asks for all organizations only as a shortcut. Tokens that name one alone are then that organization's. */
  pinsIfNarrowed?: boolean;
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

/** What is kept of a transaction while its code is exchanged, so that a reload can repeat the login. This is a stored format. */
export type Exchange = Pick<Transaction, 'returnTo' | 'redirectUri' | 'options' | 'startedAt'>;

/** Tells this package's `state` from an app's own parameter of that name. */
export const STATE_PREFIX = 'kcl-';

/** Finds such a `state`, or a logout's ID in the fragment. */
export const OWN_STATE = new RegExp(`(state=|#)${STATE_PREFIX}`);
