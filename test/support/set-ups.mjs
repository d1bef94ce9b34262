import { cleanUp } from './clean-up.mjs';
import { createRealm, keycloakUrl } from './realm.mjs';

/** Gives a realm the identity provider `partner`, which is a second realm with one user. */
export async function addBroker(t, realm, issuer, changes) {
  const upstream = await createRealm();
  cleanUp(t, upstream.remove);
  const endpoint = `${issuer}/broker/partner/endpoint`;
  const broker = await upstream.addClient([endpoint, `${endpoint}/logout_response`], {
    publicClient: false,
    secret: 's',
  });
  const partner = await upstream.addUser();
  const base = `${keycloakUrl}/realms/${upstream.name}/protocol/openid-connect`;
  await realm.api('POST', '/identity-provider/instances', {
    alias: 'partner',
    providerId: 'oidc',
    ...changes,
    config: {
      authorizationUrl: `${base}/auth`,
      tokenUrl: `${base}/token`,
      logoutUrl: `${base}/logout`,
      clientId: broker.clientId,
      clientSecret: 's',
      clientAuthMethod: 'client_secret_post',
      pkceEnabled: 'true',
      pkceMethod: 'S256',
      defaultScope: 'openid profile email',
    },
  });
  return { partner, base, partnerSessions: () => upstream.api('GET', `/users/${partner.id}/sessions`) };
}

export const mapper = (protocolMapper, config) => ({
  name: protocolMapper,
  protocol: 'openid-connect',
  protocolMapper,
  config,
});

/** Realm settings with one client policy for every client. */
export const policy = (executor, configuration) => ({
  clientProfiles: { profiles: [{ name: 'profile', executors: [{ executor, configuration }] }] },
  clientPolicies: {
    policies: [
      {
        name: 'policy',
        enabled: true,
        profiles: ['profile'],
        conditions: [{ condition: 'any-client', configuration: {} }],
      },
    ],
  },
});

/** A browser flow that asks for the password once for "silver" and again for "gold". */
export const twoLevels = () => {
  const step = (changes) => ({ requirement: 'REQUIRED', ...changes });
  const subflow = (flowAlias, requirement, priority) => ({
    flowAlias,
    authenticatorFlow: true,
    requirement,
    priority,
  });
  const flow = (alias, authenticationExecutions) => ({
    alias,
    providerId: 'basic-flow',
    authenticationExecutions,
  });
  const level = (number, authenticator) =>
    flow(`level ${number}`, [
      step({
        authenticator: 'conditional-level-of-authentication',
        authenticatorConfig: `level ${number}`,
        priority: 1,
      }),
      step({ authenticator, priority: 2 }),
    ]);
  return {
    attributes: { 'acr.loa.map': JSON.stringify({ silver: 1, gold: 2 }) },
    browserFlow: 'levels',
    authenticatorConfig: [1, 2].map((number) => ({
      alias: `level ${number}`,
      config: { 'loa-condition-level': `${number}`, 'loa-max-age': '3600' },
    })),
    authenticationFlows: [
      {
        ...flow('levels', [
          step({ authenticator: 'auth-cookie', requirement: 'ALTERNATIVE', priority: 1 }),
          subflow('forms', 'ALTERNATIVE', 2),
        ]),
        topLevel: true,
      },
      flow('forms', [subflow('level 1', 'CONDITIONAL', 1), subflow('level 2', 'CONDITIONAL', 2)]),
      level(1, 'auth-username-password-form'),
      level(2, 'auth-password-form'),
    ],
  };
};
