// The two kinds of backend: where their endpoints are, and how each says who is signed in.
import type { User } from '../../oidc/id-token.js';
import { rolesIn } from '../../oidc/jwt.js';
import { withQuery, type Fields } from '../../oidc/url.js';
import { isObject, isText, type JsonObject } from '../../oidc/values.js';

/** Whom a backend names. */
export interface Principal {
  user: User;
  roles: string[];
  clientRoles: Record<string, string[]>;
}

export interface Contract {
  sessionUrl: string;
  /** Undefined if the body names no user. */
  principalIn(body: JsonObject): Principal | undefined;
  /** What to check if it does not. */
  advice: string;
  loginUrl(returnTo: string, parameters: Fields): string;
  /** With no user, it is there only if the backend can end a session that it could not read. */
  logoutUrl(returnTo: string, user?: User): string | undefined;
}

/** An `acr` or `auth_time` of another type is left out, and so meets no requirement. */
function userOf({ acr, auth_time, ...claims }: JsonObject): User | undefined {
  const seconds = isText(auth_time) || typeof auth_time === 'number' ? Number(auth_time) : NaN;
  const checked = { ...(isText(acr) && { acr }), ...(Number.isFinite(seconds) && { auth_time: seconds }) };
  return isText(claims.sub) ? ({ ...claims, ...checked } as User) : undefined;
}

export const plainContract = (base: string): Contract => ({
  sessionUrl: `${base}/session`,
  principalIn(body) {
    const user = userOf(body);
    const rolesOf = (clientId?: string): string[] => rolesIn(body, clientId).filter(isText);
    const clients = isObject(body.resource_access) ? Object.keys(body.resource_access) : [];
    return (
      user && {
        user,
        roles: rolesOf(),
        clientRoles: Object.fromEntries(clients.map((id) => [id, rolesOf(id)])),
      }
    );
  },
  advice:
    'It has to answer 200 with the claims, among them sub and sid, or 401. For oauth2-proxy, set backend-type.',
  loginUrl: (returnTo, parameters) => withQuery(`${base}/login`, { ...parameters, returnTo }),
  logoutUrl: (returnTo, user) =>
    user && withQuery(`${base}/logout`, { sid: isText(user.sid) ? user.sid : '', returnTo }),
});

export const oauth2Proxy = (base: string): Contract => ({
  sessionUrl: `${base}/userinfo`,
  principalIn({ user: sub, email, preferredUsername, groups, additionalClaims }) {
    const user = userOf({
      ...(isObject(additionalClaims) && additionalClaims),
      ...(isText(email) && { email }),
      ...(isText(preferredUsername) && { preferred_username: preferredUsername }),
      sub,
    });
    const roles: string[] = [];
    const clientRoles = new Map<string, string[]>();
    // It lists roles among the groups, as `role:NAME` and `role:CLIENT:NAME`.
    for (const group of Array.isArray(groups) ? groups.filter(isText) : []) {
      const [, client, role] = /^role:(?:([^:]+):)?(.+)$/s.exec(group) ?? [];
      if (role && client) clientRoles.set(client, [...(clientRoles.get(client) ?? []), role]);
      else if (role) roles.push(role);
    }
    return user && { user, roles, clientRoles: Object.fromEntries(clientRoles) };
  },
  advice: 'That path has to reach oauth2-proxy, and must not be among its skip_auth_routes.',
  loginUrl: (rd, parameters) => withQuery(`${base}/start`, { ...parameters, rd }),
  logoutUrl: (rd) => withQuery(`${base}/sign_out`, { rd }),
});
