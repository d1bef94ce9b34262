// A browser flow with two levels of authentication, as a realm file has it.

const FLOW = 'browser with step-up';

/** How long each level holds before Keycloak asks again. The first lasts as long as the session may. */
const LEVEL_SECONDS = [31_536_000, 300];

type Requirement = 'REQUIRED' | 'ALTERNATIVE' | 'CONDITIONAL';

const step = (authenticator: string, requirement: Requirement, authenticatorConfig?: string): object => ({
  authenticator,
  requirement,
  authenticatorConfig,
});

const subflow = (flowAlias: string, requirement: Requirement): object => ({
  flowAlias,
  requirement,
  authenticatorFlow: true,
});

const flow = (alias: string, ...executions: object[]): object => ({
  alias,
  providerId: 'basic-flow',
  topLevel: alias === FLOW,
  authenticationExecutions: executions.map((execution, index) => ({
    ...execution,
    priority: 10 * (index + 1),
  })),
});

const level = (number: number, authenticator: string): object =>
  flow(
    `level ${number}`,
    step('conditional-level-of-authentication', 'REQUIRED', `level ${number}`),
    step(authenticator, 'REQUIRED'),
  );

/** Level 1 is the password. Level 2 adds an OTP. A user without one is asked to set it up. */
export const stepUpFlow = (organizations?: boolean): object => ({
  browserFlow: FLOW,
  authenticatorConfig: LEVEL_SECONDS.map((seconds, index) => ({
    alias: `level ${index + 1}`,
    config: { 'loa-condition-level': `${index + 1}`, 'loa-max-age': `${seconds}` },
  })),
  authenticationFlows: [
    flow(
      FLOW,
      step('auth-cookie', 'ALTERNATIVE'),
      step('identity-provider-redirector', 'ALTERNATIVE'),
      ...(organizations ? [subflow('organization of the user', 'ALTERNATIVE')] : []),
      subflow('levels', 'ALTERNATIVE'),
    ),
    ...(organizations
      ? [
          flow('organization of the user', subflow('if organizations exist', 'CONDITIONAL')),
          flow(
            'if organizations exist',
            step('conditional-user-configured', 'REQUIRED'),
            step('organization', 'ALTERNATIVE'),
          ),
        ]
      : []),
    flow('levels', subflow('level 1', 'CONDITIONAL'), subflow('level 2', 'CONDITIONAL')),
    level(1, 'auth-username-password-form'),
    level(2, 'auth-otp-form'),
  ],
});
