// oauth2-proxy's two configuration files. They hold no secret: it reads those from its environment.

export const SECRET_VARIABLE = 'KEYCLOAK_CLIENT_SECRET';

/** The login parameters that the proxy forwards, which the tag lists in `backend-params`. */
export const FORWARDED = [
  'max_age',
  'acr_values',
  'prompt',
  'login_hint',
  'ui_locales',
  'kc_idp_hint',
  'kc_action',
];

const CLAIMS = ['iss', 'name', 'given_name', 'family_name', 'acr', 'auth_time'];

export interface ProxyOptions {
  issuer: string;
  clientId: string;
  /** The proxy's callback, under the path that the tag has as `backend`. */
  redirectUri: string;
  /** The app's own server. */
  upstream: string;
}

/** The proxy replaces variables in the YAML file before it reads it, and `$$` stands for a dollar sign. */
const yaml = (text: string): string => JSON.stringify(text).replaceAll('$', '$$$$');

/** For `--alpha-config`, without which the proxy cannot pass the access token on. */
export const proxyYaml = ({ issuer, clientId, upstream }: ProxyOptions): string => `server:
  bindAddress: "\${PROXY_ADDRESS:-127.0.0.1:4180}"
upstreamConfig:
  upstreams:
    - { id: app, path: /, uri: ${yaml(upstream)} }
injectRequestHeaders:
  - name: Authorization
    values: [{ claimSource: { claim: access_token, prefix: "Bearer " } }]
providers:
  - id: keycloak
    provider: keycloak-oidc
    clientID: ${yaml(clientId)}
    clientSecret: "\${${SECRET_VARIABLE}}"
    code_challenge_method: S256
    oidcConfig: { issuerURL: ${yaml(issuer)}, insecureSkipNonce: false }
    backendLogoutURL: ${yaml(`${issuer}/protocol/openid-connect/logout?id_token_hint={id_token}`)}
    additionalClaims: [${CLAIMS.join(', ')}]
    loginURLParameters:
${FORWARDED.map((name) => `      - { name: ${name}, allow: [{ pattern: ".*" }] }`).join('\n')}`;

/** For `--config`. */
export function proxyToml({ redirectUri }: ProxyOptions): string {
  const { protocol, pathname } = new URL(redirectUri);
  const prefix = pathname.replace(/\/callback$/, '');
  const pattern = prefix.replace(/[^\w/-]/g, '\\$&');
  return `# Set OAUTH2_PROXY_COOKIE_SECRET and OAUTH2_PROXY_REDIS_CONNECTION_URL in the environment.
redirect_url = ${JSON.stringify(redirectUri)}
proxy_prefix = ${JSON.stringify(prefix)}
email_domains = ["*"]
skip_provider_button = true
# These paths need a user, and all others are public. The API gets 401 in place of a redirect.
skip_auth_routes = [${JSON.stringify(`!=^(/api|/private|${pattern})`)}]
api_routes = ["^/api"]
session_store_type = "redis"
cookie_refresh = "1m"
cookie_samesite = "lax"
cookie_secure = ${protocol === 'https:'}
cookie_csrf_per_request = true
cookie_csrf_per_request_limit = 5`;
}
