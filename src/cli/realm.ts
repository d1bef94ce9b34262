import { stepUpFlow } from './step-up-flow.js';

export interface ClientOptions {
  clientId: string;
  redirectUris: string[];
  logoutUris?: string[];
  /** The names of the APIs that the access tokens are for. */
  audiences?: string[];
  dpop?: boolean;
  par?: boolean;
  /** Makes it the confidential client of a backend. */
  secret?: string;
}

export interface RealmOptions {
  organizations?: boolean;
  stepUp?: boolean;
}

const audienceMapper = (name: string): object => ({
  name: `audience ${name}`,
  protocol: 'openid-connect',
  protocolMapper: 'oidc-audience-mapper',
  config: { 'included.custom.audience': name, 'access.token.claim': 'true', 'lightweight.claim': 'true' },
});

/** A client as Keycloak's "Import client" takes it. */
export function clientConfig({
  clientId,
  redirectUris,
  logoutUris = [],
  audiences = [],
  dpop,
  par,
  secret,
}: ClientOptions): object {
  const uris = [...new Set(redirectUris)];
  return {
    clientId,
    enabled: true,
    protocol: 'openid-connect',
    publicClient: !secret,
    ...(secret && { secret }),
    standardFlowEnabled: true,
    implicitFlowEnabled: false,
    directAccessGrantsEnabled: false,
    serviceAccountsEnabled: false,
    redirectUris: uris,
    webOrigins: secret ? [] : [...new Set(uris.map((uri) => new URL(uri).origin))],
    ...(audiences.length && { protocolMappers: audiences.map(audienceMapper) }),
    attributes: {
      'pkce.code.challenge.method': 'S256',
      'post.logout.redirect.uris': [...new Set([...uris, ...logoutUris])].join('##'),
      ...(dpop && { 'dpop.bound.access.tokens': 'true' }),
      ...(par && { 'require.pushed.authorization.requests': 'true' }),
    },
  };
}

/** Exempts Keycloak's own `account` client, which organization invitations use without PKCE. It is matched by one of its roles. */
const EXCEPT_ACCOUNT_CLIENT = {
  condition: 'client-roles',
  configuration: { roles: ['view-applications'], 'is-negative-logic': true },
};

/** A realm with that client, refresh token rotation, and PKCE enforced for every public client. */
export function realmConfig(
  realm: string,
  client: ClientOptions,
  { organizations, stepUp }: RealmOptions = {},
): object {
  return {
    realm,
    enabled: true,
    ...(organizations && { organizationsEnabled: true }),
    // A backend's parallel requests can send one refresh token twice, which under rotation ends the session.
    revokeRefreshToken: !client.secret,
    refreshTokenMaxReuse: 0,
    clients: [clientConfig(client)],
    ...(stepUp && stepUpFlow(organizations)),
    clientProfiles: {
      profiles: [
        {
          name: 'require-pkce',
          executors: [{ executor: 'pkce-enforcer', configuration: { 'auto-configure': true } }],
        },
      ],
    },
    clientPolicies: {
      policies: [
        {
          name: 'public-clients-require-pkce',
          enabled: true,
          conditions: [
            { condition: 'client-access-type', configuration: { type: ['public'] } },
            ...(organizations ? [EXCEPT_ACCOUNT_CLIENT] : []),
          ],
          profiles: ['require-pkce'],
        },
      ],
    },
  };
}
