/** These keep `AuthError`'s default message, which is about the set-up. */
const SETUP = null;

const UNREACHABLE = 'The sign-in server cannot be reached.';
const UNTRUSTED = 'The sign-in could not be verified.';
const LATE = 'The sign-in took too long.';
const FAULT = 'The sign-in server has a problem.';

/** The message for the user, by error code. Details for the developer go in the hint. */
export const ALL_MESSAGES = {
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

export type AuthErrorCode = keyof typeof ALL_MESSAGES;
