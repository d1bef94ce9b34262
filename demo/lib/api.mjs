import { sendJson } from './http.mjs';
import { requireToken } from './require-token.mjs';
import { clientConfig } from '../../dist/lib/cli/realm.js';

export const AUDIENCE = 'demo-api';

/** Makes Keycloak name this API in a client's access tokens, as `config --audience` does. */
export const [audienceMapper] = clientConfig({
  clientId: '',
  redirectUris: [],
  audiences: [AUDIENCE],
}).protocolMappers;

/** Each route, with the realm role that it needs and what it answers. */
const ROUTES = {
  '/api/hello': [
    undefined,
    ({ preferred_username, cnf }) => ({
      message: `Hello, ${preferred_username}`,
      checked: cnf ? 'signature and DPoP proof' : 'signature',
    }),
  ],
  '/api/admin': ['admin', () => ({ message: 'Only administrators can read this.' })],
  // The tenant comes from the token, and never from the URL.
  '/api/orders': [
    undefined,
    ({ organization = [] }) => {
      const [tenant, other] = Array.isArray(organization) ? organization : Object.keys(organization);
      return (
        tenant && !other && { tenant, orders: [1, 2, 3].map((number) => `${tenant.toUpperCase()}-${number}`) }
      );
    },
  ],
};

export function protectedApi(issuer) {
  const authorize = requireToken({ issuer, audience: AUDIENCE });
  return async (request, response) => {
    const [role, read] = ROUTES[request.url.split('?')[0]] ?? [];
    if (!read) return sendJson(response, 404, { error: 'No such route.' });
    const claims = await authorize(request, response, role);
    if (!claims) return;
    const body = read(claims);
    sendJson(
      response,
      body ? 200 : 403,
      body || { error: 'The token has to name exactly one organization.' },
    );
  };
}
