// Translates keycloak-js's options to the session's.
import { invalidSetting, quote } from '../oidc/errors.js';
import { aliasIn } from '../oidc/organization-scopes.js';
import { withoutFragment } from '../oidc/url.js';
import { textOf, wordsIn } from '../oidc/values.js';
import { mergeOptions } from '../session/shared/options.js';
import type { LoginOptions, SessionOptions } from '../session/shared/types.js';
import { rethrow } from './errors.js';
import type { KeycloakFields } from './fields.js';
import type { KeycloakConfig, KeycloakInitOptions, KeycloakLoginOptions } from './types.js';

/** keycloak-js uses the whole current URL as the redirect URI, so that is what its apps have registered. */
export const redirectUriFor = (given?: string): string =>
  withoutFragment(new URL(given || location.href, location.href).href);

export function checkConfig(config: KeycloakConfig | string): void {
  if (!config || !['string', 'object'].includes(typeof config))
    throw invalidSetting('config', config, 'an object, or the URL of a JSON file');
}

export function serverOptions(config: KeycloakConfig | string): SessionOptions {
  if (typeof config === 'string') return { config };
  if (!('oidcProvider' in config)) return { url: config.url, realm: config.realm, clientId: config.clientId };
  const { oidcProvider, clientId } = config;
  return { issuer: typeof oidcProvider === 'string' ? oidcProvider : oidcProvider.issuer, clientId };
}

export const recheckSeconds = (init: KeycloakInitOptions): number => init.checkLoginIframeInterval || 5;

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
    // The class starts the login for `login-required`, because an app may have overridden login().
    mode: onLoad === 'check-sso' ? onLoad : undefined,
    // keycloak-js has no popups, and a realm may allow its form in a frame.
    flow: 'redirect',
    scope: init.scope,
    uiLocales: init.locale,
    redirectUri: init.redirectUri && redirectUriFor(init.redirectUri),
    silentRedirectUri: silentPage && redirectUriFor(silentPage),
    recheck: checkLoginIframe ? recheckSeconds(init) : 'never',
    dpop: init.dpopConfig && true,
    debug: init.enableLogging || undefined,
    // These apps refresh by calling updateToken(), and an unused session has to run out as it did.
    renew: 'on-demand',
  };
}

/** The fields that repeat the options of `init()`. */
export function optionFields(init: KeycloakInitOptions): Partial<KeycloakFields> {
  const { redirectUri, silentCheckSsoRedirectUri, silentCheckSsoFallback, scope, timeSkew } = init;
  const { logoutMethod, enableLogging, messageReceiveTimeout, dpopConfig, onLoad } = init;
  return mergeOptions(
    { loginRequired: onLoad === 'login-required' },
    {
      redirectUri,
      silentCheckSsoRedirectUri,
      silentCheckSsoFallback,
      scope,
      timeSkew,
      logoutMethod,
      enableLogging,
      messageReceiveTimeout,
      dpopConfig,
    },
  );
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
    'refreshToken is a stand-in that no server takes. Call updateToken().': true,
  }).flatMap(([note, applies]) => (applies ? note : []));

export function loginOptions(
  given: KeycloakLoginOptions | undefined,
  keycloak: KeycloakFields,
): LoginOptions {
  const { scope, prompt, action, maxAge, loginHint, acrValues, idpHint, locale, acr } = given ?? {};
  const redirectUri = given?.redirectUri || keycloak.redirectUri;
  const [pinned, asked] = [keycloak.scope, scope].map((each) => aliasIn(wordsIn(textOf(each))));
  if (pinned && asked && asked !== pinned)
    rethrow(
      invalidSetting(
        'scope',
        scope,
        `the organization that init() names, ${quote(pinned)}, or name none there`,
      ),
    );
  return {
    scope: scope || keycloak.scope,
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
