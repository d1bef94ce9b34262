// Two levels of authentication, in each flow that can sign a user in.
import { flowsConfig, step, subflow, type Flow } from './flows.js';

/** For this long after an OTP, new tokens have `otp` in `amr`. */
export const OTP_SECONDS = 300;

/** Level 1 lasts as long as the session may. */
const LEVEL_1_SECONDS = 31_536_000;

/**
 * Keycloak asks for the OTP at every login that wants level 2. If it remembered the level, it could skip the
 * OTP while `amr` lacks it, because a password login clears `amr`. No login would then satisfy the API.
 */
const LEVEL_2_SECONDS = 0;

const ALLOW = 'allow-access-authenticator';

const level = (alias: string, number: number, seconds: number, ...steps: Flow['executions']): Flow =>
  subflow(
    `level ${number} ${alias}`,
    'CONDITIONAL',
    step('conditional-level-of-authentication', 'REQUIRED', {
      'loa-condition-level': `${number}`,
      'loa-max-age': `${seconds}`,
    }),
    ...steps,
  );

/**
 * Level 2 adds an OTP, and a user without one is asked to set it up. Keycloak also asks for level 2 before
 * an action that changes an OTP, but only in a flow that has these levels.
 */
const levels = (alias: string, firstFactor: string): Flow[] => [
  level(alias, 1, LEVEL_1_SECONDS, step(firstFactor, 'REQUIRED')),
  level(
    alias,
    2,
    LEVEL_2_SECONDS,
    step('auth-otp-form', 'REQUIRED'),
    // The reference has a step of its own, because Keycloak does not record the OTP step when it sets one up.
    step(ALLOW, 'REQUIRED', {
      'default.reference.value': 'otp',
      'default.reference.maxAge': `${OTP_SECONDS}`,
    }),
  ),
];

const ORGANIZATION = subflow(
  'organization of the user',
  'ALTERNATIVE',
  subflow(
    'if organizations exist',
    'CONDITIONAL',
    step('conditional-user-configured', 'REQUIRED'),
    step('organization', 'ALTERNATIVE'),
  ),
);

const browserFlow = (organizations?: boolean): Flow => ({
  alias: 'browser with step-up',
  executions: [
    step('auth-cookie', 'ALTERNATIVE'),
    step('identity-provider-redirector', 'ALTERNATIVE'),
    ...(organizations ? [ORGANIZATION] : []),
    subflow('levels', 'ALTERNATIVE', ...levels('in the browser', 'auth-username-password-form')),
  ],
});

/** Keycloak's own flow has "Reset OTP", with which a mailbox replaces the OTP. Here the mail gives level 1. */
const RESET_FLOW: Flow = {
  alias: 'reset credentials with step-up',
  executions: [
    step('reset-credentials-choose-user', 'REQUIRED'),
    step('reset-credential-email', 'REQUIRED'),
    step('reset-password', 'REQUIRED'),
    ...levels('after a reset', ALLOW),
  ],
};

/** Counts an identity provider's login as level 1. Keycloak binds it for each provider, and not for a realm. */
const POST_LOGIN_FLOW: Flow = {
  alias: 'post login with step-up',
  // A flow fails if none of its steps runs, as when the session has the level already.
  executions: [step(ALLOW, 'REQUIRED'), ...levels('after a provider', ALLOW)],
};

export function stepUpFlow(organizations?: boolean): object {
  const browser = browserFlow(organizations);
  return {
    browserFlow: browser.alias,
    resetCredentialsFlow: RESET_FLOW.alias,
    ...flowsConfig(browser, RESET_FLOW, POST_LOGIN_FLOW),
  };
}
