import { advise, AuthError, invalidSetting, mismatch } from './errors.js';
import { requestJson, type Send } from './http.js';
import { DISCOVERY_PATH } from './issuer.js';
import { isSecure, parseUrl } from './url.js';

export interface ProviderQuirks {
  keycloak?: boolean;
  /** The provider sends `iss` in every callback. Never set for Keycloak, where a client can turn it off. */
  alwaysSendsIss?: boolean;
}

type Endpoint = keyof typeof KEYCLOAK_PATHS;

/** @see https://openid.net/specs/openid-connect-discovery-1_0.html#ProviderMetadata */
export interface Provider extends ProviderQuirks {
  issuer: string;
  authorization_endpoint: string;
  token_endpoint: string;
  userinfo_endpoint?: string;
  end_session_endpoint?: string;
  revocation_endpoint?: string;
  pushed_authorization_request_endpoint?: string;
}

const KEYCLOAK_PATHS = {
  authorization_endpoint: 'auth',
  token_endpoint: 'token',
  userinfo_endpoint: 'userinfo',
  end_session_endpoint: 'logout',
  revocation_endpoint: 'revoke',
  pushed_authorization_request_endpoint: 'ext/par/request',
};

/** Keycloak's endpoints follow from its issuer, which saves the discovery request. */
export const keycloakProvider = (issuer: string): Required<Provider> =>
  ({
    issuer,
    keycloak: true,
    alwaysSendsIss: false,
    ...Object.fromEntries(
      Object.entries(KEYCLOAK_PATHS).map(([name, path]) => [
        name,
        `${issuer}/protocol/openid-connect/${path}`,
      ]),
    ),
  }) as Required<Provider>;

/** @see https://openid.net/specs/openid-connect-discovery-1_0.html#ProviderConfigurationValidation */
export async function discover(send: Send, issuer: string): Promise<Provider> {
  const metadata = await requestJson(send, { url: issuer + DISCOVERY_PATH });
  // Other providers copy Keycloak's endpoint paths, but not the name of this page.
  const keycloak = String(metadata.check_session_iframe).endsWith('/login-status-iframe.html');
  if (metadata.issuer !== issuer && metadata.issuer !== `${issuer}/`) {
    throw wrongIssuer(issuer, metadata.issuer, keycloak);
  }

  const alwaysSendsIss = !keycloak && metadata.authorization_response_iss_parameter_supported === true;
  const provider: Record<string, unknown> = { issuer: metadata.issuer, keycloak, alwaysSendsIss };
  for (const name in KEYCLOAK_PATHS) {
    const url = parseUrl(metadata[name]);
    // The browser is sent to some of these, so a javascript: URL must not pass.
    if (url && isSecure(url)) provider[name] = url.href;
    else if (metadata[name] || /^(authorization|token)/.test(name)) {
      throw new AuthError(
        'invalid_response',
        mismatch(`${name} of ${issuer}`, 'an HTTPS URL', metadata[name]),
      );
    }
  }
  return provider as unknown as Provider;
}

export const wrongIssuer = (expected: string, found: unknown, keycloak?: boolean): AuthError =>
  new AuthError(
    'issuer_mismatch',
    advise(
      keycloak,
      mismatch('iss', expected, found),
      `Match url to Keycloak's hostname, or "Frontend URL" in Realm settings.`,
    ),
  );

/** An optional endpoint that the caller cannot do without. */
export function requireEndpoint(provider: Provider, name: Endpoint): string {
  const endpoint = provider[name];
  if (!endpoint) throw invalidSetting('issuer', provider.issuer, `a provider that has a ${name}`);
  return endpoint;
}
