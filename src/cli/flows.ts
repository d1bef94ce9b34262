// Turns nested authentication flows into the flat lists of a realm file.

type Requirement = 'REQUIRED' | 'ALTERNATIVE' | 'CONDITIONAL';

interface Step {
  authenticator: string;
  requirement: Requirement;
  config?: Record<string, string>;
}

export interface Flow {
  alias: string;
  /** A top-level flow has none. */
  requirement?: Requirement;
  executions: (Step | Flow)[];
}

export const step = (authenticator: string, requirement: Requirement, config?: Step['config']): Step => ({
  authenticator,
  requirement,
  config,
});

export const subflow = (
  alias: string,
  requirement: Requirement,
  ...executions: Flow['executions']
): Flow => ({
  alias,
  requirement,
  executions,
});

const isFlow = (execution: Step | Flow): execution is Flow => 'executions' in execution;

const withSubflows = (flow: Flow): Flow[] => [flow, ...flow.executions.filter(isFlow).flatMap(withSubflows)];

/** The admin console cannot save a config whose alias has punctuation such as a comma. */
const configAlias = (flow: Flow, { authenticator }: Step): string => `${flow.alias} - ${authenticator}`;

const configsOf = (flow: Flow): object[] =>
  flow.executions.flatMap((each) =>
    !isFlow(each) && each.config ? [{ alias: configAlias(flow, each), config: each.config }] : [],
  );

const representationOf = (flow: Flow): object => ({
  alias: flow.alias,
  providerId: 'basic-flow',
  topLevel: !flow.requirement,
  authenticationExecutions: flow.executions.map((each, index) => ({
    ...(isFlow(each)
      ? { flowAlias: each.alias, authenticatorFlow: true }
      : { authenticator: each.authenticator, authenticatorConfig: each.config && configAlias(flow, each) }),
    requirement: each.requirement,
    priority: 10 * (index + 1),
  })),
});

export function flowsConfig(...topLevel: Flow[]): object {
  const flows = topLevel.flatMap(withSubflows);
  return { authenticatorConfig: flows.flatMap(configsOf), authenticationFlows: flows.map(representationOf) };
}
