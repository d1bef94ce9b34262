// Keycloak shows "Full scope allowed" only to an administrator, but a token's roles give it away.
import { decodeJwt, rolesIn } from '../oidc/jwt.js';
import { inScope, pass, skip, warn, type CheckedClient, type Finding } from './check.js';
import { ADMIN_CLIENT } from './roles.js';

export const TOKEN_VARIABLE = 'KEYCLOAK_ACCESS_TOKEN';

/** The token is only read here. It is sent nowhere, and may have expired. */
export function checkFullScope(target: CheckedClient): Finding {
  const { issuer, clientId, accessToken } = target;
  const place = inScope(target);
  if (!accessToken)
    return skip(`Set ${TOKEN_VARIABLE} to check this, or see that "Full scope allowed" is off in ${place}.`);

  const { claims } = decodeJwt(accessToken) ?? {};
  if (claims?.iss !== issuer || claims.azp !== clientId || !/^(Bearer|DPoP)$/.test(String(claims.typ))) {
    return warn(
      `Could not be checked: ${TOKEN_VARIABLE} is not an access token of this client.`,
      'Sign in to the app, and set it to what getToken() gives.',
    );
  }
  const fix = `Turn "Full scope allowed" off in ${place}, and assign there only the app's roles and the role view-profile of the client account.`;
  if (rolesIn(claims, ADMIN_CLIENT).length)
    return warn("The token opens Keycloak's admin API to whoever receives it.", fix);
  // Every user has the realm's default role, and a client with a limited scope has no use for it.
  if (rolesIn(claims).some((role) => role.startsWith('default-roles-')))
    return warn("Tokens carry all of a user's roles, so an administrator's opens Keycloak's admin API.", fix);
  return claims.realm_access || claims.resource_access
    ? pass("The token has neither the realm's default role nor an administrator's.")
    : skip('The token has no roles, which does not tell.');
}
