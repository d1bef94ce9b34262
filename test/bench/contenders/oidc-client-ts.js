import { UserManager } from 'oidc-client-ts';

const { issuer, clientId } = window.settings ?? (await window.fetchSettings());
const manager = new UserManager({
  authority: issuer,
  client_id: clientId,
  redirect_uri: `${location.origin}/`,
});
window.app = {
  login: () => manager.signinRedirect(),
  token: () => manager.getUser(),
  call: () => manager.getUser().then((user) => window.callWith(user.access_token)),
};

const returning = location.search.includes('code=');
(returning ? manager.signinCallback() : manager.getUser()).then((user) => {
  if (returning) history.replaceState(null, '', '/');
  window.answer(Boolean(user));
});
