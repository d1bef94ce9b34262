import { createOidc, oidcEarlyInit } from 'oidc-spa/core';

if (oidcEarlyInit({ BASE_URL: '/' }).shouldLoadApp) {
  Promise.resolve(window.settings ?? window.fetchSettings())
    .then(({ issuer, clientId }) => createOidc({ issuerUri: issuer, clientId }))
    .then((oidc) => {
      window.app = {
        login: () => oidc.login({ doesCurrentHrefRequiresAuth: false }),
        token: () => oidc.getTokens(),
        call: () => oidc.getTokens().then(({ accessToken }) => window.callWith(accessToken)),
      };
      window.answer(oidc.isUserLoggedIn);
    });
}
