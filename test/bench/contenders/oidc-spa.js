import { createOidc, oidcEarlyInit } from 'oidc-spa/core';

const { issuer, clientId } = window.settings;
if (oidcEarlyInit({ BASE_URL: '/' }).shouldLoadApp) {
  createOidc({ issuerUri: issuer, clientId }).then((oidc) => {
    window.app = {
      login: () => oidc.login({ doesCurrentHrefRequiresAuth: false }),
      token: () => oidc.getTokens(),
    };
    window.answer(oidc.isUserLoggedIn);
  });
}
