export function offerActions(login) {
  const output = document.getElementById('result');
  const intro = output.textContent;
  const summary = async (response) => ({
    status: response.status,
    ...(response.ok && (await response.json())),
  });
  const actions = {
    api: async () => summary(await (login.user ? login.fetch('/api/hello') : fetch('/api/hello'))),
    userinfo: () => login.loadUserInfo(),
    renew: () => login.getToken({ force: true }).then(() => ({ expires_in: login.tokens.expires_in })),
    'step-up': async () => summary(await login.fetch('/api/payments', { method: 'POST' })),
    // As an administrator or a time limit would end it. The refresh then finds out, and waits for the dialog.
    async 'end-session'() {
      const logout = `${login.url}/realms/${login.realm}/protocol/openid-connect/logout`;
      await fetch(`${logout}?id_token_hint=${login.tokens.id_token}`, {
        mode: 'no-cors',
        credentials: 'omit',
      });
      await login.getToken({ force: true });
      return { message: 'You have signed in again, and the page has stayed.' };
    },
    password: () => login.login({ action: 'UPDATE_PASSWORD' }),
    account: () => location.assign(login.accountUrl),
    register: () => login.register(),
    'local-logout': () => login.logout({ local: true }),
  };

  // The output is outside any <keycloak-show>, so the page itself ties it to the identity.
  let owner = null;
  login.subscribe(({ identity }) => {
    if (identity !== owner) output.textContent = intro;
    owner = identity;
  });
  for (const [id, act] of Object.entries(actions)) {
    document.getElementById(id).addEventListener('click', async () => {
      const asker = owner;
      const result = await Promise.resolve()
        .then(act)
        .catch(({ code, message, hint }) => ({ code, message, hint }));
      if (typeof result === 'object' && asker === owner) output.textContent = JSON.stringify(result, null, 2);
    });
  }
}
