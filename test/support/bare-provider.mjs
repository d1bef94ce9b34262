import { generateKeyPairSync, randomBytes } from 'node:crypto';
import Provider from 'oidc-provider';
import { serve } from '../../demo/lib/http.mjs';

/** As unlike Keycloak as the standards allow: opaque access tokens, no logout, no revocation, and DPoP nonces. It signs `demo` in with no form. */
export async function startBareProvider(redirectUri) {
  const server = await serve(async (request, response) => {
    if (!request.url.startsWith('/interaction/')) return handle(request, response);
    const grant = new provider.Grant({ clientId: 'myapp-frontend', accountId: 'demo' });
    grant.addOIDCScope('openid profile email');
    await provider.interactionFinished(request, response, {
      login: { accountId: 'demo' },
      consent: { grantId: await grant.save() },
    });
  });
  const issuer = `http://127.0.0.1:${server.port}`;
  const provider = new Provider(issuer, {
    clients: [
      {
        client_id: 'myapp-frontend',
        token_endpoint_auth_method: 'none',
        grant_types: ['authorization_code', 'refresh_token'],
        redirect_uris: [redirectUri],
      },
    ],
    features: {
      devInteractions: { enabled: false },
      rpInitiatedLogout: { enabled: false },
      dPoP: { enabled: true, nonceSecret: randomBytes(32), requireNonce: () => true },
    },
    claims: { profile: ['name'], email: ['email'] },
    findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub, name: 'Demo User' }) }),
    issueRefreshToken: () => true,
    clientBasedCORS: () => true,
    cookies: { keys: [randomBytes(16).toString('hex')] },
    jwks: {
      keys: [generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({ format: 'jwk' })],
    },
  });
  const handle = provider.callback();
  return { issuer, stop: server.close };
}
