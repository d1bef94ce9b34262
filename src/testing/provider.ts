import type { Send } from '../oidc/http.js';
import type { User } from '../oidc/id-token.js';
import { unsignedJwt } from '../oidc/jwt.js';
import type { Organization } from '../oidc/organizations.js';
import type { TokenResponse } from '../oidc/token.js';

export const ISSUER = 'https://issuer.invalid/realms/test';
export const CLIENT_ID = 'test';

const LIFETIME = 3600;

export interface MockUser {
  /** Claims of the user who is signed in. With none, nobody is. */
  user?: Partial<User> | null;
  roles?: string[];
  /** Roles by client ID. */
  clientRoles?: Record<string, string[]>;
  /** Those that the user is a member of, or their aliases. */
  organizations?: (Organization | string)[];
  /** An alias. Default: the first. One that is not among them gives `not_a_member`. */
  activeOrganization?: string;
  /** Epoch seconds. */
  sessionExpiresAt?: number | null;
}

/** Answers a mock session's requests as Keycloak would, for whoever the test says is there. */
export class StandInProvider {
  current: MockUser = {};
  #issued = 0;

  organizations(): Organization[] {
    return (this.current.organizations ?? []).map((each) =>
      typeof each === 'string' ? { alias: each } : each,
    );
  }

  /** With an alias they name that organization alone, and otherwise all. */
  claims(only?: string): User {
    const named = this.organizations().filter(({ alias }) => (only ?? alias) === alias);
    const organization = Object.fromEntries(
      named.map(({ alias, attributes, ...rest }) => [alias, { ...attributes, ...rest }]),
    );
    const iat = Math.floor(Date.now() / 1000);
    return {
      iss: ISSUER,
      sub: 'test-user',
      aud: CLIENT_ID,
      iat,
      auth_time: iat,
      exp: iat + LIFETIME,
      ...(named.length && { organization }),
      ...this.current.user,
    };
  }

  tokens(alias?: string): Required<Pick<TokenResponse, 'id_token'>> & TokenResponse {
    const { roles = [], clientRoles = {} } = this.current;
    const clients = Object.entries(clientRoles).map(([id, list]) => [id, { roles: list }] as const);
    const access = {
      realm_access: { roles },
      resource_access: Object.fromEntries(clients),
      jti: `${++this.#issued}`,
    };
    return {
      // The test's own `exp` describes the ID token only.
      access_token: unsignedJwt({
        ...this.claims(alias),
        iat: Math.floor(Date.now() / 1000),
        exp: Math.floor(Date.now() / 1000) + LIFETIME,
        ...access,
      }),
      id_token: unsignedJwt(this.claims(alias)),
      refresh_token: 'refresh',
      token_type: 'Bearer',
      scope: 'openid profile email',
      expires_in: LIFETIME,
    };
  }

  /** As the account API names the claims. */
  #profile(): object {
    const { sub, preferred_username, email, given_name, family_name } = this.claims();
    return {
      ...this.claims(),
      id: sub,
      username: preferred_username,
      email,
      firstName: given_name,
      lastName: family_name,
    };
  }

  readonly send: Send = ({ url, form }) => {
    const alias = /organization:(\S+)/.exec(`${form?.scope}`)?.[1];
    // A refresh may leave out the ID token, and an unsigned one would be refused.
    const body = url.endsWith('/token')
      ? { ...this.tokens(alias), id_token: undefined }
      : url.endsWith('/organizations')
        ? this.organizations()
        : url.endsWith('/account')
          ? this.#profile()
          : this.claims();
    return Promise.resolve({ status: 200, headers: { get: () => null }, text: JSON.stringify(body) });
  };
}
