import { roleOwners, scopeMappings, type Role } from './roles.js';
import { stepUpFlow } from './step-up-flow.js';

export interface ClientOptions {
  clientId: string;
  redirectUris: string[];
  logoutUris?: string[];
  /** The names of the APIs that the access tokens are for. */
  audiences?: string[];
  /** The roles that its tokens carry. Only a realm file can hold these. */
  roles?: Role[];
  /** Default: those of the redirect URIs. */
  webOrigins?: string[];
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

/** Puts `otp` into `amr` after a recent OTP. Every client has it, so that one can be added to a realm with step-up. */
const AMR_MAPPER = {
  name: 'amr',
  protocol: 'openid-connect',
  protocolMapper: 'oidc-amr-mapper',
  config: { 'access.token.claim': 'true', 'lightweight.claim': 'true' },
};

/** A client as Keycloak's "Import client" takes it. */
export function clientConfig({
  clientId,
  redirectUris,
  logoutUris = [],
  audiences = [],
  webOrigins = redirectUris.map((uri) => new URL(uri).origin),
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
    // With full scope, an administrator's token opens Keycloak's admin API to every API that receives it.
    fullScopeAllowed: false,
    redirectUris: uris,
    webOrigins: secret ? [] : [...new Set(webOrigins)],
    protocolMappers: [...audiences.map(audienceMapper), AMR_MAPPER],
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

/** Each ten wrong passwords or OTPs add a minute to the wait, up to Keycloak's default of 15 minutes. */
const TEMPORARY_LOCKOUT = { bruteForceProtected: true, permanentLockout: false, failureFactor: 10 };

/** A realm with that client and its roles, refresh token rotation, a limit on guesses, and PKCE enforced for every public client. */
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
    ...TEMPORARY_LOCKOUT,
    clients: [clientConfig(client), ...roleOwners(client.clientId, client.roles)],
    ...scopeMappings(client.clientId, client.roles),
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
