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

/** Each route, with what it needs and what it answers. */
const ROUTES = {
  '/api/hello': [
    {},
    ({ preferred_username, cnf }) => ({
      message: `Hello, ${preferred_username}`,
      checked: cnf ? 'signature and DPoP proof' : 'signature',
    }),
  ],
  '/api/admin': [{ role: 'admin' }, () => ({ message: 'Only administrators can read this.' })],
  '/api/payments': [{ level: '2', maxAge: 300 }, () => ({ message: 'The payment was made.' })],
  // The tenant comes from the token, and never from the URL.
  '/api/bookings': [
    {},
    ({ organization = [], given_name }) => {
      const [tenant = 'main', other] = Array.isArray(organization) ? organization : Object.keys(organization);
      return (
        !other && [
          `Dinghy for ${given_name}, ${tenant} harbour, Saturday 10:00`,
          `Kayak for ${given_name}, ${tenant} harbour, Sunday 14:00`,
        ]
      );
    },
  ],
};

export function protectedApi(issuer) {
  const authorize = requireToken({ issuer, audience: AUDIENCE });
  return async (request, response) => {
    const [needs, read] = ROUTES[request.url.split('?')[0]] ?? [];
    if (!read) return sendJson(response, 404, { error: 'No such route.' });
    const claims = await authorize(request, response, needs);
    if (!claims) return;
    const body = read(claims);
    sendJson(
      response,
      body ? 200 : 403,
      body || { error: 'The token has to name one organization at most.' },
    );
  };
}
