// The shapes of keycloak-js 26's documented interface, under the names that apps import.

export type KeycloakOnLoad = 'login-required' | 'check-sso';
export type KeycloakResponseMode = 'query' | 'fragment';
export type KeycloakResponseType = 'code' | 'id_token token' | 'code id_token token';
export type KeycloakFlow = 'standard' | 'implicit' | 'hybrid';
export type KeycloakPkceMethod = 'S256' | false;

export type KeycloakServerConfig = Record<'url' | 'realm' | 'clientId', string>;

export type OpenIdProviderMetadata = Record<'issuer' | 'authorization_endpoint' | 'token_endpoint', string> &
  Partial<Record<'userinfo_endpoint' | 'check_session_iframe' | 'end_session_endpoint', string>> & {
    dpop_signing_alg_values_supported?: string[];
  };

export interface GenericOidcConfig {
  clientId: string;
  /** Of an object only `issuer` is read, and the rest is discovered. */
  oidcProvider: string | OpenIdProviderMetadata;
}

export type KeycloakConfig = KeycloakServerConfig | GenericOidcConfig;

export interface Acr {
  values: string[];
  essential: boolean;
}

export interface DPoPConfig {
  mode: 'auto' | 'strict';
  alg?: 'ES256' | 'ES384' | 'ES512' | 'EdDSA';
  strictStorage?: boolean;
}

export interface KeycloakRedirectUriOptions {
  redirectUri?: string;
}

export type KeycloakAccountOptions = KeycloakRedirectUriOptions;

export interface KeycloakLogoutOptions extends KeycloakRedirectUriOptions {
  logoutMethod?: 'GET' | 'POST';
}

export interface KeycloakRegisterOptions
  extends
    KeycloakRedirectUriOptions,
    Partial<Record<'scope' | 'loginHint' | 'acrValues' | 'idpHint' | 'locale', string>> {
  prompt?: 'none' | 'login' | 'consent';
  maxAge?: number;
  acr?: Acr;
  cordovaOptions?: Record<string, string>;
}

export interface KeycloakLoginOptions extends KeycloakRegisterOptions {
  action?: string;
}

/** `init()` rejects one of these. */
export interface KeycloakAdapter {
  login: (options?: KeycloakLoginOptions) => Promise<void>;
  register: (options?: KeycloakRegisterOptions) => Promise<void>;
  logout: (options?: KeycloakLogoutOptions) => Promise<void>;
  redirectUri: (options?: KeycloakRedirectUriOptions) => string;
  accountManagement: () => Promise<void>;
}

export interface KeycloakInitOptions
  extends
    KeycloakLogoutOptions,
    Partial<
      Record<'scope' | 'locale' | 'silentCheckSsoRedirectUri' | 'token' | 'idToken' | 'refreshToken', string>
    >,
    Partial<Record<'enableLogging' | 'useNonce' | 'checkLoginIframe' | 'silentCheckSsoFallback', boolean>>,
    Partial<Record<'timeSkew' | 'checkLoginIframeInterval' | 'messageReceiveTimeout', number>> {
  onLoad?: KeycloakOnLoad;
  flow?: KeycloakFlow;
  pkceMethod?: KeycloakPkceMethod;
  responseMode?: KeycloakResponseMode;
  adapter?: 'default' | 'cordova' | 'cordova-native' | KeycloakAdapter;
  dpopConfig?: DPoPConfig;
}

export type KeycloakEndpoints = Record<
  | 'authorize'
  | 'token'
  | 'logout'
  | 'userinfo'
  | 'register'
  | 'checkSessionIframe'
  | 'thirdPartyCookiesIframe',
  () => string
>;

export type KeycloakError = Record<'error' | 'error_description', string>;

export interface KeycloakProfile
  extends
    Partial<Record<'id' | 'username' | 'email' | 'firstName' | 'lastName', string>>,
    Partial<Record<'enabled' | 'emailVerified' | 'totp', boolean>> {
  createdTimestamp?: number;
  attributes?: Record<string, unknown>;
}

export interface KeycloakRoles {
  roles: string[];
}

export type KeycloakResourceAccess = Record<string, KeycloakRoles>;

/** Apps read their own claims with no cast, so these have the type of parsed JSON. */
type OtherClaims = Record<string, ReturnType<typeof JSON.parse>>;

export interface KeycloakTokenParsed
  extends
    OtherClaims,
    Partial<Record<'iss' | 'sub' | 'aud' | 'azp' | 'nonce' | 'acr' | 'amr' | 'session_state', string>>,
    Partial<Record<'exp' | 'iat' | 'auth_time', number>> {
  realm_access?: KeycloakRoles;
  resource_access?: KeycloakResourceAccess;
}

export interface KeycloakUserInfo extends OtherClaims {
  sub: string;
}
