import { decodeJwt, unsignedJwt } from '../oidc/jwt.js';
import type { Provider } from '../oidc/metadata.js';
import { wordsIn } from '../oidc/values.js';
import type { ShownTokens } from '../session/shared/engine.js';
import { keycloakError } from './errors.js';
import type {
  DPoPConfig,
  KeycloakEndpoints,
  KeycloakError,
  KeycloakPkceMethod,
  KeycloakFlow,
  KeycloakProfile,
  KeycloakResourceAccess,
  KeycloakResponseMode,
  KeycloakResponseType,
  KeycloakRoles,
  KeycloakTokenParsed,
  KeycloakUserInfo,
} from './types.js';

/** The data and the callbacks of a keycloak-js instance. They are plain properties, as apps and Vue's reactivity expect. */
export class KeycloakFields {
  authenticated = false;
  didInitialize = false;
  loginRequired = false;
  flow: KeycloakFlow = 'standard';
  responseMode: KeycloakResponseMode = 'query';
  responseType: KeycloakResponseType = 'code';
  /** This device's clock minus the server's, in seconds. */
  timeSkew: number | null = null;
  pkceMethod: KeycloakPkceMethod = 'S256';
  logoutMethod: 'GET' | 'POST' = 'GET';
  enableLogging = false;
  silentCheckSsoFallback = true;
  messageReceiveTimeout = 10_000;

  authServerUrl?: string;
  realm?: string;
  clientId?: string;
  redirectUri?: string;
  silentCheckSsoRedirectUri?: string;
  scope?: string;
  dpopConfig?: DPoPConfig;
  endpoints?: KeycloakEndpoints;

  token?: string;
  tokenParsed?: KeycloakTokenParsed;
  idToken?: string;
  idTokenParsed?: KeycloakTokenParsed;
  /** A stand-in with the real one's times, which no server takes. A second user of the real one would break its rotation. */
  refreshToken?: string;
  refreshTokenParsed?: KeycloakTokenParsed;
  subject?: string;
  sessionId?: string;
  realmAccess?: KeycloakRoles;
  resourceAccess?: KeycloakResourceAccess;
  profile?: KeycloakProfile;
  userInfo?: KeycloakUserInfo;

  onReady?(authenticated?: boolean): void;
  onAuthSuccess?(): void;
  onAuthError?(error?: KeycloakError): void;
  onAuthRefreshSuccess?(): void;
  onAuthRefreshError?(): void;
  onAuthLogout?(): void;
  onTokenExpired?(): void;
  onActionUpdate?(status: 'success' | 'cancelled' | 'error', action?: string): void;
}

/** Unsigned, so that it is worthless at Keycloak. */
function refreshTokenStandIn(
  { user, scope, receivedAt, refreshExpiresAt }: ShownTokens,
  iat: number,
  azp?: string,
): KeycloakTokenParsed {
  const { iss, sub, sid } = user;
  const typ = wordsIn(scope).includes('offline_access') ? 'Offline' : 'Refresh';
  const exp = refreshExpiresAt && iat + Math.round(refreshExpiresAt - receivedAt);
  return { ...(exp && { exp }), iat, iss, aud: iss, sub, typ, azp, sid, scope };
}

/** The fields that follow from the tokens. As in keycloak-js, expired ones stay until they are refreshed. */
export function fieldsOf(tokens: ShownTokens | undefined, clientId?: string): Partial<KeycloakFields> {
  const claims: KeycloakTokenParsed | undefined = decodeJwt(tokens?.access_token ?? '')?.claims;
  const iat = claims?.iat ?? tokens?.user.iat ?? 0;
  const refreshClaims = tokens?.isRefreshable ? refreshTokenStandIn(tokens, iat, clientId) : undefined;
  return {
    authenticated: !!tokens,
    token: tokens?.access_token,
    tokenParsed: claims,
    idToken: tokens?.id_token,
    idTokenParsed: tokens && (decodeJwt(tokens.id_token)?.claims ?? { ...tokens.user }),
    refreshToken: refreshClaims && unsignedJwt(refreshClaims),
    refreshTokenParsed: refreshClaims,
    subject: tokens?.user.sub,
    sessionId: tokens?.user.sid as string | undefined,
    realmAccess: claims?.realm_access,
    resourceAccess: claims?.resource_access,
    ...(tokens
      ? { timeSkew: Math.floor(tokens.receivedAt) - iat }
      : { profile: undefined, userInfo: undefined }),
  };
}

export function endpointsOf(provider: Provider): KeycloakEndpoints {
  const known = (name: string, url?: string) => (): string => {
    if (url) return url;
    throw keycloakError('invalid_setting', `This provider has no ${name} endpoint.`);
  };
  const atKeycloak = (path: string): string | undefined =>
    provider.keycloak ? provider.authorization_endpoint.replace(/auth$/, path) : undefined;
  return {
    authorize: known('authorization', provider.authorization_endpoint),
    token: known('token', provider.token_endpoint),
    logout: known('logout', provider.end_session_endpoint),
    userinfo: known('userinfo', provider.userinfo_endpoint),
    register: known('registration', atKeycloak('registrations')),
    checkSessionIframe: known('session status', atKeycloak('login-status-iframe.html')),
    thirdPartyCookiesIframe: known('cookie check', atKeycloak('3p-cookies/step1.html')),
  };
}
