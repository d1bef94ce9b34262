import { loginOptionsIn } from '../rules/method-inputs.js';
import type { KeycloakClient } from '../shared/engine.js';
import type { Context } from './context.js';
import { isRefreshable, tokensOf } from './core/token-set.js';

/** The engine, as the class of keycloak-js uses it. */
export function keycloakClient(context: Context): KeycloakClient {
  const { engine, settings, store, metadata, login, monitor, issuedLogoutUrl, authorizer } = context;
  return {
    issuer: settings.issuer,
    clientId: settings.clientId,
    get tokens() {
      const { tokenSet } = store.state;
      if (!tokenSet) return undefined;
      return {
        ...tokensOf(tokenSet),
        refreshExpiresAt: tokenSet.refreshExpiresAt,
        isRefreshable: isRefreshable(tokenSet),
      };
    },
    provider: () => metadata.provider(),
    login: (options, trigger) => engine.login(options, trigger),
    createLoginUrl: (options) => login.createUrl(loginOptionsIn(options)),
    logout: (options, url) => engine.logout(options, url),
    recheck: () => monitor.askUnlessHeard(),
    noteLogoutUrl: () => issuedLogoutUrl.add(),
    getAccount: (call) => authorizer.getAccount(call),
  };
}
