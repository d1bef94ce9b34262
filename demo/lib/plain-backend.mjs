import express from 'express';
import { auth } from 'express-openid-connect';
import { decodeJwt } from 'jose';

const FORWARDED = ['max_age', 'acr_values', 'prompt'];

const localPath = (path) => (/^\/(?![/\\])[!-~]*$/.test(path) ? path : '/');

/** The three endpoints under /auth, and `request.accessToken` for the routes under /api. */
export function plainBackend({ issuer, origin, clientId, clientSecret, cookieSecret, store }) {
  const router = express.Router();
  router.use(
    auth({
      issuerBaseURL: issuer,
      baseURL: origin,
      clientID: clientId,
      clientSecret,
      secret: cookieSecret,
      session: { store },
      authRequired: false,
      idpLogout: true,
      authorizationParams: { response_type: 'code', scope: 'openid profile email' },
      routes: { login: false, logout: false, callback: '/auth/callback' },
    }),
  );
  router.use(['/auth/session', '/api'], async (request, response, next) => {
    if (!request.get('X-CSRF')) return response.sendStatus(403);
    let { accessToken } = request.oidc;
    try {
      if (accessToken?.expires_in < 10) accessToken = await accessToken.refresh();
    } catch (error) {
      return response.sendStatus(error.error === 'invalid_grant' ? 401 : 503);
    }
    if (!accessToken) return response.sendStatus(401);
    request.accessToken = accessToken.access_token;
    next();
  });
  router.get('/auth/session', ({ oidc, accessToken }, response) => {
    const { realm_access, resource_access } = decodeJwt(accessToken);
    response.set('Cache-Control', 'no-store').json({ ...oidc.idTokenClaims, realm_access, resource_access });
  });
  router.get('/auth/login', ({ query }, response) => {
    const authorizationParams = Object.fromEntries(
      Object.entries(query).filter(([name]) => FORWARDED.includes(name)),
    );
    authorizationParams.max_age &&= Number(query.max_age);
    return response.oidc.login({ returnTo: localPath(query.returnTo), authorizationParams });
  });
  router.get('/auth/logout', ({ oidc, query }, response) =>
    query.sid && query.sid === oidc.idTokenClaims?.sid
      ? response.oidc.logout({ returnTo: origin + localPath(query.returnTo) })
      : response.sendStatus(403),
  );
  return router;
}
