export function offerActions(login) {
  const actions = {
    async api() {
      const response = await (login.user ? login.fetch('/api/hello') : fetch('/api/hello'));
      return { status: response.status, ...(response.ok && (await response.json())) };
    },
    userinfo: () => login.loadUserInfo(),
    renew: () => login.getToken({ force: true }).then(() => ({ expires_in: login.tokens.expires_in })),
    'step-up': () => login.login({ maxAge: 0, prompt: 'login' }),
    password: () => login.login({ action: 'UPDATE_PASSWORD' }),
    account: () => location.assign(login.accountUrl),
    register: () => login.register(),
    'local-logout': () => login.logout({ local: true }),
  };
  for (const [id, act] of Object.entries(actions)) {
    document.getElementById(id).addEventListener('click', async () => {
      const result = await act()?.catch(({ code, message, hint }) => ({ code, message, hint }));
      if (result) document.getElementById('result').textContent = JSON.stringify(result, null, 2);
    });
  }
}
