// An OpenID provider at Keycloak's paths and with Keycloak's claims, on oidc-provider.
import { generateKeyPairSync, randomUUID } from 'node:crypto';
import type { RequestListener } from 'node:http';
import type * as Oidc from 'oidc-provider';
import { byClient, roleNames } from '../roles.js';
import { OTP_SECONDS } from '../step-up-flow.js';
import { Failure } from '../usage.js';
import { KeycloakRoutes, levelIn, PROTOCOL } from './keycloak-routes.js';
import { isLoopback, listen } from './loopback.js';
import { memoryAdapter } from './memory-adapter.js';
import { errorPage } from './pages.js';
import { profileOf, type DevRealm } from './realm.js';

const SCOPES = 'openid profile email';
const RESOURCE = 'urn:keycloak-login:dev';
const DAY = 86_400;

export interface RunningProvider {
  /** The tag's `url`. */
  url: string;
  stop(): Promise<void>;
}

async function importProvider(): Promise<typeof Oidc> {
  try {
    return await import('oidc-provider');
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ERR_MODULE_NOT_FOUND') throw error;
    throw new Failure(
      'The embedded provider needs one more package: npm install --save-dev oidc-provider. Or use --keycloak.',
    );
  }
}

/** Grants every scope with no consent page, as Keycloak does by default. */
async function grantEverything({ oidc }: Oidc.KoaContextWithOIDC): Promise<Oidc.Grant> {
  const { Grant } = oidc.provider;
  const [clientId, accountId] = [oidc.client?.clientId as string, oidc.session?.accountId];
  // A new grant would end the tokens of the session's other logins.
  const known = oidc.session?.grantIdFor(clientId);
  const grant = (known && (await Grant.find(known))) || new Grant({ clientId, accountId });
  grant.addOIDCScope(SCOPES);
  grant.addResourceScope(RESOURCE, SCOPES);
  await grant.save();
  return grant;
}

function loginPolicy({ interactionPolicy }: typeof Oidc): Oidc.interactionPolicy.Prompt[] {
  const policy = interactionPolicy.base();
  // As in the realm of `config --step-up`, every login that wants level 2 shows the form.
  const isTooLow = ({ oidc }: Oidc.KoaContextWithOIDC): boolean =>
    levelIn(oidc.params?.acr_values) > 1 && !oidc.result?.login;
  policy.get('login')?.checks.add(new interactionPolicy.Check('level', 'A higher level is needed', isTooLow));
  return policy;
}

/** As on Keycloak, a refresh keeps `acr`, and drops an OTP from `amr` once that is old. */
const recentMethods = (amr: string[] = [], authTime = 0): string[] =>
  Date.now() / 1000 - authTime <= OTP_SECONDS ? amr : [];

function configuration(library: typeof Oidc, realm: DevRealm, routes: KeycloakRoutes): Oidc.Configuration {
  const { clientId, audiences } = realm;
  const base = `/realms/${realm.realm}`;
  return {
    adapter: () => memoryAdapter(),
    clients: [
      {
        client_id: clientId,
        token_endpoint_auth_method: 'none',
        grant_types: ['authorization_code', 'refresh_token'],
        redirect_uris: ['http://localhost/'],
        require_auth_time: true,
      },
    ],
    routes: {
      authorization: `${PROTOCOL}/auth`,
      token: `${PROTOCOL}/token`,
      userinfo: `${PROTOCOL}/userinfo`,
      end_session: `${PROTOCOL}/logout`,
      revocation: `${PROTOCOL}/revoke`,
      jwks: `${PROTOCOL}/certs`,
      pushed_authorization_request: `${PROTOCOL}/ext/par/request`,
    },
    features: {
      devInteractions: { enabled: false },
      revocation: { enabled: true, allowedPolicy: () => true },
      resourceIndicators: {
        enabled: true,
        defaultResource: () => RESOURCE,
        useGrantedResource: () => true,
        getResourceServerInfo: () => ({ scope: SCOPES, audience: 'account', accessTokenFormat: 'jwt' }),
      },
    },
    formats: {
      customizers: {
        jwt({ oidc }, token, jwt) {
          const { acr, amr, authTime } = oidc.entities.AuthorizationCode ?? oidc.entities.RefreshToken ?? {};
          const { accountId, sid, sessionUid } = token as Oidc.AccessToken;
          const user = routes.userOf(accountId);
          const { roles = [] } = user ?? {};
          routes.noteSession(sid, sessionUid);
          jwt.header = { ...jwt.header, typ: 'JWT' };
          Object.assign(jwt.payload, user && profileOf(realm.realm, user), {
            aud: audiences.length ? [...audiences, 'account'] : 'account',
            typ: 'Bearer',
            azp: clientId,
            sid,
            acr,
            auth_time: authTime,
            amr: recentMethods(amr, authTime),
            realm_access: { roles: roleNames(roles) },
            resource_access: byClient(roles, (names) => ({ roles: names })),
          });
        },
      },
    },
    pkce: { required: () => true },
    acrValues: ['1', '2'],
    claims: {
      openid: ['sub', 'acr'],
      profile: ['name', 'given_name', 'family_name', 'preferred_username'],
      email: ['email', 'email_verified'],
    },
    conformIdTokenClaims: false,
    findAccount(_, accountId) {
      const user = routes.userOf(accountId);
      return user && { accountId, claims: () => ({ ...profileOf(realm.realm, user) }) };
    },
    loadExistingGrant: grantEverything,
    issueRefreshToken: () => true,
    clientBasedCORS: (_, origin) => isLoopback(origin),
    interactions: {
      policy: loginPolicy(library),
      url: (_, { uid, params }) =>
        `${base}/login/${uid}?${new URLSearchParams({ back: params.redirect_uri as string }).toString()}`,
    },
    renderError(context, { error, error_description }) {
      const fix = /client/.test(error)
        ? ` This provider has the client ${clientId}.`
        : /redirect/.test(error)
          ? ' Use an address on localhost.'
          : '';
      Object.assign(context, { type: 'html', body: errorPage(`${error_description ?? error}.${fix}`) });
    },
    ttl: { AccessToken: 300, IdToken: 300, RefreshToken: DAY, Interaction: 1800, Session: DAY, Grant: DAY },
    // Under the realm's path as on Keycloak, because an app on localhost shares this host's cookies.
    cookies: { keys: [randomUUID()], long: { path: `${base}/`, httpOnly: true, sameSite: 'lax' } },
    jwks: { keys: [routes.privateKey.export({ format: 'jwk' })] },
  };
}

export async function startEmbeddedProvider(realm: DevRealm, port: number): Promise<RunningProvider> {
  const library = await importProvider();
  const base = `/realms/${realm.realm}`;
  const route: RequestListener = (request, response) => {
    const { url = '' } = request;
    if (url.startsWith(`${base}/`))
      return void handle(Object.assign(request, { originalUrl: url, url: url.slice(base.length) }), response);
    response
      .writeHead(404, { 'Content-Type': 'text/html' })
      .end(errorPage(`This provider has the realm ${realm.realm}.`));
  };
  const server = await listen(route, port, '--port');
  const url = `http://localhost:${server.port}`;
  const routes = new KeycloakRoutes(realm, generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey);
  const provider = new library.Provider(url + base, configuration(library, realm, routes));
  Object.assign(provider.Client.prototype, { redirectUriAllowed: isLoopback, includeSid: () => true });
  provider.use(routes.middleware(provider));
  const handle = provider.callback();
  return { url, stop: () => server.stop() };
}
