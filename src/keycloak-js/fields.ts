import type { Snapshot } from '../session/shared/types.js';
import type {
  KeycloakError,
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

  authServerUrl?: string;
  realm?: string;
  clientId?: string;
  redirectUri?: string;

  token?: string;
  tokenParsed?: KeycloakTokenParsed;
  idToken?: string;
  idTokenParsed?: KeycloakTokenParsed;
  /** Always `undefined`, because a second user of the refresh token would break its rotation. */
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

/** The fields that follow from the session's state. */
export function fieldsOf({ user, tokens, accessTokenClaims }: Snapshot): Partial<KeycloakFields> {
  const claims: KeycloakTokenParsed | undefined = tokens && accessTokenClaims ? accessTokenClaims : undefined;
  return {
    authenticated: !!user,
    token: tokens?.access_token,
    tokenParsed: claims,
    idToken: tokens?.id_token,
    idTokenParsed: tokens?.user as KeycloakFields['idTokenParsed'],
    subject: user?.sub,
    sessionId: user?.sid as string | undefined,
    realmAccess: claims?.realm_access,
    resourceAccess: claims?.resource_access,
    ...(tokens && { timeSkew: claims?.exp ? tokens.expires_at - claims.exp : 0 }),
    ...(!user && { profile: undefined, userInfo: undefined }),
  };
}
