// Translates keycloak-js's options to the session's.
import { invalidSetting } from '../oidc/errors.js';
import { withoutFragment } from '../oidc/url.js';
import type { LoginOptions, SessionOptions } from '../session/shared/types.js';
import type { KeycloakConfig, KeycloakInitOptions, KeycloakLoginOptions } from './types.js';

/** keycloak-js uses the whole current URL as the redirect URI, so that is what its apps have registered. */
export const redirectUriFor = (given?: string): string =>
  withoutFragment(new URL(given ?? location.href, location.href).href);

export function serverOptions(config: KeycloakConfig | string): SessionOptions {
  if (typeof config === 'string') return { config };
  if (!('oidcProvider' in config)) return { url: config.url, realm: config.realm, clientId: config.clientId };
  const { oidcProvider, clientId } = config;
  return { issuer: typeof oidcProvider === 'string' ? oidcProvider : oidcProvider.issuer, clientId };
}

/** Throws for what is not supported. */
export function sessionOptions(init: KeycloakInitOptions): SessionOptions {
  const { flow = 'standard', adapter = 'default', onLoad, checkLoginIframe = true } = init;
  if (flow !== 'standard')
    throw invalidSetting('flow', flow, 'standard. The implicit and the hybrid flow are not supported');
  if (adapter !== 'default')
    throw invalidSetting(
      'adapter',
      typeof adapter === 'string' ? adapter : 'custom',
      'default. Native and custom adapters are not supported',
    );
  if (onLoad && onLoad !== 'check-sso' && onLoad !== 'login-required')
    throw invalidSetting('onLoad', onLoad, 'check-sso, login-required');
  const silentPage = init.silentCheckSsoRedirectUri;
  return {
    mode: onLoad,
    scope: init.scope,
    uiLocales: init.locale,
    redirectUri: init.redirectUri && redirectUriFor(init.redirectUri),
    silentRedirectUri: silentPage && redirectUriFor(silentPage),
    recheck: checkLoginIframe ? (init.checkLoginIframeInterval ?? 5) : 'never',
    dpop: init.dpopConfig && true,
    debug: init.enableLogging || undefined,
    // These apps refresh by calling updateToken(), and an unused session has to run out as it did.
    renew: 'on-demand',
  };
}

/** What `init()` accepts and does not use, for the log. */
export const unusedOptions = (init: KeycloakInitOptions): string[] =>
  Object.entries({
    'pkceMethod: false has no effect. PKCE stays on.': init.pkceMethod === false,
    'useNonce: false has no effect. The nonce is always checked.': init.useNonce === false,
    'The tokens passed to init() are not needed. The session restores its own.':
      init.token ?? init.refreshToken ?? init.idToken,
    'responseMode has no effect. The response comes in the query.': init.responseMode === 'fragment',
    'logoutMethod has no effect. POST is used where the URL would be too long.': init.logoutMethod,
    'silentCheckSsoFallback: false has no effect. A frame without cookies leads to a redirect.':
      init.silentCheckSsoFallback === false,
    'dpopConfig always means strict mode with ES256.': init.dpopConfig,
    'refreshToken stays inside the session. Call updateToken().': true,
  }).flatMap(([note, applies]) => (applies ? note : []));

export function loginOptions(
  given: KeycloakLoginOptions | undefined,
  initRedirectUri?: string,
): LoginOptions {
  const {
    scope,
    prompt,
    action,
    maxAge,
    loginHint,
    acrValues,
    idpHint,
    locale,
    acr,
    redirectUri = initRedirectUri,
  } = given ?? {};
  return {
    scope,
    maxAge,
    loginHint,
    acrValues,
    idpHint,
    uiLocales: locale,
    ...(action === 'register' ? { prompt: 'create' } : { prompt, action, appState: action && { action } }),
    redirectUri: redirectUriFor(redirectUri),
    returnTo: redirectUri,
    params: acr && { claims: JSON.stringify({ id_token: { acr } }) },
  };
}
